"""What is to be exported, settled from flags and a profile."""

import math
import re
from collections.abc import Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from ....golden.core import WORD_END, WORD_MIN, CoreLimits, cfg_values
from ....golden.cores.kinds import CoreKind
from ....golden.cores.registers import REGISTERS, core_registers
from ....golden.cores.stages import framing_values, stages_of
from ....golden.errors import InputError, require_whole
from ....golden.framing import Framing
from ....golden.mask.settings import MaskSettings
from ....golden.wide.settings import WideLimits
from ....golden.word_frontend import IQ_BITS, MOST_DECIMATION, MOST_IQ_SHIFT, WordFrontEnd
from ....hdl.core import Core, make_core
from ....hdl.export.axi import AxiPeripheral
from ....hdl.export.pipeline import Pipeline
from ....hdl.export.plain import PlainPorts
from ....hdl.parts.datapath import Datapath
from ....hdl.tools.keywords import KEYWORDS
from ...settings.carry import Target
from ...settings.for_cores import ask_for_core, framing_of, settle_for_core
from ...settings.options import flag_of
from ...settings.settle import Settled
from ...units import parse_rate, parse_whole
from ..mask_start import quantiser_of
from ..starting import LIMIT_NAMES, starting_point

BUSES = ("plain", "axi")
IQ_FULL_SCALE = 1 << IQ_BITS - 1
_FULL_SCALE_SHIFT = 4


class Loaded(NamedTuple):
    """All the settings that an export can be given."""

    settings: Any
    front_end: WordFrontEnd
    framing: Framing | None


@dataclass(frozen=True, kw_only=True)
class ExportDesign:
    name: str
    kind: CoreKind
    bus: str
    fixed: bool
    settings: Any
    limits: CoreLimits
    front_end: WordFrontEnd
    framing: Framing | None
    sample_rate: float | None
    scaled_range: tuple[float, float] | None
    """A range that the user's own logic has to spread over the word."""
    measure: str
    """What that logic, or the front end, takes from the signal."""

    @property
    def lanes(self) -> int:
        return vars(self.limits).get("lanes", 1)

    @property
    def stages(self) -> frozenset[str]:
        return stages_of(self.front_end, self.framing)

    @property
    def has_sync(self) -> bool:
        return "sync" in self.stages or self.kind.has_sync

    @property
    def has_front_end(self) -> bool:
        plain = self.front_end.measure == "value" and self.front_end.decimate == 1
        return self.bus == "axi" or bool(self.stages) or self.has_sync or not plain

    @property
    def max_decimate(self) -> int:
        return self.front_end.decimate if self.fixed else MOST_DECIMATION

    @cached_property
    def core(self) -> Core:
        return make_core(self.kind.name, self.settings, self.limits)

    @cached_property
    def component(self) -> Any:
        if not self.has_front_end:
            return PlainPorts(self.core, fixed=self.fixed)
        datapath = Datapath(self.core, self.front_end, self.max_decimate, self.framing, beats=True)
        if self.bus == "axi":
            return AxiPeripheral(datapath, fixed=self.fixed, clock_ports=True)
        return PlainPorts(Pipeline(datapath), fixed=self.fixed)

    @property
    def loaded(self) -> Loaded:
        return Loaded(self.settings, self.front_end, self.framing)

    def cfg_values(self, loaded: Loaded | None = None) -> dict[str, int]:
        """The value of each `cfg_*` input, for the design's own settings or for others."""
        settings, front_end, framing = loaded or self.loaded
        front = front_end.core_values() if self.has_front_end else {}
        if self.lanes > 1:
            del front["pick"], front["decimate"]
        return cfg_values(self.limits, settings) | front | framing_values(framing, self.stages)


def settle_design(
    *,
    core: str | None,
    bus: str,
    fixed: bool,
    name: str,
    iq: bool,
    iq_shift: int | str | None,
    rate: float | str | None,
    **options: Any,
) -> tuple[ExportDesign, list[str]]:
    """Returns the design, and warnings about it."""
    _check_names(bus, name)
    asked, kind = ask_for_core(options, core, warnings := list[str]())
    limits = asked.take(*LIMIT_NAMES)
    settled = settle_for_core(asked, Target(source=None, rate=None if rate is None else parse_rate(rate)))
    _check_beats(settled)
    start, front_end = starting_point(settled, limits), settled.front_end
    if fixed and not (settled.values or start.guessed):
        raise InputError(
            f"--fixed would tie in an untrained {kind.name} core; give a --profile with a trained histogram"
        )

    settings, measure, shift = start.settings, front_end.measure, None
    scaled = None if settled.code_range else settled.values["range"]
    if isinstance(settings, MaskSettings):
        scaled = _scaled_for_the_mask(settled, settings, iq=iq or iq_shift is not None)
    values, words_in_one = settled.values, None
    if iq or iq_shift is not None:
        shift = None if iq_shift is None else parse_whole(iq_shift, "--iq-shift")
        settings, shift, words_in_one = _for_iq(settled, settings, shift)
        scaled, measure = None, values.get("measure", "amplitude")
    measured_here = measure if measure in ("amplitude", "slope") and not scaled else "value"
    if measured_here == "amplitude" and "range" not in values:
        settings = replace(settings, low=0)
    tight = WideLimits.tight(settings, asked.lanes) if asked.lanes else kind.limits.tight(settings)
    design = ExportDesign(
        name=name,
        kind=kind,
        bus=bus,
        fixed=fixed,
        settings=settings,
        limits=tight if fixed else start.limits,
        front_end=WordFrontEnd.like(replace(front_end, measure=measured_here), shift),
        framing=framing_of(settled, settings, words_in_one),
        sample_rate=settled.rate,
        scaled_range=scaled,
        measure=measure,
    )
    if bus == "axi":
        core_registers(design.limits)  # they may not fit the map
        require_whole("--event-gap, in words,", settings.event_gap, 0, (1 << REGISTERS["event_gap"].bits) - 1)
    return design, warnings + settled.cautions() + _cautions(
        design, {*settled.values, *limits}, start.guessed
    )


def _check_names(bus: str, name: str) -> None:
    if bus not in BUSES:
        raise InputError(f"there is no bus called {bus!r}; choose from {', '.join(BUSES)}")
    if not re.fullmatch(r"[A-Za-z]\w{0,99}", name, re.ASCII):
        raise InputError(f"--name {name!r} is no Verilog name; use a letter, then letters, digits and _")
    if name in KEYWORDS:
        raise InputError(f"--name {name} is a word that Verilog or its tools reserve; try {name}_trigger")


def _check_beats(settled: Settled) -> None:
    lanes, front_end = settled.asked.lanes or 1, settled.front_end
    if lanes > 1 and front_end.decimate > 1:
        raise InputError(f"an export with {lanes} lanes cannot decimate; give --decimate 1, or --lanes 1")
    if lanes > 1 and front_end.measure == "slope":
        raise InputError(f"an export with {lanes} lanes has no slope; give another --measure, or --lanes 1")


def _scaled_for_the_mask(settled: Settled, settings: MaskSettings, *, iq: bool) -> tuple[float, float] | None:
    """The values that its words span, unless they are codes. That is wider than the range."""
    quantiser = quantiser_of(settled)
    if iq and (settings.learnt or not quantiser.codes):
        raise InputError(
            "with --iq, the mask's settings must be in the export's own words; leave out --profile, "
            "and give --range in whole words or not at all"
        )
    return None if quantiser.codes else (quantiser.low, quantiser.high)


def _for_iq(settled: Settled, settings: Any, shift: int | None) -> tuple[Any, int, float]:
    """The settings with their range in words, the shift, and the words in one unit of the range as given.

    The least shift that fits keeps most detail.
    """
    if (measure := settled.values.get("measure", "amplitude")) not in ("amplitude", "slope"):
        raise InputError(f"--iq gives the amplitude, not the {measure}; use --measure amplitude or slope")
    span = (settings.low, settings.high) if settled.code_range else settled.values["range"]
    if settled.code_range and settings.high > 2:  # whole numbers beyond any amplitude are words
        return settings, _FULL_SCALE_SHIFT if shift is None else shift, 1
    low, high = (end * IQ_FULL_SCALE for end in span)
    least = max(0, math.ceil(math.log2(max(high, -low, 1) / WORD_END)))
    if least > MOST_IQ_SHIFT:
        raise InputError(
            f"the range {span[0]:g}:{span[1]:g} is beyond 16-bit I/Q; give amplitudes with 1 as full scale, "
            f"or whole words from 0 to {WORD_END}"
        )
    if shift is not None and not least <= shift <= MOST_IQ_SHIFT:
        raise InputError(f"--iq-shift {shift} does not suit the range; use {least} to {MOST_IQ_SHIFT}")
    if shift is None:  # the range of a slope does not tell how high the amplitude goes
        shift = max(least, _FULL_SCALE_SHIFT) if measure == "slope" else least
    words = round(low / (1 << shift)), round(high / (1 << shift))
    if words[1] - words[0] < settings.bins:
        raise InputError(
            f"the range {span[0]:g}:{span[1]:g} covers {words[1] - words[0]} words, too few for "
            f"{settings.bins} bins; use a smaller --iq-shift, fewer --bins or more gain"
        )
    return replace(settings, low=words[0], high=words[1]), shift, IQ_FULL_SCALE / (1 << shift)


def _cautions(design: ExportDesign, known: Set[str], guessed: list[str]) -> list[str]:
    idle = [flag_of(limit) for limit in LIMIT_NAMES if design.fixed and limit in known]
    cautions = [f"--fixed sizes the core to its settings, so {flag} has no effect" for flag in idle]
    if design.fixed and guessed:
        cautions.append(
            f"no {' and no '.join(map(flag_of, guessed))} was given, and --fixed ties the usual value in; "
            "`kltrig scan FILE --save-profile P.json` finds settings for --profile"
        )
    if "bandwidth" in known:
        cautions.append("the profile picks one carrier, and the export has no tuner; filter ahead of it")
    if design.scaled_range:
        low, high = design.scaled_range
        cautions.append(
            f"the range {low:g}:{high:g} is not in 12-bit codes, so your logic must spread it over the word, "
            "as the file's header shows; for 16-bit I/Q, --iq does that"
        )
    if design.scaled_range and design.front_end.decimate > 1 and design.front_end.decimate_mode == "mean":
        cautions.append(
            f"the export takes means of words, which stop at {WORD_MIN} and {WORD_END - 1}, and a scan takes "
            "means of values; their scores differ where the signal leaves the range"
        )
    return cautions
