"""Sums a hop's terms against one reference."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..stages import delayed
from .lanes import masked


class TermSum(wiring.Component):
    """One term (2p + 1) * (log_p - log_q) a clock. The sum is on `o` `latency` clocks after the `last`.

    It multiplies with a tree of adders. A chip's multipliers lie in rows of their own, and in a design of
    this size the way there and back can take longer than a clock.
    """

    def __init__(self, count: Shape, log: Shape, score: Shape) -> None:
        self._levels = ceil_log2(count.width + 1)
        self.latency = 2 + self._levels
        super().__init__(
            {
                **{name: In(1) for name in ("valid", "last")},
                **{name: In(shape) for name, shape in {"p": count, "log_p": log, "log_q": log}.items()},
                "o": Out(stream.Signature(score, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ratio = delayed(m, self.log_p - self.log_q, name="log_ratio")
        weight = Cat(Const(1), delayed(m, self.p, name="count"))
        rows: list[Value] = [masked(ratio, bit).as_signed() for bit in weight]
        for level in range(self._levels):
            pairs = [rows[first : first + 2] for first in range(0, len(rows), 2)]
            rows = [
                delayed(m, _joined(pair, 1 << level), name=f"row{level}_{n}") for n, pair in enumerate(pairs)
            ]

        valid = delayed(m, self.valid, self.latency - 1, name="valid", reset=True)
        last, fresh = delayed(m, self.last, self.latency - 1, name="last"), Signal(init=1)
        m.d.sync += self.o.valid.eq(valid & last)
        with m.If(valid):
            m.d.sync += [self.o.payload.eq(Mux(fresh, 0, self.o.payload) + rows[0]), fresh.eq(last)]
        return m


def _joined(pair: list[Value], shift: int) -> Value:
    """The first, plus any second shifted up. The bits below that need no adder."""
    low, *high = pair
    return Cat(low[:shift], low[shift:].as_signed() + high[0]).as_signed() if high else low
