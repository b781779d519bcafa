"""Cuts a stream into hops, as `golden.hops.HopGrid` does."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ...golden.hops import FRACTION_BITS
from ..stages import delayed


def grid_layout(word_bits: int, hop_bits: int) -> data.StructLayout:
    """For hops of under 2^`word_bits` words, and under 2^`hop_bits` of them in a period."""
    step = word_bits + FRACTION_BITS
    return data.StructLayout({"step": step, "last_step": step, "hops": hop_bits})


class HopRuler(wiring.Component):
    """Says how long the hop in progress is. It never sees a word, so it serves any number of lanes.

    `advance` ends the hop. `restart` begins it anew with no fraction; with both, it ends as one `step`.
    `trim` lengthens it, in 2^-16 words. `words` and `closes_period` follow within `latency` clocks.
    With `lanes`, `words` counts beats, the fraction is of a beat, and `lane` is where the hop will end.
    """

    latency = 4

    def __init__(self, grid: data.StructLayout, lanes: int = 1) -> None:
        step_bits, lane_bits = grid["step"].width, exact_log2(lanes)
        super().__init__(
            {
                "grid": In(grid),
                "trim": In(signed(step_bits)),
                "advance": In(1),
                "restart": In(1),
                "words": Out(step_bits - FRACTION_BITS - lane_bits),
                "lane": Out(lane_bits),
                "fraction": Out(FRACTION_BITS + lane_bits),
                "closes_period": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, grid = Module(), self.grid
        number = Signal.like(grid.hops, init=1)
        m.d.sync += self.closes_period.eq(number == grid.hops)
        step = delayed(m, Mux(self.closes_period, grid.last_step, grid.step), name="step")
        trimmed = delayed(m, (step + self.trim)[: len(step)], name="trimmed")
        reach = delayed(m, (trimmed + self.fraction)[: len(step)], name="reach")
        m.d.comb += Cat(self.lane, self.words).eq(reach[FRACTION_BITS:])
        with m.If(self.advance):
            m.d.sync += self.fraction.eq(Mux(self.restart, grid.step, reach))
            m.d.sync += number.eq(Mux(self.closes_period, 1, number + 1))
        with m.Elif(self.restart):
            m.d.sync += self.fraction.eq(0)
        return m


class HopCutter(wiring.Component):
    """Counts a word at each `valid`, and says a clock later whether it was a hop's `first` or `last`.

    A word with `restart` drops the hop in progress and begins one. `ending` is `last` a clock ahead. From two
    clocks after `last`, `words` and `closes_period` describe that hop, and `opening` and `closing` are the
    fractions at its ends. The shortest hop must last `least_clocks`, and so must the wait after a reset.
    """

    latency = 1
    least_clocks = HopRuler.latency + 2

    def __init__(self, grid: data.StructLayout) -> None:
        self.ruler = ruler = HopRuler(grid)
        self.count = Signal.like(ruler.words, name="count", init=1)
        """The number of the next word in its hop."""
        self.fresh = Signal(init=1)
        """Whether that is 1."""
        super().__init__(
            {
                "grid": In(grid),
                "trim": In(ruler.trim.shape()),
                **{name: In(1) for name in ("valid", "restart")},
                **{name: Out(1) for name in ("ending", "first", "last", "closes_period")},
                "words": Out(len(ruler.words)),
                **{name: Out(FRACTION_BITS) for name in ("opening", "closing")},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, ruler, count, fresh = Module(), self.ruler, self.count, self.fresh
        m.submodules.ruler = ruler
        one_word = delayed(m, self.grid.step[FRACTION_BITS:] == 1, name="one_word")
        restarted = delayed(m, self.valid & self.restart, name="restarted", reset=True)
        m.d.comb += [
            ruler.grid.eq(self.grid),
            ruler.trim.eq(self.trim),
            self.ending.eq(self.valid & Mux(self.restart, one_word, count == ruler.words)),
            ruler.advance.eq(self.last),
            ruler.restart.eq(restarted),
        ]
        m.d.sync += [self.first.eq(self.valid & (fresh | self.restart)), self.last.eq(self.ending)]
        with m.If(self.valid):
            m.d.sync += [
                count.eq(Mux(self.ending, 1, Mux(self.restart, 2, count + 1))),
                fresh.eq(self.ending),
            ]
        with m.If(self.last):
            m.d.sync += [
                self.words.eq(Mux(restarted, 1, ruler.words)),
                self.opening.eq(Mux(restarted, 0, ruler.fraction)),
                self.closes_period.eq(ruler.closes_period),
            ]
        with m.If(delayed(m, self.last, name="ended", reset=True)):
            m.d.sync += self.closing.eq(ruler.fraction)
        return m
