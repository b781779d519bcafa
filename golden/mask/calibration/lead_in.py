"""Finds where the pattern begins. A mask that has learnt the silence before it takes long to unlearn that."""

import numpy as np

from ...calibration.excerpt import Excerpt, Read
from ...calibration.locate import outlines
from ...frontend import FrontEnd

_WORDS_AT_A_TIME = 1 << 22
_IN_A_ROW = 3  # periods, so that a burst is not taken for the pattern
_IDLE = 1 / 7  # of the pattern's swing


def lead_in(read: Read, samples: int, front_end: FrontEnd, period: float, shown_from: int) -> int:
    """The idle samples at the start, as whole words. The pattern shows soon after sample `shown_from`."""
    words = front_end.words_in(round(period))
    length, rows = words * front_end.decimate, max(_WORDS_AT_A_TIME // words, _IN_A_ROW)

    def swings(start: int) -> np.ndarray:
        """For each period from `start`, the least swing of its outline and those of the next few."""
        count = min((rows + _IN_A_ROW - 1) * length, samples - start)
        (values,) = Excerpt.take(read, front_end, [start], count).stretches
        if len(spreads := outlines(values, words)[1]) < _IN_A_ROW:
            return np.zeros(0)
        return np.lib.stride_tricks.sliding_window_view(spreads, _IN_A_ROW).min(axis=1)

    shown = swings(shown_from)
    for start in range(0, samples, rows * length):
        here = shown if start == shown_from else swings(start)
        if len(lively := np.flatnonzero(here >= _IDLE * shown.max(initial=0))):
            begin = start + int(lively[0]) * length
            return begin and begin + length  # the first lively period may be so in part only
    return 0
