"""What a hop changes: the period keeps its fraction, and the threshold rests on the scores of the hops.

The search for the histogram and the references goes by the score at every word, at the nearest whole period.
"""

import math
from dataclasses import replace

from .draft import Draft
from .threshold import Threshold, threshold_above_the_tail
from .trial import Trial

_SURVEYED = 1 << 22
_NOTICED = 0.05
_LEAST_DOUBT = 0.03
_MISSED_BY_HOPS = 2  # noise alone peaks about a third higher at every word than at the hops' ends


def with_fraction(length: float, samples: int) -> float:
    """A measured period, to as many places as it is known; the fewer periods showed it, the fewer."""
    doubt = max(length / min(samples, _SURVEYED) / 2, _LEAST_DOUBT)
    return round(length) if abs(length - round(length)) <= doubt else round(length, 2 if doubt < 0.05 else 1)


def complete(draft: Draft) -> None:
    """Gives the period its fraction back. A given window stays as it was given."""
    draft.fit_to_hops()
    settings, hops, step = draft.settings, draft.hops(), draft.front_end.decimate
    window, hop = settings["window"], hops.grid.hop * step
    settings.setdefault("event_gap", window)
    settings |= draft.exact_settings | {"window": draft.given.get("window", window)}
    for name in ("period", "hop"):  # a time, multiplied by the rate, ends in stray digits
        length = round(settings[name], 9)
        settings[name] = length if length % 1 else int(length)
    if "window" in draft.open:
        draft.reasons["window"] = f"{hops.window_hops:,} hop{'s' * (hops.window_hops > 1)}" + (
            f"; {draft.reasons['window']}" if hops.window_hops > 1 else ", the least that a window holds"
        )
    if abs(settings["window"] - window) > _NOTICED * window + step:
        draft.warnings.append(
            f"a window is a whole number of hops, so {settings['window']:,} samples are rounded to {window:,}"
        )
    if abs(settings["hop"] - hop) > _NOTICED * hop:
        draft.warnings.append(
            f"a period is a whole number of hops, here {hops.hops:,}, so each is {hop:,.6g} samples long"
        )


def by_hops(draft: Draft, trial: Trial, of_a_waveform: Threshold | None) -> tuple[Trial, Threshold | None]:
    """The trial that the threshold is to rest on, and the threshold of a waveform under it.

    What an edge scores depends on where the hops end, and that differs from one start of a signal to the
    next. So a signal with a shape is tried with a hop ending at every word.
    """
    hopped = replace(trial, hops=draft.hops())
    if of_a_waveform is None and trial.threshold().floor <= _MISSED_BY_HOPS * hopped.threshold().floor:
        return hopped, None
    assert hopped.hops
    if hopped.hops.grid.is_whole:  # a hop then scores what its last word does
        return trial, of_a_waveform
    finest = replace(trial, hops=draft.hops(hop=draft.front_end.decimate))
    if of_a_waveform is None:
        return finest, None
    least = of_a_waveform.value + math.log2(math.e) / trial.window  # a window may hold one word more
    return finest, threshold_above_the_tail(finest.peaks[finest.active], least, clean=draft.clean)
