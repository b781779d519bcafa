"""The part of the mask that works on every word: the sums, extremes and counts of a hop."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import WORD_BITS, WORD_END
from ...golden.mask.channels import BINS
from ..core import WORD
from ..stages import delayed


class Meter(wiring.Component):
    """`bin`, `first` and `last` go with `i`. `o` is valid for one clock, `latency` after a hop's last word.

    Words count from the lowest. `before` is the word before the hop, and `final` its last.
    """

    latency = 3

    def __init__(self, count_bits: int) -> None:
        sums = {
            **dict.fromkeys(("total", "travel"), WORD_BITS + count_bits),
            **dict.fromkeys(("highest", "lowest", "before", "final"), WORD_BITS),
            "counts": data.ArrayLayout(count_bits, BINS),
        }
        super().__init__(
            {
                "i": In(stream.Signature(WORD, always_ready=True)),
                "bin": In(range(BINS)),
                **{name: In(1) for name in ("first", "last")},
                "o": Out(stream.Signature(data.StructLayout(sums), always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, sums = Module(), self.o.payload
        arriving = Cat(self.i.payload[:-1], ~self.i.payload[-1])
        previous = Signal(WORD_BITS, init=WORD_END)
        with m.If(self.i.valid):
            m.d.sync += previous.eq(arriving)
        distance = delayed(m, abs(delayed(m, arriving - previous, name="change")), name="distance")
        word, before = delayed(m, arriving, 2, name="word"), delayed(m, previous, 2, name="before")
        hits = delayed(m, 1 << delayed(m, self.bin, name="bin"), name="hits")
        first = delayed(m, self.first, 2, name="first")

        held = Signal(sums.shape(), name="held", reset_less=True)
        with m.If(delayed(m, self.i.valid, 2, name="valid", reset=True)):
            m.d.sync += held.final.eq(word)
            for total, term in [
                (held.total, word),
                (held.travel, distance),
                *zip(held.counts, hits, strict=True),
            ]:
                m.d.sync += total.eq(Mux(first, term, total + term))
            with m.If(first):
                m.d.sync += held.before.eq(before)
            with m.If(first | (word > held.highest)):
                m.d.sync += held.highest.eq(word)
            with m.If(first | (word < held.lowest)):
                m.d.sync += held.lowest.eq(word)
        m.d.comb += [
            sums.eq(held),
            self.o.valid.eq(delayed(m, self.last, self.latency, name="last", reset=True)),
        ]
        return m
