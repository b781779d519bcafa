"""Finds the beats and the lanes in which hops end."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for, exact_log2

from ...golden.hops import FRACTION_BITS
from ...golden.wide.settings import WideLimits
from ..parts.hop_cutter import HopRuler, grid_layout
from ..stages import delayed
from .lanes import masked


class BeatCutter(wiring.Component):
    """A clock after a `valid` beat, `last` says whether a hop ended in it, with the word in `lane`.

    `start` begins a period at the word in `start_lane`; the last period may end earlier in the same beat.
    With `waits`, only a start does so. The ruler measures from one hop's last word to the next one's.
    """

    latency = 1

    def __init__(self, limits: WideLimits) -> None:
        grid = grid_layout(bits_for(limits.max_window + limits.lanes), bits_for(limits.max_hops))
        self._ruler = HopRuler(grid, limits.lanes)
        lane = exact_log2(limits.lanes)
        inputs = {"grid": In(grid), "waits": In(1), "valid": In(1), "start": In(1), "start_lane": In(lane)}
        super().__init__({**inputs, "last": Out(1), "lane": Out(lane)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ruler = ruler = self._ruler
        running, due = Signal(name="running"), Signal(name="due")
        count = Signal.like(ruler.words, name="count")  # a beat ahead, so that `due` is ready
        ending = self.valid & due
        m.d.comb += [
            ruler.grid.eq(self.grid),
            ruler.advance.eq(self.last),
            ruler.restart.eq(delayed(m, self.start, 2, name="started", reset=True)),  # after any `advance`
        ]
        m.d.sync += self.last.eq(ending)
        m.d.comb += self.lane.eq(delayed(m, masked(ruler.lane, ending), name="end_lane"))
        with m.If(self.valid):
            fresh = due | self.start
            m.d.sync += [
                count.eq(Mux(fresh, 2, count + 1)),
                due.eq(running & ~fresh & (count == ruler.words)),
            ]
        with m.If(self.start):
            m.d.sync += [running.eq(1), ruler.trim.eq(self.start_lane - 1 << FRACTION_BITS)]
        with m.Elif(ending):
            m.d.sync += [running.eq(~(self.waits & ruler.closes_period)), ruler.trim.eq(0)]
        return m
