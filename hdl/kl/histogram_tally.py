"""Half a histogram: how many samples have ever entered each bin, or have ever left it."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..stages import delayed


class Tally(wiring.Component):
    """Adds `amount` to one bin a clock, modulo 2^width, after emptying it if `clear` is high.

    The bin's total `before` and `after` follows one clock later. Other bins are read from a copy, which
    shows an addition two clocks after it, so that the loop through the adder drives just one small RAM.
    """

    latency = 1

    def __init__(self, *, bins: int, width: int) -> None:
        self.totals = Memory(shape=width, depth=bins, init=[])
        self.copy = Memory(shape=width, depth=bins, init=[])
        super().__init__(
            {
                "en": In(1),
                "bin": In(range(bins)),
                "clear": In(1),
                "amount": In(width),
                "before": Out(width),
                "after": Out(width),
            }
        )

    def read(self, m: Module, bin_number: Value) -> Signal:
        """Adds a read port to the copy, driven from the parent `m`. Its data comes one clock later."""
        port = self.copy.read_port()
        m.d.comb += port.addr.eq(bin_number)
        return port.data

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.totals, m.submodules.copy = self.totals, self.copy
        read, write = self.totals.read_port(domain="comb"), self.totals.write_port()
        copy = self.copy.write_port()
        m.d.comb += [
            read.addr.eq(self.bin),
            write.addr.eq(self.bin),
            write.data.eq(Mux(self.clear, 0, read.data) + self.amount),
            write.en.eq(self.en),
            self.before.eq(delayed(m, read.data, name="old")),
            self.after.eq(delayed(m, write.data, name="new")),
            copy.addr.eq(delayed(m, self.bin, name="copy_bin")),
            copy.data.eq(self.after),
            copy.en.eq(delayed(m, self.en, name="copy_en", reset=True)),
        ]
        return m
