"""Groups events that recur at one place in the period, or in a rhythm of their own.

Each search bounds the chance that unrelated events fall so well, over all that it tries.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

MOST_EVENTS = 1000
_CHANCE = 1e-3
_FEWEST = 3
_WIDTHS = (1, 1 / 4, 1 / 16)  # of the window: how closely starts must agree
_MOST_DRIFTS = 64
_PARTNERS = 6  # the next events that are tried as a rhythm's second beat
_MOST_BEATS = 3  # from one event of a rhythm to its next, since some stay under the threshold


class Group(NamedTuple):
    starts: list[int]
    place: int | None
    """How far into its period the first one starts, where all share that place."""
    every: float | None
    """The distance between them, where they keep a rhythm."""

    def scaled(self, stride: int) -> "Group":
        starts = [start * stride for start in self.starts]
        return Group(starts, self.place and self.place * stride, self.every and round(self.every * stride, 1))


def recurring(
    starts: Sequence[int], period: float, window: int, place_of: Callable[[int], int] | None = None
) -> list[Group]:
    """The largest group first. Without `place_of`, periods follow each other from 0 by the count."""
    widths = [max(min(window, period / 8) * share, 1) for share in _WIDTHS]
    place, left, groups = place_of or (lambda start: int(start % period)), sorted(starts), []

    def take(members: list[int], every: float | None, one_place: bool) -> None:
        nonlocal left
        left = sorted(set(left) - set(members))
        groups.append(Group(members, place(members[0]) if one_place else None, every))

    def take_rhythms(grain: float) -> None:
        for members, every in _rhythms(left, widths, grain):
            places = np.array([place(start) for start in members])
            steps = (np.diff(places) + period / 2) % period - period / 2
            take(
                members,
                every,
                one_place=bool(abs(steps.sum()) <= max(widths[0], np.ptp(members) / period / 2)),
            )

    # A long rhythm meets many places again and again, so it goes first. But events at one place can only fall
    # whole periods apart, so it must be clear even on that grain.
    take_rhythms(grain=period)
    while members := _at_one_place(left, [place(start) for start in left], period, widths, not place_of):
        gaps = np.diff(members)
        take(members, float(gaps.mean()) if np.ptp(gaps) <= 2 * widths[0] else None, one_place=True)
    take_rhythms(grain=0)
    return sorted(groups, key=lambda group: (-len(group.starts), group.starts[0]))


def _at_one_place(
    starts: list[int], places: list[int], period: float, widths: list[float], may_drift: bool
) -> list[int]:
    """The true period may differ from the count by half a sample, so a place may drift by that."""
    if (total := len(starts)) < _FEWEST:
        return []
    frames = (np.array(starts) - starts[0]) / period
    for width in widths:
        sides = min(int(frames[-1] / width), _MOST_DRIFTS) if may_drift else 0
        best = np.empty(0, int)
        for drift in sorted(np.arange(-sides, sides + 1) / (2 * sides or 1), key=abs):
            found = _crowd((places - drift * frames) % period, period, width)
            best = found if len(found) > len(best) else best
        if (size := len(best)) >= _FEWEST:
            members = sorted(starts[index] for index in best)
            ways = (2 * sides + 1) * size * math.comb(total, size)
            log_chance = math.log(ways) + (size - 1) * math.log((width + 1) / period)
            if log_chance - math.log(_spacings(members, period)) < math.log(_CHANCE):
                return members
    return []


def _spacings(members: list[int], period: float) -> int:
    """Where they lie evenly: the number of ways in which they could have lain between the first and last."""
    gaps = np.rint(np.diff(members) / period).astype(int)
    return 1 if np.ptp(gaps) or not gaps[0] else math.comb(int(gaps.sum()) - 1, len(gaps) - 1)


def _crowd(places: np.ndarray, period: float, width: float) -> np.ndarray:
    """The indices of the most places within `width`, where few others lie near.

    Events that merely favour a wider part of the period, such as its burst, make no crowd.
    """
    order = np.argsort(places)
    ordered = places[order]
    around = np.concatenate([ordered - period, ordered, ordered + period])
    reach = min(2 * width, (period - width) / 2)
    sizes = np.searchsorted(around, ordered + width, "right") - np.searchsorted(around, ordered)
    near = np.searchsorted(around, ordered + width + reach) - np.searchsorted(around, ordered - reach) - sizes
    sizes[3 * near > sizes] = 0
    first = int(sizes.argmax())
    return order[np.arange(first, first + sizes[first]) % len(order)]


def _rhythms(starts: list[int], widths: list[float], grain: float) -> list[tuple[list[int], float]]:
    tries = sum(min(_PARTNERS, later) for later in range(len(starts) - 1)) * len(widths)
    rhythms = []
    taken: set[int] = set()
    for first in range(len(starts) - 2):
        seconds = [n for n in range(first + 1, min(first + 1 + _PARTNERS, len(starts))) if n not in taken]
        if first in taken:
            continue
        chains = (_chain(starts, first, second, width, grain) for second in seconds for width in widths)
        clear = [chain for chain in chains if chain[2] * tries < _CHANCE and taken.isdisjoint(chain[0])]
        if clear:
            members, every, _ = max(clear, key=lambda chain: len(chain[0]))
            taken.update(members)
            rhythms.append(([starts[n] for n in members], every))
    return rhythms


def _chain(
    starts: list[int], first: int, second: int, width: float, grain: float
) -> tuple[list[int], float, float]:
    """Follows the beat that two events set: the indices on it, its length, and the chance of so many."""
    members, beats, chance = [first, second], 1, 1.0
    while True:
        last = members[-1]
        every = (starts[last] - starts[first]) / beats
        for ahead in range(1, _MOST_BEATS + 1):
            due = starts[last] + ahead * every
            found = bisect_left(starts, due - width, last + 1)
            if found < len(starts) and starts[found] <= due + width:
                break
        else:
            return members, every, chance
        # Events come in showers, so their density is taken from this very stretch.
        step_chance = (found - last) * ahead * max(2 * width + 1, grain) / every
        if step_chance > 1 / 2 and (len(members) == 2 or chance * step_chance > 1 / 2):
            return members, every, chance
        members.append(found)
        beats, chance = beats + ahead, chance * min(step_chance, 1)
