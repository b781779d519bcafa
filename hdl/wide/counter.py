"""Counts every word of every beat, and reads the counts out at each hop's end."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for, exact_log2

from ..stages import delayed
from .lanes import lanes_below, population, population_latency


def counts_signature(count_bits: int) -> stream.Signature:
    """One bin a clock from the first, with `closing` on the last."""
    return stream.Signature(data.StructLayout({"count": count_bits, "closing": 1}), always_ready=True)


class HopCounter(wiring.Component):
    """Each bin's counter takes the `passed` lanes of a beat, wraps, and is cleared only by reset.

    With `last`, a hop ends at the word in `lane`. `latency` clocks later `o` starts to show what each counter
    held after that word: its value before the beat, plus the beat's early lanes, which one more population
    count takes bin by bin. So hops must be `bins` clocks apart.
    """

    def __init__(self, lanes: int, bins: int, count_bits: int) -> None:
        self._bins = bins
        self._counting = 1 + population_latency(lanes)
        self.latency = self._counting + 2
        super().__init__(
            {
                "found": In(data.ArrayLayout(bits_for(bins - 1), lanes)),
                "passed": In(lanes),
                "last": In(1),
                "lane": In(exact_log2(lanes)),
                "o": Out(counts_signature(count_bits)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        count = self.o.payload.count
        counting = delayed(m, self.passed.any(), self._counting, name="counting", reset=True)
        copying = delayed(m, self.last, self._counting, name="copying", reset=True)
        copies = [Signal.like(count, name=f"copy{n}", reset_less=True) for n in range(self._bins)]
        for number, (copy, above) in enumerate(zip(copies, [*copies[1:], copies[-1]], strict=True)):
            counter = Signal.like(count, name=f"counter{number}")
            added = _matches(m, self.found, self.passed, number, f"bin{number}")
            with m.If(counting):
                m.d.sync += counter.eq(counter + added)
            m.d.sync += copy.eq(Mux(copying, counter, above))

        split = Signal.like(self.found, name="split", reset_less=True)
        early = Signal.like(self.passed, name="early", reset_less=True)
        number, reading = Signal(range(self._bins), name="number", reset_less=True), Signal()
        closing = reading & (number == self._bins - 1)
        m.d.sync += [number.eq(Mux(reading & ~closing, number + 1, 0)), reading.eq(reading & ~closing)]
        with m.If(self.last):
            others = lanes_below(self.lane, len(early) - 1)
            m.d.sync += [split.eq(self.found), early.eq(Cat(1, others)), reading.eq(1)]

        total = (copies[0] + _matches(m, split, early, number, "early"))[: len(count)]
        m.d.comb += [
            self.o.valid.eq(delayed(m, reading, self.latency - 1, name="reading", reset=True)),
            self.o.payload.closing.eq(delayed(m, closing, self.latency - 1, name="closing")),
            self.o.payload.count.eq(delayed(m, total, name="total")),
        ]
        return m


def _matches(m: Module, found: Any, lanes: Value, number: Any, name: str) -> Value:
    hits = (Mux(counted, own == number, 0) for own, counted in zip(found, lanes, strict=True))
    return population(
        m, [delayed(m, hit, name=f"{name}_hit{n}") for n, hit in enumerate(hits)], f"{name}_sum"
    )
