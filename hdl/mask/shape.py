"""The test of shape: a place's mean histogram, and the KL divergence from it."""

from collections.abc import Mapping
from operator import add, sub
from typing import Any

from amaranth import Cat, Mux, signed

from ...golden.mask.channels import BINS, SHAPE_SHIFT, SHAPE_SPAN, VALUE_BITS
from ...golden.mask.learnt import HISTOGRAM, SPREADS
from ..core import Ram
from .arithmetic import lg, saturated, taught
from .config import SHARE_BITS
from .deviations import hop_number
from .schedule import Schedule, Timed
from .sums import recent_sums
from .table import Table

_SPAN_BITS = SHAPE_SPAN.bit_length() - 1


class ShapeTest:
    """`divergences` are those of the last hop and of the last `SHAPE_SPAN`. `unit` is one word's share."""

    def __init__(
        self, s: Schedule, sizes: Mapping[str, Ram], place: Timed, seen: Timed, known: Timed, unit: Any
    ) -> None:
        self._s, self._place, self._unit = s, place, unit
        self._table = Table(s, "histograms", sizes["histograms"], range(HISTOGRAM, SPREADS))
        learnt = self._table.read_row(s.moved(place, known.start - 3), BINS)
        self._usual = usual = s.step("usual", Mux, known, learnt, seen)
        self._seen = seen = s.moved(seen, usual.start)

        recent = Table(s, "recent_histograms", sizes["recent_histograms"], cleared=True)
        slot = hop_number(s, SHAPE_SPAN, usual.start - 4)
        leaving = recent.read_row(slot, BINS)
        recent.write_row(slot, seen.wired(lambda seen: Cat(seen, usual.value)))
        long_seen = recent_sums(s, "seen_sum", seen, leaving.wired(lambda b: b[:SHARE_BITS]), SHAPE_SPAN)
        long_usual = recent_sums(s, "usual_sum", usual, leaving.wired(lambda b: b[SHARE_BITS:]), SHAPE_SPAN)
        self.divergences = (
            self._divergence("shape", seen, usual, 0),
            self._divergence("long_shape", long_seen, long_usual, _SPAN_BITS),
        )

    def learn(self, shift: Timed, teaches: Timed) -> None:
        """A place that is taught and not known has no visit, so it takes the histogram whole."""
        self._table.write_row(
            self._place, taught(self._s, "new_share", self._usual, self._seen, shift), teaches
        )

    def _divergence(self, name: str, seen: Timed, usual: Timed, span_bits: int) -> Timed:
        s = self._s
        logs = [
            lg(s, f"{name}_log", s.step(f"{name}_padded", lambda share: (share << 1) + self._unit, shares))
            for shares in (seen, usual)
        ]
        gap = s.step(
            f"{name}_gap", lambda a, b: a - b >> span_bits, seen, usual, shape=signed(SHARE_BITS + 1)
        )
        terms = s.product(f"{name}_term", gap, s.step(f"{name}_log_ratio", sub, *logs))
        total = s.fold(f"{name}_total", len(terms.value) + BINS.bit_length() - 2, add, terms)
        return s.step(name, lambda total: saturated(total[SHAPE_SHIFT:]), total, shape=VALUE_BITS)
