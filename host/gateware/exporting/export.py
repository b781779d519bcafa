"""Writes a core as Verilog, with a test bench and its vectors."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ....golden.progress import Progress, no_progress
from ....hdl.tools.verilog import to_verilog
from ...output import PathLike, check_output, whole_file
from ...settings.profile import Profile
from .beside import files_beside
from .c_header import c_header
from .design import settle_design
from .header import header
from .stimulus import MOST_SAMPLES, checked_stimulus, generated_stimulus, generated_words
from .testbench import testbench_text
from .vectors import script_for


@dataclass(frozen=True, kw_only=True)
class ExportResult:
    module: str
    core: str
    latency: int
    """In clocks."""
    cycles_per_sample: int
    """For each word that the core judges."""
    lanes: int = 1
    """The samples that it takes together."""
    cfg: dict[str, int]
    """The settings in the core's own units."""
    files: dict[str, Path]
    """`verilog`, and where they were written `testbench`, `vectors` and `c_header`."""
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        facts = {key: getattr(self, key) for key in ("module", "core", "latency", "cycles_per_sample", "cfg")}
        facts["lanes"] = self.lanes
        return facts | {kind: str(path) for kind, path in self.files.items()}


def export(
    out: PathLike,
    *,
    core: str | None = None,
    lanes: int | str | None = None,
    fixed: bool = False,
    bus: str = "plain",
    name: str = "kltrig",
    iq: bool = False,
    iq_shift: int | str | None = None,
    rate: float | str | None = None,
    profile: Profile | PathLike | None = None,
    testbench: bool = True,
    vectors: Any = None,
    progress: Progress = no_progress,
    **options: Any,
) -> ExportResult:
    """Write the Verilog file `out`, and beside it `*_tb.v`, `*_vectors.hex` and, for the `axi` bus, `*.h`.

    `core` is `fast`, `compact`, `ica`, `mask` or `wide`, which takes `lanes` samples a clock. `fixed` ties
    the settings, which are `options`, named as the flags of `kltrig export`, over those of `profile`. `iq`
    makes the input 16-bit I/Q. `vectors` are the integer samples that the test bench feeds, as an array or a
    .npy file; by default they are generated.
    """
    inputs = [path for path in (profile, vectors) if isinstance(path, str | Path)]
    out = check_output(out, inputs, (".v", ".sv"))
    design, warnings = settle_design(
        core=core,
        lanes=lanes,
        bus=bus,
        fixed=fixed,
        name=name,
        iq=iq,
        iq_shift=iq_shift,
        rate=rate,
        profile=profile,
        **options,
    )
    stimulus = None if vectors is None else checked_stimulus(vectors, design.loaded)
    needed = generated_words(design.settings) * design.front_end.decimate
    if testbench and stimulus is None and needed > MOST_SAMPLES:
        warnings.append(f"there is no test bench: it would take {needed:,} samples to get past the warm-up")
        testbench = False

    files = {"verilog": out} | files_beside(out, testbench=testbench, c_header=bus == "axi")
    for path in files.values():
        check_output(path, inputs)

    progress("Writing Verilog", None)
    texts = {"verilog": header(design) + to_verilog(design.component, name, progress)}
    if testbench:
        script = script_for(design, stimulus or generated_stimulus(design.loaded))
        texts |= {"testbench": testbench_text(design, files["vectors"].name), "vectors": script.text()}
        if not script.fires:
            warnings.append("no sample of the test bench fires the trigger; is the threshold within reach?")
    if bus == "axi":
        texts["c_header"] = c_header(design)
    with ExitStack() as stack:
        for kind, text in texts.items():
            stack.enter_context(whole_file(files[kind], inputs)).write_text(text, encoding="utf-8")
    return ExportResult(
        module=name,
        core=design.kind.name,
        latency=design.component.latency,
        cycles_per_sample=design.kind.pace(design.settings),
        lanes=design.lanes,
        cfg=design.cfg_values(),
        files=files,
        warnings=warnings,
    )
