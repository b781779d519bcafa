"""The ways of looking at a waveform that calibration tries: measure, bins, dither, sync and window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .draft import Draft
from .levels import Levels
from .references import NO_ECHO
from .shape import USUAL_WINDOW
from .syncing import Found, edge_sync
from .view import View

_FEWEST_CODES = 64
_BINS = 16
_SHORTEST_WINDOW = 16
_MOST_MISTIMED = 0.1
_STEADY_WORDS = 3  # a tolerance that rounding alone calls for

_DITHERED = "with so little noise, a level that moves a little would jump from bin to bin"
_SLOPED = "changes from sample to sample show faults best, and the level itself may wander"
_SYNCED = "the period wanders, so each one starts at the signal's own edge"


@dataclass(frozen=True)
class Look:
    view: View
    found: Found
    """What it changes of the plain settings, and why."""

    def but(self, found: Found) -> "Look":
        view = self.view.changed(**{name: value for name, (value, _) in found.items()})
        if "window" in found and view.settings["window"] > view.settings["period"]:
            return self.but({"window": (view.settings["period"], "the whole period")})
        return Look(view, self.found | found)


def has_fine_levels(levels: Levels) -> bool:
    """A few codes stay where they are: they do not drift, and need no dither."""
    return not levels.whole_numbers or levels.high - levels.low >= _FEWEST_CODES


def looks_at(draft: Draft, plain: View, levels: Levels) -> list[Look]:
    """All that the user left open, free and with sync; the likeliest first."""
    start = Look(plain, {})
    # A bin's edge may have passed for data.
    if "references" in draft.open and plain.settings["references"] > 2:
        start = start.but({"references": (2, NO_ECHO)})
    groups = [[start]]
    if has_fine_levels(levels):
        dithers = (4, 0, 2) if draft.may_pick("dither") else (draft.settings.get("dither", 0),)
        groups = [[*(_binned(draft, start, levels, dither) for dither in dithers), start]]
        if "bins" in draft.open and 0 in dithers and has_two_levels(levels):
            groups[0][1:1] = [start.but(found) for found in _around_two_levels(levels)]
        if draft.may_pick("measure") and plain.settings["measure"] == "value":
            sloped = replace(start, view=replace(start.view, differences=True)).but(
                {"measure": ("slope", _SLOPED)}
            )
            slopes = Levels.of(sloped.view.measured)
            groups.append([_binned(draft, sloped, slopes, dither) for dither in dithers[-2:]])
    looks = []
    for group in groups:
        sync = _sync_for(draft, group[0].view)
        for look in group:
            looks += [look.but(sync), look] if sync else [look]
    return looks


def windows(draft: Draft, *parts: int, longest: int = USUAL_WINDOW) -> Iterator[Found]:
    """Windows of which a period holds so many."""
    if "window" not in draft.open:
        yield {}
        return
    period, step = draft.words("period"), draft.front_end.decimate
    shortest = min(int(np.clip(period // 4, _SHORTEST_WINDOW // 2, _SHORTEST_WINDOW)), period)
    lengths = (max(min(period // part, longest), shortest) * step for part in parts)
    for words in dict.fromkeys(draft.in_whole_hops(length) // step for length in lengths):
        share = "the whole period" if words == period else f"about 1/{period / words:.0f} of the period"
        yield {"window": (words * step, f"{share}, the length at which faults stand out most")}


def _binned(draft: Draft, look: Look, levels: Levels, dither: float) -> Look:
    bins = _BINS if "bins" in draft.open else look.view.settings["bins"]
    if "dither" in draft.open:
        dither = min(dither, bins // 4)
    levels = levels.widened(dither, bins) if 0 < dither < bins - 2 else levels.with_headroom(bins)
    found: Found = {
        "bins": (bins, "fine enough for small changes of a waveform"),
        "range": (levels.range, levels.reason),
    }
    return look.but(draft.left_open(found | ({"dither": (dither, _DITHERED)} if dither else {})))


def _around_two_levels(levels: Levels) -> list[Found]:
    """With no edge near either level, noise and drift count for nothing."""
    upper = levels.sample > (levels.low + levels.high) / 2
    if upper.all() or not upper.any():
        return []
    low, high = float(np.median(levels.sample[~upper])), float(np.median(levels.sample[upper]))
    centred = replace(levels, low=low - 0.75 * (high - low), high=high + 0.75 * (high - low))
    return [
        {
            "bins": (5, "one for each of the two levels, and one below, between and above them"),
            "range": (centred.range, "puts each level in the middle of its bin"),
        },
        {
            "bins": (2, "one for each of the two levels, since noise or jitter would hide finer faults"),
            "range": (levels.range, levels.reason),
        },
    ]


def has_two_levels(levels: Levels) -> bool:
    from_middle = np.abs(levels.sample - (levels.low + levels.top) / 2)
    return bool(np.mean(from_middle < (levels.top - levels.low) / 12) < 0.03)


def _sync_for(draft: Draft, view: View) -> Found | None:
    if not (draft.may_pick("sync") and "period" in draft.open) or not (found := edge_sync(draft, view)):
        return None
    period = draft.settings["period"]
    steady = found["sync_tolerance"][0] <= _STEADY_WORDS * draft.front_end.decimate
    sync = {"sync": ("edge", _SYNCED), **draft.left_open(found)}
    mistimed = Look(view, {}).but({**sync, "window": (2 * draft.front_end.decimate, "")}).view.mistimed_share
    if steady or abs(found["period"][0] - period) > period / 8 or mistimed > _MOST_MISTIMED:
        return None
    return sync
