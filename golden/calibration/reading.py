"""Which part of a recording the settings are fitted to."""

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from .draft import Draft
from .excerpt import Excerpt, spread_starts
from .locate import holds_the_pattern, where_it_repeats

_USUAL_WORDS, _WORDS_FOR_A_RATE, _MOST_WORDS = 1 << 22, 1 << 24, 1 << 25
_USUAL_SAMPLES = 1 << 25
_MOST_PERIODS = 2048
_PERIODS_A_STRETCH = 40
_MOST_STRETCHES = 4
_FEWEST_PERIODS_IN_A_RUN = 6


def excerpt_for(draft: Draft) -> Excerpt:
    excerpt = _excerpt(draft, [(0, draft.samples)])
    if holds_the_pattern(excerpt, draft.words("period")):
        return excerpt
    return _where_it_repeats(draft) or excerpt


def _where_it_repeats(draft: Draft) -> Excerpt | None:
    period, step = draft.words("period"), draft.front_end.decimate
    runs = where_it_repeats(draft.read, draft.samples, draft.front_end, period)
    runs = [
        run for run in runs[:_MOST_STRETCHES] if run[1] - run[0] >= _FEWEST_PERIODS_IN_A_RUN * period * step
    ]
    if not runs:
        return None
    draft.where = f"; idle periods left out, as the signal is near samples {runs[0][0]:,} to {runs[0][1]:,}"
    return _excerpt(draft, runs)


def _excerpt(draft: Draft, runs: list[tuple[int, int]]) -> Excerpt:
    """All of the `runs` of samples if they are short, else stretches from all over the longest."""
    period, step = draft.words("period"), draft.front_end.decimate
    words = min(_USUAL_WORDS, _USUAL_SAMPLES // step, max(_MOST_PERIODS * period, _USUAL_WORDS // 4))
    if "threshold" in draft.open:
        needed = (draft.settings["references"] + 2) * period
        if min(needed, draft.samples // step) > _MOST_WORDS:
            raise InputError(
                f"a period of {period:,} values is too long to find a threshold for; "
                f"give --threshold, or --decimate {step << math.ceil(math.log2(period / (1 << 20)))}"
            )
        if "false_alarm_every" in draft.settings:
            words = min(_WORDS_FOR_A_RATE, 4 * _USUAL_SAMPLES // step)
        words = max(words, min(_PERIODS_A_STRETCH * period, _WORDS_FOR_A_RATE * 3 // 4), needed)
    (first, end), total = runs[0], sum(end - first for first, end in runs)
    if total <= words * step or end - first <= words * step:
        parts = [
            Excerpt.take(draft.read, draft.front_end, [a], b - a)
            for a, b in (runs if total <= words * step else runs[:1])
        ]
        stretches = [part.stretches[0] + np.float32(part.origin - parts[0].origin) for part in parts]
        return replace(parts[0], stretches=stretches, starts=[part.starts[0] for part in parts])
    count = min(max(words // (_PERIODS_A_STRETCH * period), 1), _MOST_STRETCHES)
    length = words // count * step
    starts = [first + start for start in spread_starts(end - first, length, count, period * step)]
    if first < draft.active_at < end:
        active = min(draft.active_at, end - length) // (period * step) * period * step
        starts[int(np.argmin(np.abs(np.array(starts) - active)))] = active
    return Excerpt.take(draft.read, draft.front_end, starts, length)
