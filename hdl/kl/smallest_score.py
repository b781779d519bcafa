"""The smallest of the scores against several references."""

from typing import Any

from amaranth import Module, Mux
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ...golden.kl.settings import KlLimits
from ..stages import delayed
from .config import cfg_layout, score_shape


class SmallestScore(wiring.Component):
    """Latency 2 for each level of a tree over the references, one sample a clock.

    Only the first `references` scores take part.
    """

    def __init__(self, limits: KlLimits) -> None:
        self._levels = ceil_log2(limits.max_references)
        self.latency = 2 * self._levels
        scores = data.ArrayLayout(score_shape(limits), limits.max_references)
        super().__init__(
            {
                "i": In(stream.Signature(scores, always_ready=True)),
                "o": Out(stream.Signature(score_shape(limits), always_ready=True)),
                "references": In(cfg_layout(limits).members["references"]),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        scores = dict(enumerate(self.i.payload))  # keyed by the first reference that each stands for
        for level in range(self._levels):
            held = {k: delayed(m, score, name=f"held{level}_{k}") for k, score in scores.items()}
            winners = {}
            for k in list(scores)[::2]:
                winner, rival = held[k], k + (1 << level)
                if rival in scores:
                    in_use = delayed(m, self.references > rival, name=f"in_use{rival}")
                    smaller = delayed(m, scores[rival] < scores[k], name=f"smaller{rival}")
                    winner = Mux(in_use & smaller, held[rival], winner)
                winners[k] = delayed(m, winner, name=f"smallest{level}_{k}")
            scores = winners
        m.d.comb += [
            self.o.payload.eq(scores[0]),
            self.o.valid.eq(delayed(m, self.i.valid, self.latency, name="valid", reset=True)),
        ]
        return m
