"""Adds the ramp of `golden.framing.Framing.offsets` to each word."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import WORD_BITS
from ..core import WORD
from ..frontend.rectifier import VALUE
from ..stages import delayed

_STEP_BITS = 4


class Dither(wiring.Component):
    """A word each clock; the ramp starts anew at one that comes with `first`. The sum is not yet saturated.

    It multiplies with adders, since a core can take all the multipliers of a small chip.
    """

    latency = 4

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(WORD, always_ready=True)),
                "o": Out(stream.Signature(VALUE, always_ready=True)),
                "first": In(1),
                "enable": In(1),
                "span": In(WORD_BITS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        place = Signal(_STEP_BITS)
        with m.If(self.i.valid):
            m.d.sync += place.eq(Mux(self.first | ~self.enable, 0, place + 1))
        centred = self.i.payload - Mux(self.enable, self.span[1:], 0)

        terms = [Mux(bit, self.span, 0) for bit in place[::-1]]
        lower = delayed(m, terms[0] + (terms[1] << 1), name="lower")
        upper = delayed(m, terms[2] + (terms[3] << 1), name="upper")
        ramp = delayed(m, (lower + (upper << 2))[_STEP_BITS:][:WORD_BITS], name="ramp")
        m.d.sync += self.o.payload.eq(delayed(m, centred[: VALUE.width], 3, name="centred") + ramp)
        m.d.comb += self.o.valid.eq(delayed(m, self.i.valid, self.latency, name="valid", reset=True))
        return m
