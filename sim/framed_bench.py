"""The bench for a core behind dither and sync."""

from typing import Any

from ..golden.cores.stages import FRAMING_STAGES, FramedModel, FramedOutput, framing_values
from ..golden.framing import Framing
from ..golden.progress import Progress, no_progress
from ..golden.word_frontend import WordFrontEnd
from ..hdl.core import Core
from ..hdl.export.pipeline import Pipeline
from ..hdl.parts.datapath import Datapath
from .bench import Bench, core_ports


class FramedBench(Bench):
    """As `Bench`, on the datapath that an export has. Every word gives a result, with its `kind`.

    `run` takes the level of the sync input at each word as `sync`.
    """

    output = FramedOutput
    _top = "design"

    def __init__(
        self, core: Core, backend: str | None = None, progress: Progress = no_progress, **options: Any
    ) -> None:
        self._framing: Framing | None = None
        super().__init__(core, backend, progress, **options)

    def load(self, settings: Any, framing: Framing | None = None) -> None:
        self._framing = framing
        super().load(settings)

    def _device(self) -> tuple[Any, dict[str, Any], dict[str, Any]]:
        pipeline = Pipeline(Datapath(self.core, WordFrontEnd(), 1, stages=FRAMING_STAGES))
        inputs, outputs = core_ports(pipeline)
        return pipeline, inputs | {"sync": pipeline.sync}, outputs | {"kind": pipeline.kind}

    def _cfg(self, settings: Any) -> dict[str, int]:
        framing = framing_values(self._framing, FRAMING_STAGES)
        return super()._cfg(settings) | WordFrontEnd().core_values() | framing

    def _model(self, settings: Any) -> FramedModel:
        return FramedModel(settings, self._framing)
