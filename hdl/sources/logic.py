"""A few pins, sampled together as one word."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In

from ...golden.logic import PINS
from .converter import clocks_per_sample, offer, sampled_level
from .source import Source

USUAL_RATE = 1e6  # divides every board's usual clock, and the slowest core keeps up


class LogicSource(Source):
    """A word every `frame_clocks` clocks, whose bit n is the level of `pins[n]` two clocks earlier.

    The pins need not be related to the clock. Two that change within one clock may show it a sample apart.
    """

    def __init__(self, *, clock_hz: float, sample_rate: float = USUAL_RATE) -> None:
        self.frame_clocks = clocks_per_sample(clock_hz, sample_rate, fewest=1)
        super().__init__({"pins": In(PINS), "sync_in": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        left = Signal(range(-1, self.frame_clocks), init=self.frame_clocks - 2)
        strobe = left[-1]
        m.d.sync += left.eq(Mux(strobe, left.init, left - 1))
        pattern = Signal(PINS)
        m.submodules.synchroniser = FFSynchronizer(self.pins, pattern)
        offer(m, self, strobe, pattern, sampled_level(m, self.sync_in, strobe))
        return m
