"""`track` sync's search for the phase, as `golden.mask.tracker.PhaseSearch` does it."""

from operator import and_, gt, sub
from typing import Any

from amaranth import Cat, Mux, Signal

from ...golden.mask.channels import VALUE_BITS
from ...golden.mask.learnt import MEANS
from ...golden.mask.tracker import SHIFTS
from ..core import Ram
from ..stages import delayed
from .rounds import Round
from .schedule import Schedule, Timed, series
from .sums import round_sums
from .table import Table

_HALF = SHIFTS // 2


class Search:
    """Tries a shift a clock: 0 and up, then -1 and down. A hop that `jumps` belongs at `best_place`."""

    def __init__(
        self, s: Schedule, cfg: Any, size: Ram, place: Timed, level: Timed, *, now: Round, tracking: Any
    ) -> None:
        self._s, self._cfg, self._place = s, cfg, place
        self._levels = Table(s, "levels", size, range(MEANS, MEANS + 1), cleared=True)
        places = self._places(now.odd)
        gap = s.step("level_gap", sub, level, self._levels.read(places))
        distance = s.step("distance", abs, gap, shape=VALUE_BITS)
        costs = round_sums(s, "cost", distance, now.closes, len(place.value))
        bits = len(costs.value)

        # Of equal costs the lowest shift wins, so on the way down a tie is enough.
        downwards = s.during(costs.start + _HALF, _HALF)
        placed = costs.wired(lambda cost: Cat(cost, s.moved(places, costs.start).value))
        best = s.best("cheapest", lambda a, b: Cat(~downwards, a[:bits]) < Cat(downwards, b[:bits]), placed)
        lowest, self.best_place = best.wired(lambda b: b[:bits]), best.wired(lambda b: b[bits:])
        contrast = s.step("contrast", sub, s.best("dearest", gt, costs), lowest, shape=bits)
        deciding = now.closes.wired(lambda closes: closes & tracking)
        self.absent = self._is_absent(contrast, s.step("weighing", and_, deciding, now.odd), now.unrest)

        bar = s.step("bar", lambda cost: (cost << 3) - cost, s.held(costs.part(0)))
        better = s.step("better", lambda lowest, bar: lowest << 3 < bar, lowest, bar)
        may_jump = s.step(
            "may_jump",
            lambda deciding, first, unrest, armed: deciding & ~first & ((unrest >= 2) | ~armed),
            *(deciding, now.first, now.unrest, now.armed),
        )
        self.jumps = s.step(
            "jumps", lambda may, better, absent: may & better & ~absent, may_jump, better, self.absent
        )

    def learn(self, level: Timed, teaches: Timed) -> None:
        self._levels.write(self._place, level, teaches)

    def _places(self, odd: Timed) -> Timed:
        s, hops = self._s, self._cfg.hops
        wide = delayed(s.m, hops + (SHIFTS - 1) >> SHIFTS.bit_length() - 1, name="wide_stride")
        up = s.step("stride_up", lambda odd: Mux(odd, wide, 1), odd, shape=len(hops))
        down = s.step("stride_down", lambda up: hops - up, up, shape=len(hops))
        start = self._place.start
        upwards = self._walk("upwards", start, _HALF, up, down)
        downwards = self._walk("downwards", start + _HALF - 1, _HALF + 1, down, up)
        return s.chain("tried_place", len(self._place.value), [upwards, downwards.part(1, _HALF)])

    def _walk(self, name: str, start: int, items: int, stride: Timed, rest: Timed) -> Timed:
        """The hop's place and each `stride` from it, round the period. `rest` is the period less a stride."""
        s = self._s
        first = s.moved(self._place, start).value
        forward, back = (s.moved(each, start + 1, items).value for each in (stride, rest))
        at = Signal(len(first), name=name, reset_less=True)
        wrapped = at - back
        s.m.d.sync += at.eq(Mux(s.at(start), first, Mux(wrapped[-1], at + forward, wrapped)))
        return series(at, start + 1, items)

    def _is_absent(self, contrast: Timed, weighing: Timed, unrest: Timed) -> Timed:
        s = self._s
        usual = s.kept("usual_contrast", len(contrast.value), contrast.start - SHIFTS)
        calm = s.step("calm", lambda weighing, unrest: weighing & (unrest == 0), weighing, unrest)
        s.keep(usual, s.step("next_contrast", Mux, calm, contrast, usual))
        faint = s.step("faint", lambda contrast, usual: contrast << 2 < usual, contrast, usual)
        was_absent = s.kept("was_absent", 1, faint.start)
        absent = s.step(
            "absent",
            lambda weighing, unrest, faint, was: Mux(weighing, (unrest >= 3) & faint, was),
            *(weighing, unrest, faint, was_absent),
        )
        s.keep(was_absent, absent)
        return absent
