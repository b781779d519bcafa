"""The paper's cluster rule and threshold."""

from itertools import pairwise
from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import SCORE_BITS
from ...golden.ica.core_settings import LONGEST_CORE_CLUSTER
from ..core import RESULT
from ..stages import delayed
from .config import INFORMATION


class ClusterTrigger(wiring.Component):
    """Latency 3, one a clock. The score is the least of the last `cluster` informations; 0 until armed.

    The output holds its value between results.
    """

    latency = 3

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(INFORMATION, always_ready=True)),
                "o": Out(stream.Signature(RESULT, always_ready=True)),
                "cluster": In(range(LONGEST_CORE_CLUSTER + 1)),
                "threshold": In(SCORE_BITS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, newest = Module(), self.i.payload
        # The least of the last k + 1 follows from the least of the last k a word ago: one comparison each.
        least = [
            Signal(INFORMATION, name=f"least_of_{k + 1}", reset_less=True)
            for k in range(LONGEST_CORE_CLUSTER)
        ]
        seen = Signal(LONGEST_CORE_CLUSTER)
        with m.If(self.i.valid):
            m.d.sync += [least[0].eq(newest), seen.eq(Cat(1, seen))]
            for shorter, longer in pairwise(least):
                m.d.sync += longer.eq(Mux(newest < shorter, newest, shorter))

        chosen = delayed(m, (self.cluster - 1)[: (LONGEST_CORE_CLUSTER - 1).bit_length()], name="chosen")
        whole = seen.bit_select(chosen, 1)
        armed = delayed(m, whole, name="armed")
        score = delayed(m, Mux(whole, Array(least)[chosen], 0), name="score")
        valid = delayed(m, self.i.valid, 2, name="valid", reset=True)

        reach = INFORMATION.width - 1
        above = (score > self.threshold[:reach]) & ~self.threshold[reach:].any()
        m.d.sync += self.o.valid.eq(valid)
        with m.If(valid):
            m.d.sync += [
                self.o.payload.score.eq(score),
                self.o.payload.armed.eq(armed),
                self.o.payload.trigger.eq(above),
            ]
        return m
