"""The memory behind a delay line, which a board may swap for its own."""

from functools import reduce
from itertools import accumulate
from operator import or_
from typing import Any

from amaranth import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..stages import delayed

_DEEPEST_BLOCK = 1 << 14  # an ECP5 block RAM, one bit wide
_SHALLOWEST_BANK = 1 << 12
_MOST_BANKS = 32

SINGLE_PORT_WRITE_CLOCK = 4


class Storage(wiring.Component):
    """`depth` words, visited one address a sample: first read, then written.

    `r_data` shows what was at `addr` `latency` clocks earlier. The compact core holds `addr` and `w_data`
    for at least 8 clocks, uses only the read of clock 0, and raises `w_en` in clock 4, so a single port
    is enough. The fast core raises `w_en` in clock 0 and may go on to another address in the next.
    No word is used before it has been written.
    """

    latency: int

    def __init__(self, *, width: int, depth: int) -> None:
        self.width = width
        self.depth = depth
        super().__init__({"addr": In(range(depth)), "w_data": In(width), "w_en": In(1), "r_data": Out(width)})


def bank_depths(depth: int) -> list[int]:
    """Cuts a memory into banks that block RAMs make side by side, with no multiplexer inside a bank."""
    if depth <= _SHALLOWEST_BANK:
        return [depth]
    deepest = max(_DEEPEST_BLOCK, (1 << ceil_log2(depth)) // _MOST_BANKS)
    whole, rest = divmod(-(-depth // _SHALLOWEST_BANK) * _SHALLOWEST_BANK, deepest)
    return [deepest] * whole + [1 << bit for bit in reversed(range(rest.bit_length())) if rest >> bit & 1]


def merge_levels(banks: int) -> int:
    return -(-ceil_log2(banks) // 2)


def merged(m: Module, words: list[Any]) -> Any:
    """The banks' words, of which all but one are 0, joined four at a time in `merge_levels` clocks."""
    for level in range(merge_levels(len(words))):
        groups = [words[first : first + 4] for first in range(0, len(words), 4)]
        words = [delayed(m, reduce(or_, group), name=f"merged{level}_{n}") for n, group in enumerate(groups)]
    return words[0]


class BlockStorage(Storage):
    """Latency 3, and one more for each level of bank multiplexer. Any vendor's two-port block RAM.

    The write follows its read by a clock, so nothing depends on what a RAM does when the two collide.
    """

    cut = staticmethod(bank_depths)

    def __init__(self, *, width: int, depth: int) -> None:
        super().__init__(width=width, depth=depth)
        self._depths = self.cut(depth)
        self.banks = [
            Memory(shape=width, depth=words, init=[], attrs={"no_rw_check": 1}) for words in self._depths
        ]
        self.latency = 3 + merge_levels(len(self.banks))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        r_addr = delayed(m, self.addr, name="r_addr")
        w_addr = delayed(m, r_addr, name="w_addr")
        w_data = delayed(m, self.w_data, 2, name="w_data")
        w_en = delayed(m, self.w_en, name="w_en", reset=True)

        words = []
        starts = accumulate(self._depths, initial=0)
        for number, (bank, start) in enumerate(zip(self.banks, starts, strict=False)):
            m.submodules[f"bank{number}"] = bank
            # Yosys honours `no_rw_check` only on a combinational port; it moves one register into the RAM.
            read, write = bank.read_port(domain="comb"), bank.write_port()
            bits = len(read.addr)
            chosen = r_addr[bits:] == start >> bits if len(self.banks) > 1 else 1
            m.d.comb += [
                read.addr.eq(r_addr),
                write.addr.eq(w_addr),
                write.data.eq(w_data),
                write.en.eq(delayed(m, w_en & chosen, name=f"w_en{number}", reset=True)),
            ]
            word = delayed(m, read.data, 2, name=f"word{number}")
            if len(self.banks) > 1:
                word = Mux(delayed(m, chosen, 2, name=f"chosen{number}"), word, 0)
            words.append(word)

        m.d.comb += self.r_data.eq(merged(m, words))
        return m
