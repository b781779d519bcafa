"""From a word to its bin."""

from typing import Any

from amaranth import Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import WORD_BITS
from ...golden.kl.settings import BIN_SHIFT, KlLimits
from ..core import WORD
from ..stages import delayed, product
from .config import bin_shape, cfg_layout

_SPLIT = 16  # the widest factor that every vendor's multiplier takes


class Binner(wiring.Component):
    """Latency 7, one word a clock. Exactly `KlSettings.bin_of`, by a reciprocal in place of a division.

    | Clock | Holds                                              |
    |-------|----------------------------------------------------|
    | 1     | the word                                           |
    | 2, 3  | its offset from `low`, and whether it is in range  |
    | 4, 5  | the offset times each half of `bin_scale`          |
    | 6     | their sum                                          |
    | 7     | the bin, clamped                                   |
    """

    latency = 7

    def __init__(self, limits: KlLimits) -> None:
        cfg = cfg_layout(limits).members
        super().__init__(
            {
                "i": In(stream.Signature(WORD, always_ready=True)),
                "o": Out(stream.Signature(bin_shape(limits), always_ready=True)),
                **{name: In(cfg[name]) for name in ("low", "high", "bins", "bin_scale")},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word = delayed(m, self.i.payload, name="word")
        difference = word - self.low
        below = delayed(m, difference[-1], 5, name="below")
        above = delayed(m, word >= self.high, 5, name="above")

        # The multipliers fill a clock, so they get registers that serve nothing else on both sides.
        offset = delayed(m, difference[:WORD_BITS], 2, name="offset")
        scale = delayed(m, self.bin_scale[: BIN_SHIFT + len(self.o.payload)], name="scale")
        upper_bits = len(scale) - _SPLIT
        lower = product(m, offset, scale[:_SPLIT], name="lower")
        upper = product(m, offset, scale[_SPLIT:], name="upper", bits=upper_bits)
        carried = delayed(m, lower[_SPLIT:], name="lower_held")
        total = delayed(m, upper, name="upper_held") + carried
        inside = delayed(m, total[BIN_SHIFT - _SPLIT : upper_bits], name="inside")

        last_bin = delayed(m, (self.bins - 1)[: len(inside)], name="last_bin")
        m.d.comb += [
            self.o.payload.eq(delayed(m, Mux(below, 0, Mux(above, last_bin, inside)), name="bin")),
            self.o.valid.eq(delayed(m, self.i.valid, self.latency, name="valid", reset=True)),
        ]
        return m
