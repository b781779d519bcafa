"""Runs the whole demo design, as it stands behind the pins, and compares it with the models."""

from typing import NamedTuple

import numpy as np

from ..golden.core import CoreOutput
from ..golden.progress import Progress, no_progress
from ..golden.wide.beats import BeatOutput
from ..hdl.demo.design import DemoDesign
from ..hdl.demo.source import MARKS
from .backends.choose import open_simulator
from .backends.simulator import Closing
from .beats import Beats, beat_ports

PINS = (*MARKS, "trigger", "armed")


class DemoRun(NamedTuple):
    pins: dict[str, np.ndarray]
    """One element a clock."""
    results: CoreOutput
    """One element for each word that the core finished."""


class DemoBench(Closing):
    """`mismatches` counts the words, and the results, that differ from the models'."""

    def __init__(
        self, design: DemoDesign, backend: str | None = None, progress: Progress = no_progress
    ) -> None:
        self._signal, self._model = design.source.signal, design.core.settings.model()
        core, words, results = design.core, design.core.i, design.core.o
        self._beats = Beats(core.lanes) if core.kind.has_lanes else None
        lanes, places = beat_ports(core) if self._beats else ({"word": words.payload}, {})
        self._lanes = list(lanes)
        outputs = {name: getattr(design, name) for name in PINS}
        outputs |= {"taken": words.valid & words.ready, "done": results.valid, **lanes}
        shown = {name: results.payload[name] for name in CoreOutput._fields}
        if self._beats:
            shown |= {"kind": core.fault, **places}
        outputs |= {f"o_{name}": value for name, value in shown.items()}
        self._simulator = open_simulator(design, {}, outputs, backend, progress)
        self.backend = self._simulator.name
        self.words = self.results = self.mismatches = 0

    def run(self, clocks: int) -> DemoRun:
        seen = self._simulator.run(clocks)
        words = np.column_stack([seen[lane] for lane in self._lanes])[seen["taken"] == 1].ravel()
        self.mismatches += int(np.sum(words != self._signal.samples(len(words), self.words).words))
        self.words += len(words)

        fields = (BeatOutput if self._beats else CoreOutput)._fields
        rows = np.array([seen[f"o_{name}"][seen["done"] == 1] for name in fields])
        results = CoreOutput(*(self._beats.spread(rows) if self._beats else rows)[:3])
        expected = self._model.update(self._signal.samples(len(results.score), self.results).words)
        self.mismatches += int(np.sum(np.any(np.array(results) != np.array(expected), axis=0)))
        self.results += len(results.score)
        return DemoRun({name: seen[name].astype(bool) for name in PINS}, results)

    def close(self) -> None:
        self._simulator.close()
