"""AXI4-Lite to the register file's bus."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.cores.registers import ADDRESS_BITS, REGISTER_BITS
from ..parts.register_file import RegisterFile, bus_signature

_BYTE_ADDRESS_BITS = ADDRESS_BITS + 2
_OKAY, _SLAVE_ERROR = 0b00, 0b10
_WRITE_CLOCKS = 7  # until a restart has taken effect, so that whatever follows the response sees it

AXI_LITE_PORTS = {
    **{"awaddr": In(_BYTE_ADDRESS_BITS), "awvalid": In(1), "awready": Out(1)},
    **{"wdata": In(REGISTER_BITS), "wstrb": In(REGISTER_BITS // 8), "wvalid": In(1), "wready": Out(1)},
    **{"bresp": Out(2), "bvalid": Out(1), "bready": In(1)},
    **{"araddr": In(_BYTE_ADDRESS_BITS), "arvalid": In(1), "arready": Out(1)},
    **{"rdata": Out(REGISTER_BITS), "rresp": Out(2), "rvalid": Out(1), "rready": In(1)},
}


class AxiLiteBridge(wiring.Component):
    """One access at a time, reads and writes in turn; every output is a register.

    A write of part of a word, or to an address that `locked` refuses, changes nothing and gets SLVERR.
    `locked` is to follow `word_address` in the same clock. A write's response waits `extra_clocks` more.
    """

    def __init__(self, extra_clocks: int = 0) -> None:
        self._write_clocks = _WRITE_CLOCKS + extra_clocks
        inner = {"bus": Out(bus_signature()), "word_address": Out(ADDRESS_BITS), "locked": In(1)}
        super().__init__({**AXI_LITE_PORTS, **inner})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        busy = Signal()
        reads_first = Signal()
        write_offered = self.awvalid & self.wvalid
        m.d.sync += [self.awready.eq(0), self.arready.eq(0)]
        with m.If(busy):
            m.d.sync += busy.eq(~(self.bvalid & self.bready | self.rvalid & self.rready))
        with m.Elif(self.arvalid & (reads_first | ~write_offered)):
            m.d.sync += [busy.eq(1), self.arready.eq(1), reads_first.eq(0)]
        with m.Elif(write_offered):
            m.d.sync += [busy.eq(1), self.awready.eq(1), reads_first.eq(1)]

        refused = ~self.wstrb.all() | self.locked
        m.d.comb += [
            self.wready.eq(self.awready),
            self.word_address.eq(self.awaddr[2:]),
            self.rresp.eq(_OKAY),
        ]
        m.d.sync += [
            self.bus.addr.eq(Mux(self.arready, self.araddr[2:], self.word_address)),
            self.bus.w_data.eq(self.wdata),
            self.bus.write.eq(self.awready & ~refused),
            self.bus.read.eq(self.arready),
        ]
        with m.If(self.awready):
            m.d.sync += self.bresp.eq(Mux(refused, _SLAVE_ERROR, _OKAY))

        writing = Signal(self._write_clocks)
        reading = Signal(RegisterFile.read_latency)
        m.d.sync += [
            writing.eq(Cat(self.awready, writing)),
            reading.eq(Cat(self.bus.read, reading)),
            self.bvalid.eq(writing[-1] | self.bvalid & ~self.bready),
            self.rvalid.eq(reading[-1] | self.rvalid & ~self.rready),
        ]
        with m.If(reading[-1]):
            m.d.sync += self.rdata.eq(self.bus.r_data)
        return m
