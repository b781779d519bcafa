"""The paper's threshold trigger."""

from typing import Any

from amaranth import Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.kl.settings import KlLimits
from ..core import RESULT
from ..stages import delayed
from .config import score_shape


class ThresholdTrigger(wiring.Component):
    """Latency 2, one score a clock. Until `armed`, which goes with `i`, the score shown is 0.

    The output holds its value between results.
    """

    latency = 2

    def __init__(self, limits: KlLimits) -> None:
        score = score_shape(limits)
        super().__init__(
            {
                "i": In(stream.Signature(score, always_ready=True)),
                "o": Out(stream.Signature(RESULT, always_ready=True)),
                "armed": In(1),
                "threshold": In(score.width - 1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        valid = delayed(m, self.i.valid, name="valid", reset=True)
        armed = delayed(m, self.armed, name="armed")
        score = delayed(m, Mux(self.armed, self.i.payload, 0), name="score")
        above = delayed(m, self.i.payload > self.threshold, name="above")

        m.d.sync += self.o.valid.eq(valid)
        with m.If(valid):
            m.d.sync += [
                self.o.payload.score.eq(score),
                self.o.payload.armed.eq(armed),
                self.o.payload.trigger.eq(armed & above),
            ]
        return m
