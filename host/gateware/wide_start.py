"""The settings and build limits that a wide core starts with."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...boards.fit import ChipRoom, usual_window
from ...golden.core import WORD_END, WORD_MIN
from ...golden.errors import InputError
from ...golden.wide.in_words import hop_for, hops_in_words, judged_words
from ...golden.wide.settings import LONGEST_PERIOD, USUAL_BINS, HopSettings, WideLimits
from ..settings.settle import Settled
from .limits import USUAL_THRESHOLD, limits_in_words

_SPARE = (
    ("max_window_hops", 16),
    ("max_window", 2047),
    ("max_window_hops", 64),
    ("max_references", 2),
    ("max_hops", 512),
)
_LAST_CURES = ("fewer lanes, bins or references", "a shorter window", "a larger chip")
_NOTICED_CHANGE = 0.1  # of a window that was given


def fitted_with_hops(
    settled: Settled, given_limits: Mapping[str, Any], usual_period: int, room: ChipRoom | None
) -> tuple[HopSettings, WideLimits]:
    """The hop that nobody gave is the shortest that fits."""
    asked, lanes, step = (
        limits_in_words(settled, given_limits),
        settled.asked.lanes or 1,
        settled.front_end.decimate,
    )
    values = {
        "period": max(
            min(usual_period, asked.get("max_period", usual_period)) * step, settled.values.get("window", 0)
        ),
        "bins": min(USUAL_BINS, asked.get("max_bins", USUAL_BINS)),
        "references": min(2, asked.get("max_references", 2)),
        "threshold": USUAL_THRESHOLD,
        **settled.values,
    }
    bins, period = asked.get("max_bins", values["bins"]), judged_words(values)
    window = values["window"] / step if "window" in values else None
    longest = asked.get("max_window", math.inf)
    if "hop" not in values:
        values["hop"] = hop_for(values, lanes, bins, asked.get("max_hops"))
        references = asked.get("max_references", values["references"])
        if room:
            most = room.most_hops(lanes, period, window, bins, references)
            if not most and not window:  # a window of one hop needs the shortest table
                most = room.most_hops(lanes, period, 1, bins, references)
                longest = 1
            if not most:
                raise _too_long(room, lanes, period, window or 1, bins, references)
            values["hop"] = max(values["hop"], hop_for(values, lanes, bins, most))
    if window is None:
        usual = usual_window(period, values["hop"] / step, longest)
        values["window"] = int(usual * step)
    settings = hops_in_words(values, settled.code_range or (WORD_MIN, WORD_END))
    if window and abs(settings.window / window - 1) > _NOTICED_CHANGE:
        settled.warnings.append(
            f"a window is whole hops of {settings.grid.hop * step:,.6g} samples, so {values['window']:,} "
            f"become {settings.window * step:,}"
        )
    return settings, _limits(settings, lanes, asked, room)


def _limits(settings: HopSettings, lanes: int, asked: Mapping[str, int], room: ChipRoom | None) -> WideLimits:
    """Roomy where that is comfortable, and above all behind a link, where the period can change."""
    tight = replace(WideLimits.tight(settings, lanes), **asked)
    tight.check(settings)
    limits = tight
    for name, roomy in _SPARE if room and room.link else _SPARE[:-1]:
        roomier = replace(limits, **{name: max(getattr(limits, name), roomy)})
        if name not in asked and (room is None or room.holds_memories(roomier, comfortably=True)):
            limits = roomier
    if room and not room.holds_memories(limits):
        raise InputError(
            f"{lanes} lanes, {limits.max_hops:,} hops a period and a window of {limits.max_window:,} words, "
            f"with bins {limits.max_bins} and references {limits.max_references}, are too much for the block "
            f"RAMs of {room.board.name}; use {_cures(settings, limits, room)}"
        )
    if room and room.link and "max_period" not in asked:
        return replace(limits, max_period=min(limits.max_hops * limits.max_window, LONGEST_PERIOD))
    return limits


def _cures(settings: HopSettings, limits: WideLimits, room: ChipRoom) -> str:
    sizes = settings.period, settings.window, limits.max_bins, limits.max_references
    cures = []
    if (hops := room.most_hops(limits.lanes, *sizes)) and hops < limits.max_hops:
        cures.append(f"a --hop of {math.ceil(settings.period / hops):,} words")
    if room.link and replace(room, link=False).most_hops(limits.lanes, *sizes):
        cures.append("--no-link")
    return ", or ".join([*cures, *_LAST_CURES])


def _too_long(
    room: ChipRoom, lanes: int, period: float, window: float, bins: int, references: int
) -> InputError:
    halvings = (1 << n for n in range(1, 32) if period / (1 << n) >= window)
    factor = next((n for n in halvings if room.most_hops(lanes, period / n, window / n, bins, references)), 0)
    cures = [f"--decimate {factor} on a board's own input"] * bool(factor)
    return InputError(
        f"a period of {period:,.10g} words does not fit the wide core on {room.board.name} at any hop, with "
        f"lanes {lanes}, bins {bins} and references {references}; use {', or '.join([*cures, *_LAST_CURES])}"
    )
