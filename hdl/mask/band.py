"""A place's visits and means, and how far a hop's values lie outside the band round them."""

from collections.abc import Mapping
from operator import add, sub
from typing import Any

from amaranth import Mux

from ...golden.mask.channels import VALUE_BITS
from ...golden.mask.learnt import HISTOGRAM, MEANS, MOST_VISITS, VISITS
from ...golden.mask.settings import WHOLE_JITTER
from ..core import Ram
from ..stages import delayed
from .arithmetic import clipped, larger, smaller, taught
from .config import EXCESS, VALUES
from .schedule import Schedule, Timed
from .table import Table


def place_after(s: Schedule, cfg: Any, place: Timed) -> Timed:
    last = delayed(s.m, cfg.places - 1, name="last_place")
    return s.step("place_after", lambda at: Mux(at == last, 0, at + 1), place, shape=len(place.value))


class Band:
    """Reads the row of `place` and those of its neighbours."""

    def __init__(self, s: Schedule, cfg: Any, sizes: Mapping[str, Ram], place: Timed) -> None:
        self._s, self._cfg, self._place = s, cfg, place
        self._visits = Table(s, "visits", sizes["visits"], range(VISITS, MEANS), cleared=True)
        self._means = Table(s, "means", sizes["means"], range(MEANS, HISTOGRAM))
        bits = len(place.value)
        before = s.step("place_before", lambda at: Mux(at == 0, cfg.places, at) - 1, place, shape=bits)
        places = [place, before, place_after(s, cfg, place)]
        visits = self._visits.read(s.chain("visited_places", bits, places))
        self.visits = s.held(visits.part(0))

        rows = [
            self._means.row_addresses(at, VALUES, before.start + 1 + n * VALUES)
            for n, at in enumerate(places)
        ]
        means = self._means.read(s.chain("mean_addresses", len(rows[0].value), rows))
        self.means = means.part(0, VALUES)
        self.before, self.after = (
            s.step(
                name,
                Mux,
                s.held(visits.part(n).wired(lambda v: v.any())),
                means.part(n * VALUES, VALUES),
                self.means,
            )
            for n, name in ((1, "mean_before"), (2, "mean_after"))
        )

    def excess(self, values: Timed, known: Timed) -> Timed:
        s = self._s
        rise = s.step("rise", sub, larger(s, "highest_mean", self.before, self.after), self.means)
        fall = s.step("fall", sub, self.means, smaller(s, "lowest_mean", self.before, self.after))
        miss = s.step("miss", sub, values, self.means)
        over = s.step("over", sub, miss, self._room("room_above", rise))
        under = s.step("under", add, miss, self._room("room_below", fall))
        return s.step(
            "excess",
            lambda known, over, under: Mux(known, Mux(~over[-1], over, Mux(under[-1], under, 0)), 0),
            *(known, over, under),
            shape=EXCESS,
        )

    def learn(self, values: Timed, excess: Timed, bounds: Timed, shift: Timed, teaches: Timed) -> Timed:
        """Returns the new means."""
        s = self._s
        nearest = s.step("nearest", sub, values, excess, shape=VALUE_BITS)
        lesson = s.step("mean_lesson", add, nearest, clipped(s, "bounded", excess, bounds), shape=VALUE_BITS)
        means = taught(s, "new_mean", self.means, lesson, shift)
        start = max(means.start, teaches.start + 1)
        self._means.write(self._means.row_addresses(self._place, VALUES, start), means, teaches)
        visits = s.step("new_visits", lambda visits: visits + (visits != MOST_VISITS), self.visits)
        self._visits.write(self._place, visits, teaches)
        return means

    def _room(self, name: str, reach: Timed) -> Timed:
        reach = reach.wired(lambda reach: Mux(reach[-1], 0, reach[:VALUE_BITS]))
        room = self._s.product(name, reach, self._cfg.jitter)
        return room.wired(lambda room: room[WHOLE_JITTER.bit_length() - 1 :][:VALUE_BITS])
