"""The ports that every core has, and the way from a core's name to its component."""

from pkgutil import resolve_name
from typing import Any, ClassVar, NamedTuple

from amaranth import signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..golden.core import SCORE_BITS, WORD_BITS, CoreLimits, CoreSettings, cfg_values
from ..golden.cores.kinds import CORES, CoreKind, core_named
from ..golden.cores.stages import KIND_BITS
from ..golden.errors import InputError

WORD = signed(WORD_BITS)
RESULT = data.StructLayout({"score": signed(SCORE_BITS), "armed": 1, "trigger": 1})
_REST_BITS = 6


def words_shape(lanes: int) -> Any:
    """Lane 0 has the earliest word."""
    return WORD if lanes == 1 else data.ArrayLayout(WORD, lanes)


def beat_layout(lanes: int) -> data.StructLayout:
    """The fields are those of `golden.wide.beats.BeatOutput`."""
    places = dict.fromkeys(("lane", "fault_first", "fault_last"), exact_log2(lanes))
    return data.StructLayout({"scored": 1, "above": 1, **places})


class Ram(NamedTuple):
    depth: int
    width: int
    readers: int = 1
    is_rom: bool = False


class Core(wiring.Component):
    """Words in on `i`; for each, one result on `o`, `latency` clocks later. The output cannot be stalled.

    The core starts with `settings`. A pulse on `cfg_load` takes all of `cfg`, whose fields are those of
    `limits.fields`, and acts as a reset unless only live ones changed. Reset drops the words in flight,
    restarts the warm-up and keeps the settings; `i.ready` may stay low while memories clear.

    A core with its own sync has three more ports. `mark` goes with `i`, and is the sync pin, inverted while
    `falling`. `fault` goes with `o`, and is the word's `Kind`. One whose pace depends on its settings shows
    on `rest` the clocks for which `i.ready` is low after a word.

    A core with lanes takes a beat of `lanes` words, with a `mark` for each, and gives one result for it.
    `beat` goes with `o`, and says which of the words that result is about.
    """

    kind: ClassVar[CoreKind]
    cycles_per_sample: ClassVar[int]
    latency: int
    lanes = 1
    score_bits = SCORE_BITS - 1
    """Of the highest score that it can give."""
    holds_result = False
    """Whether `o.payload` keeps each result until the next, and is 0 after reset."""
    takes_storage: ClassVar[bool] = False
    """Whether it can be given another kind of memory for its periods of delay."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if hasattr(cls, "kind"):
            cls.cycles_per_sample = cls.kind.clocks_per_word

    def __init__(self, settings: CoreSettings, limits: CoreLimits, cfg_layout: Any) -> None:
        self.settings = settings
        self.limits = limits
        self.cfg_layout = cfg_layout
        of_sync = {"mark": In(self.lanes), "falling": Out(1), "fault": Out(KIND_BITS)}
        super().__init__(
            {
                "i": In(stream.Signature(words_shape(self.lanes))),
                "o": Out(stream.Signature(RESULT, always_ready=True)),
                "cfg": In(cfg_layout, init=cfg_values(limits, settings)),
                "cfg_load": In(1),
                **(of_sync if self.kind.has_sync else {}),
                **({"beat": Out(beat_layout(self.lanes))} if self.kind.has_lanes else {}),
                **({"rest": Out(_REST_BITS)} if self.kind.slowed else {}),
            }
        )

    @staticmethod
    def memories(limits: Any) -> list[Ram]:
        """Its RAMs and ROMs, all but the periods of delay. Board planning needs them before it has a core."""
        return []


def component_of(kind: CoreKind) -> Any:
    return resolve_name(kind.component)


def serving_limits(kind: CoreKind, settings: Any, limits: Any) -> Any:
    """`limits` if they serve `settings`; the smallest that do if there are none for this kind of core."""
    if not isinstance(settings, kind.limits.settings_type):
        runs = ", ".join(
            f"{name} runs {other.detector}" + " in hops" * other.has_lanes for name, other in CORES.items()
        )
        raise InputError(
            f"the {kind.name} core runs the {kind.detector} detector, not these settings; {runs}"
        )
    if not isinstance(limits, kind.limits):
        limits = kind.limits.tight(settings)
    limits.check(settings)
    return limits


def make_core(name: str, settings: Any, limits: Any = None, *, storage: Any = None) -> Core:
    """The core called `name`. Without `limits` it is the smallest that serves `settings`.

    `storage` is the memory behind the compact core's periods of delay; the others use block RAM.
    """
    kind = core_named(name)
    limits = serving_limits(kind, settings, limits)  # first, or Amaranth would warn of an unused core
    component = component_of(kind)
    if storage and component.takes_storage:
        return component(settings, limits, storage=storage)
    return component(settings, limits)
