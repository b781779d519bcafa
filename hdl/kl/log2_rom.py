"""The paper's log2 ROM, and the tables of steps that the fast core looks up in its place."""

from typing import Any

import numpy as np
from amaranth import Module, Mux, Shape
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for

from ...golden.kl.settings import log_table
from ..stages import delayed

_LARGEST_IN_LOGIC = 64


def log_steps(window: int) -> np.ndarray:
    """L(c + 1) - L(c) for every count c below the window."""
    return np.diff(log_table(window))


def own_term_steps(window: int) -> np.ndarray:
    """f(c + 1) - f(c), where f(c) = (2c + 1) * L(c), for every count c below the window."""
    return np.diff((2 * np.arange(window + 1) + 1) * log_table(window))


class Log2Rom(wiring.Component):
    """Latency 2. Looks up `ports` counts a clock in a table of fixed-point logarithms."""

    latency = 2

    def __init__(self, table: np.ndarray, *, ports: int) -> None:
        self._table = [int(entry) for entry in table]
        self.entry_shape = Shape.cast(range(min(0, min(self._table)), max(self._table) + 1))
        super().__init__(
            {
                "counts": In(data.ArrayLayout(bits_for(len(table) - 1), ports)),
                "entries": Out(data.ArrayLayout(self.entry_shape, ports)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # One entry past a power of two would double the RAM. L(0) is 0, so the last entry takes its place.
        first, *others = self._table
        folded = first == 0 and len(others) > 1 and len(others).bit_count() == 1
        table = [others[-1], *others[:-1]] if folded else self._table
        # Left to itself, Yosys builds a table with several ports from logic on iCE40, however large.
        style = {"rom_style": "block"} if len(table) > _LARGEST_IN_LOGIC else {}
        m.submodules.table = memory = Memory(
            shape=self.entry_shape, depth=len(table), init=table, attrs=style
        )

        for number, (count, entry) in enumerate(zip(self.counts, self.entries, strict=True)):
            port = memory.read_port()
            m.d.comb += port.addr.eq(count)
            word = Mux(delayed(m, count == 0, name=f"empty{number}"), 0, port.data) if folded else port.data
            m.d.comb += entry.eq(delayed(m, word, name=f"entry{number}"))
        return m
