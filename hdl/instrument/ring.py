"""A ring of entries that the host reads in place, and frees when it has them."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ...golden.cores.registers import REGISTER_BITS
from ..parts.block_ram import BlockRam


class Ring(wiring.Component):
    """Takes an entry of `words` 32-bit words once in `words` + 2 clocks, and pulses `dropped` for any other.

    `written` and `taken` count entries modulo twice `depth`. An entry is never overwritten until `taken`
    has passed it, so the host can read it again when a reply is lost.
    """

    def __init__(self, words: int, depth: int, *, pipelined: bool = True) -> None:
        self._words, self._depth, self._pipelined = words, depth, pipelined
        super().__init__(
            {
                "i": In(stream.Signature(words * REGISTER_BITS, always_ready=True)),
                "dropped": Out(1),
                "half_full": Out(1),
                "written": Out(range(2 * depth)),
                "taken": In(range(2 * depth)),
                "r_addr": In(range(words * depth)),
                "r_data": Out(REGISTER_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ram = ram = BlockRam(REGISTER_BITS, self._words * self._depth, pipelined=self._pipelined)
        entry = Signal.like(self.i.payload, reset_less=True)
        index = Signal(exact_log2(self._words))
        used = Signal.like(self.written)
        shifting = Signal()
        settling = Signal()
        free = ~shifting & ~settling & ~used[-1]

        m.d.sync += [used.eq(self.written - self.taken), self.half_full.eq(used[-2:].any())]
        m.d.sync += [self.dropped.eq(self.i.valid & ~free), settling.eq(shifting)]
        with m.If(shifting):
            m.d.sync += [entry.eq(entry >> REGISTER_BITS), index.eq(index + 1)]
            with m.If(index.all()):
                m.d.sync += [shifting.eq(0), self.written.eq(self.written + 1)]
        with m.Else():
            m.d.sync += [entry.eq(self.i.payload), shifting.eq(self.i.valid & free)]
        m.d.comb += [ram.w_addr.eq(Cat(index, self.written)), ram.w_data.eq(entry), ram.w_en.eq(shifting)]
        m.d.comb += [ram.r_addr.eq(self.r_addr), self.r_data.eq(ram.r_data)]
        return m
