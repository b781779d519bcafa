"""From a hop's sums to its four values and its histogram."""

from operator import add, sub
from typing import Any, NamedTuple

from amaranth import Const, Module, Mux

from ...golden.hops import FRACTION_BITS
from ...golden.mask.channels import VALUE_BITS, VALUE_FRACTION_BITS
from ...golden.mask.settings import CLOCKS_A_HOP
from ..parts.hop_cutter import HopCutter
from ..stages import delayed
from .arithmetic import mean
from .config import SHARE_BITS
from .meter import Meter
from .schedule import Schedule, Timed

_WEIGHT_BITS = 4  # the word at a boundary is shared in sixteenths


class Measures(NamedTuple):
    level: Timed
    values: Timed
    histogram: Timed


def of_the_cut(value: Any) -> Timed:
    """What the cutter or the sync says of the hop. They are ahead of the meter, whose end is clock 0."""
    return Timed(value, 0, CLOCKS_A_HOP - Meter.latency)


def bit_length(value: Any) -> Any:
    length: Any = Const(0)
    for bit in range(len(value)):
        length = Mux(value[bit], bit + 1, length)
    return length


def count_shift(m: Module, cfg: Any) -> Any:
    """As `MaskSettings.count_shift`."""
    length = delayed(m, bit_length(cfg.step[FRACTION_BITS:]), name="hop_bit_length")
    return delayed(m, (16 - length)[:4], name="count_shift")


def measure(s: Schedule, cutter: HopCutter, sums: Any, shift: Any) -> Measures:
    total, travel, highest, lowest, before, final = (
        Timed(sums[name], 0, 1) for name in ("total", "travel", "highest", "lowest", "before", "final")
    )
    words = of_the_cut(cutter.words)
    taken, passed = (
        s.step(
            name, lambda f: (1 << _WEIGHT_BITS) - f[-_WEIGHT_BITS:], of_the_cut(end), shape=_WEIGHT_BITS + 1
        )
        for name, end in (("taken", cutter.opening), ("passed", cutter.closing))
    )

    def with_ends(name: str, whole: Timed, gained: Timed, lost: Timed) -> Timed:
        ends = s.step(f"{name}_ends", sub, gained, lost)
        sixteenths = whole.wired(lambda whole: whole << _WEIGHT_BITS)
        return s.step(name, add, sixteenths, ends, shape=len(whole.value) + _WEIGHT_BITS + 1)

    weighted = with_ends(
        "weighted", total, s.product("gained", taken, before), s.product("lost", passed, final)
    )
    level = mean(s, "level", weighted, with_ends("weight", words, taken, passed))
    roughness = mean(s, "roughness", travel, words)
    extremes = [word.wired(lambda word: word << VALUE_FRACTION_BITS) for word in (highest, lowest)]

    counts = s.chain("counts", len(words.value), [Timed(count, 0, 1) for count in sums.counts])
    histogram = s.step("histogram", lambda count: count << shift, counts, shape=SHARE_BITS)
    return Measures(level, s.chain("values", VALUE_BITS, [level, roughness, *extremes]), histogram)
