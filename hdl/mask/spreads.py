"""How much each channel usually deviates at a place, and the score of a hop against that."""

from operator import add, sub
from typing import Any

from amaranth import Array, Cat, Mux, signed

from ...golden.mask.channels import (
    CHANNELS,
    DEVIATION_BITS,
    MOST_VALUE,
    RATIO_BITS,
    RATIO_FRACTION_BITS,
    SHAPE,
    VALUE_BITS,
)
from ...golden.mask.learnt import COLUMNS, SPREADS
from ...golden.mask.logs import OCTAVE
from ..core import Ram
from ..stages import delayed
from .arithmetic import ex, larger, lg, saturated, smaller, taught
from .schedule import Schedule, SeriesStore, Timed
from .sums import round_sums
from .table import Table

_COUNT = len(CHANNELS)
_SCALE_BITS = 16
_LEAST_SHAPE_SPREAD = 32


class Spreads:
    """`spreads` has each channel's, and `bounds` the most that each may teach."""

    def __init__(
        self,
        s: Schedule,
        cfg: Any,
        size: Ram,
        place: Timed,
        *,
        visits: Timed,
        judged: Timed,
        closes: Timed,
        unit: Any,
    ) -> None:
        self._s, self._cfg, self._place = s, cfg, place
        self._table = Table(s, "spreads", size, range(SPREADS, COLUMNS))
        stored = self._table.read_row(s.moved(place, visits.start - 3), _COUNT)
        self._learnt = s.step("learnt_spread", lambda visits, d: Mux(visits.any(), d, 0), visits, stored)

        shapes = [Mux(unit >> n > _LEAST_SHAPE_SPREAD, unit >> n, _LEAST_SHAPE_SPREAD) for n in (1, 5)]
        short, long = (delayed(s.m, least, name="least_shape_spread") for least in shapes)
        least = s.step(
            "least",
            lambda channel: Mux(channel < SHAPE, cfg.least_spread, Mux(channel == SHAPE, short, long)),
            s.index(self._learnt.start - 3, _COUNT),
        )
        floors = larger(s, "floor_or_least", self._floors(least.start, closes), least)
        self.spreads = larger(s, "spread", self._learnt, floors)
        self.bounds = s.step("bound", lambda judged, u: Mux(judged, u << 2, MOST_VALUE), judged, self.spreads)

    def score(self, deviations: Timed, sizes: Timed) -> Timed:
        """As `Verdict.score`. `sizes` are the deviations without their signs."""
        s, limits = self._s, Array(self._cfg[f"limit_{channel.name}"] for channel in CHANNELS)
        logs = lg(s, "spread_log", self.spreads)
        limit = s.step("limit", lambda channel: limits[channel], s.index(logs.start - 1, _COUNT))
        margins = s.step("margin", sub, lg(s, "size_log", sizes), s.step("allowed", add, logs, limit))
        channels, deviations, margins = s.meet(s.index(margins.start, _COUNT), deviations, margins)
        reason = Cat((deviations.value << DEVIATION_BITS >> DEVIATION_BITS)[:DEVIATION_BITS], channels.value)

        def margin_of(bits: Any) -> Any:
            return bits[len(reason) :].as_signed()

        top = s.best("top", lambda a, b: margin_of(a) > margin_of(b), margins.wired(lambda m: Cat(reason, m)))
        log = s.step("ratio_log", lambda top: margin_of(top) + RATIO_FRACTION_BITS * OCTAVE, top)
        most = RATIO_BITS * OCTAVE - 1
        log = s.step(
            "ratio_log_cut", lambda log: Mux(log > most, most, log), log, shape=signed(len(log.value))
        )
        ratio, top = s.meet(ex(s, "ratio", log, RATIO_BITS), top)
        return s.step("verdict", lambda top, ratio: Cat(top[: len(reason)], ratio), top, ratio)

    def learn(self, sizes: Timed, shift: Timed, teaches: Timed) -> None:
        lesson = smaller(self._s, "spread_lesson", sizes, self.bounds, VALUE_BITS)
        self._table.write_row(
            self._place, taught(self._s, "new_spread", self._learnt, lesson, shift), teaches
        )

    def _floors(self, start: int, closes: Timed) -> Timed:
        """Those of the last round. It also sums this round's spreads, which give the next floors."""
        s, scale = self._s, self._cfg.floor_scale
        sums = round_sums(s, "spread_sum", self._learnt, closes, len(self._place.value))
        floor_store = SeriesStore(s, "floors", VALUE_BITS, _COUNT)
        floors = floor_store.read(start)
        low = s.product("floor_low", sums.wired(lambda total: total[:_SCALE_BITS]), scale)
        high = s.product("floor_high", sums.wired(lambda total: total[_SCALE_BITS:]), scale)
        new = s.step("new_floor", lambda low, high: high + low[_SCALE_BITS:], low, high)
        floor_store.write(
            s.step(
                "floor_kept", lambda closes, new, old: Mux(closes, saturated(new), old), closes, new, floors
            )
        )
        return floors
