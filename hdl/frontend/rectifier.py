"""The amplitude of a bipolar word."""

from typing import Any

from amaranth import Cat, Module, Mux, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import WORD_BITS
from ..core import WORD

VALUE = signed(WORD_BITS + 1)  # holds the amplitude of -2048, so that means are exact


def saturated(value: Value) -> Value:
    """The word that is nearest to a `VALUE`."""
    sign = value[-1]
    return Mux(sign == value[-2], value[:WORD_BITS], Cat((~sign).replicate(WORD_BITS - 1), sign)).as_signed()


class Rectifier(wiring.Component):
    """A word each clock. While `enable` is low, words pass unchanged."""

    latency = 1

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(WORD, always_ready=True)),
                "o": Out(stream.Signature(VALUE, always_ready=True)),
                "enable": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word = self.i.payload
        negate = self.enable & word[-1]
        m.d.sync += [
            self.o.valid.eq(self.i.valid),
            self.o.payload.eq((word ^ negate.replicate(WORD_BITS).as_signed()) + negate),
        ]
        return m
