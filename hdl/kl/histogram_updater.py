"""The paper's four-bin histogram updater: serial in the compact core, parallel in the fast one.

A sample changes two counts of the newest histogram p and two of each reference q. Both updaters keep
one order: q's oldest sample leaves, p's leaves, p's newest enters, q's enters. Each change sees those
before it, so bins that coincide need no special case, and no count ever passes the window.
"""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.kl.settings import KlLimits
from .config import bin_shape, count_shape
from .dual_window_buffer import moves_layout


class FourBinUpdater(wiring.Component):
    """Keeps the histograms. After reset it puts a whole `window` into bin 0 and empties the other bins.

    That takes a clock a bin, during which `clearing` is high and no sample may come.
    """

    latency: int
    cycles_per_sample: int

    def __init__(self, limits: KlLimits, output: data.Layout) -> None:
        self.limits = limits
        self.clear_bin = Signal(bin_shape(limits), init=limits.max_bins - 1)
        super().__init__(
            {
                "i": In(stream.Signature(moves_layout(limits), always_ready=True)),
                "o": Out(stream.Signature(output, always_ready=True)),
                "window": In(count_shape(limits)),
                "clearing": Out(1, init=1),
            }
        )

    def _sweep(self, m: Module) -> Value:
        """Walks `clear_bin` down to 0 after reset. Returns the count that this bin starts with."""
        with m.If(self.clear_bin == 0):
            m.d.sync += self.clearing.eq(0)
        with m.Else():
            m.d.sync += self.clear_bin.eq(self.clear_bin - 1)
        return Mux(self.clear_bin == 0, self.window, 0)
