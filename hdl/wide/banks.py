"""Memories of logarithms, cut into banks of one block RAM each.

Synthesis would join such blocks by a multiplexer on their outputs, for which a fast clock leaves no time.
"""

from typing import Any

import numpy as np
from amaranth import Module, Mux, Shape
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.arithmetic import power_of_two_from
from ..kl.log2_rom import Log2Rom
from ..kl.storage import BlockStorage, merge_levels, merged
from ..stages import delayed

BANK_ENTRIES = 1024  # an ECP5 block RAM, 18 bits wide
_MOST_BANKS = 64


def shallow_banks(depth: int) -> list[int]:
    size = max(BANK_ENTRIES, power_of_two_from(depth) // _MOST_BANKS)
    whole, rest = divmod(depth, size)
    return [size] * whole + [max(rest, 2)] * bool(rest)


class ShallowStorage(BlockStorage):
    @staticmethod
    def cut(depth: int) -> list[int]:
        """A bank is chosen by the high bits of the address, so all are alike."""
        *others, last = shallow_banks(depth)
        return [*others, others[0] if others else last]


class BankedRom(wiring.Component):
    """`entry` follows `address` by `latency` clocks."""

    def __init__(self, table: np.ndarray) -> None:
        depths = shallow_banks(len(table))
        self._bits = (depths[0] - 1).bit_length()
        starts = np.cumsum([0, *depths[:-1]])
        self._banks = [
            Log2Rom(np.resize(table[start : start + depth], depth), ports=1)
            for start, depth in zip(starts, depths, strict=True)
        ]
        self.latency = Log2Rom.latency + merge_levels(len(depths))
        self.entry_shape = Shape.cast(range(int(table.max()) + 1))
        super().__init__({"address": In(range(len(table))), "entry": Out(self.entry_shape)})

    def elaborate(self, platform: Any) -> Module:
        m, entries = Module(), []
        for number, bank in enumerate(self._banks):
            m.submodules[f"bank{number}"] = bank
            m.d.comb += bank.counts[0].eq(self.address)
            chosen = delayed(m, self.address[self._bits :] == number, bank.latency, name=f"chosen{number}")
            entries.append(Mux(chosen, bank.entries[0], 0) if len(self._banks) > 1 else bank.entries[0])
        m.d.comb += self.entry.eq(merged(m, entries))
        return m
