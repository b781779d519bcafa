"""A RAM that keeps up with the core's clock."""

from collections.abc import Sequence

from amaranth import Module, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ..stages import delayed

_BLOCK_BITS = 16384


class BlockRam(wiring.Component):
    """`r_data` follows `r_addr` within `latency` clocks, and a write lands within two.

    Each block holds a few bits of every word, so that no bank multiplexer stands between a block, whose
    output is slow, and its register. A slow clock does without the `pipelined` registers around the blocks.
    Do not read a word as it lands.
    """

    latency = 3

    def __init__(self, width: int, depth: int, *, pipelined: bool = True, init: Sequence[int] = ()) -> None:
        self._depth, self._pipelined, self._init = depth, pipelined, init
        writing = {"w_addr": In(range(depth)), "w_data": In(width), "w_en": In(1)}
        super().__init__({**writing, "r_addr": In(range(depth)), "r_data": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()

        def piped(value: Signal) -> Signal:
            return delayed(m, value, name=f"{value.name}_r") if self._pipelined else value

        w_addr, w_data, w_en, r_addr = map(piped, (self.w_addr, self.w_data, self.w_en, self.r_addr))
        step = max(_BLOCK_BITS // self._depth, 1)
        for at in range(0, len(w_data), step):
            part = w_data[at : at + step]
            init = [word >> at & (1 << len(part)) - 1 for word in self._init]
            # A `comb` port and a plain register become a block's own port with no collision logic.
            block = memory.Memory(shape=len(part), depth=self._depth, init=init, attrs={"no_rw_check": 1})
            m.submodules[f"block{at}"] = block
            write, read = block.write_port(), block.read_port(domain="comb")
            m.d.comb += [write.addr.eq(w_addr), write.data.eq(part), write.en.eq(w_en), read.addr.eq(r_addr)]
            m.d.comb += self.r_data[at : at + step].eq(
                piped(delayed(m, read.data, name=f"{read.data.name}_r"))
            )
        return m
