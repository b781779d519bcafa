"""Finds the range, the histogram, the references and the threshold, once the period is known."""

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..wide.settings import USUAL_BINS
from . import shape
from .draft import Draft
from .hopping import by_hops
from .levels import Levels
from .patterns import as_patterns
from .reading import excerpt_for
from .references import most_references, rare_form, recurrence, with_enough_references
from .syncing import pins_of, with_sync
from .threshold import QUIET_PERIODS, Threshold
from .trial import Trial
from .view import View
from .waveform import as_a_waveform

_RAISED = 4
_ROUNDING = 1e-5  # of the level: what float32 I/Q leaves on a constant envelope


def fit(draft: Draft, iq: bool) -> None:
    settings, step = draft.settings, draft.front_end.decimate
    period, window = draft.words("period"), draft.words("window")
    excerpt = excerpt_for(draft)
    levels = Levels.of(excerpt, _ROUNDING * iq) if "range" in draft.open else None
    least = 0.0 if settings["measure"] in ("amplitude", "power") else -math.inf
    if levels:
        # A given threshold was chosen under the plain range, and would not suit another.
        bins = settings.get("bins", shape.first_bins(window)[0])
        roomy = levels.with_headroom(bins, least) if "threshold" in draft.open else levels
        if 0 < settings.get("dither", 0) < bins - 2:
            roomy = levels.widened(settings["dither"], bins)
        draft.choose("range", roomy.range, roomy.reason)
    low, high = settings["range"]
    codes = high - low if excerpt.whole_numbers else math.inf
    draft.choose(
        "bins", *shape.first_bins(window, math.inf if draft.has_hops and codes > USUAL_BINS else codes)
    )
    references = settings["references"]
    if len(excerpt.stretches[0]) < references * period + window:
        return  # only with a given threshold, which needs no trial

    view = with_sync(draft, View(excerpt, dict(settings), draft.loop, pins=pins_of(draft, excerpt)))
    of_a_waveform, plain = None, view.framing.is_idle
    if draft.patterns:
        view, of_a_waveform = as_patterns(draft, view)
    if not plain and "threshold" not in draft.open:
        return
    trial = view.trial
    if "threshold" in draft.open:
        if not draft.patterns:
            trial = _tuned(draft, trial, levels if plain else None, least, plain=plain)
        if not (draft.patterns or settings.get("frame_boundaries")):  # there, unlike windows are sought
            trial, of_a_waveform = as_a_waveform(draft, view.changed(**settings), trial, levels, iq)
        if draft.has_hops and not draft.patterns:
            trial, of_a_waveform = by_hops(draft, trial, of_a_waveform)
        _find_threshold(draft, trial, of_a_waveform)
    if hidden := recurrence(trial, settings["threshold"]):
        draft.warnings.append(
            f"the {trial.references} references hide something that recurs: {hidden.count:,} of "
            f"{hidden.out_of:,} periods differ from the one before but match an earlier one, most often "
            f"near sample {hidden.phase * step:,} of the period; --references 1 shows it"
        )


def _tuned(draft: Draft, trial: Trial, levels: Levels | None, least: float, *, plain: bool) -> Trial:
    """Settles the references and the histogram, each of which bears on the other.

    Unless the trial is `plain`, its words were dithered or synced for their bins and range, so those stay.
    """
    step = draft.front_end.decimate
    periods = draft.samples / step / trial.period
    free_references = "references" in draft.open and trial.references == 2
    free = {"free_window": "window" in draft.open, "free_bins": plain and "bins" in draft.open}
    reason, edges = "", dict[str, str]()
    if free_references:
        # A level that wanders over an edge would pass for several forms, so the edges come first.
        trial, edges = shape.quietest(trial, levels, least, free_window=False, free_bins=False)
        trial, reason = with_enough_references(trial, periods)
    tuned, reasons = shape.quietest(trial, levels, least, **free)
    if free_references and shape.is_loud(tuned) and (most := most_references(trial, periods)) > 2:
        # Jitter and data together can fill the score's scale, so that neither cure helps alone.
        both, why = shape.quietest(replace(trial, references=most), levels, least, **free)
        if why and not shape.is_loud(both):
            (tuned, reason), reasons = with_enough_references(replace(both, references=2), periods), why
    if (window := draft.in_whole_hops(tuned.window * step) // step) != tuned.window:
        tuned = replace(tuned, window=min(window, tuned.period))
    if reason:
        draft.choose("references", tuned.references, reason)
    found = {"window": tuned.window * step, "bins": tuned.bins, "range": tuned.range}
    for name, reason in (edges | reasons).items():
        draft.choose(name, found[name], reason)
    return tuned


def _raised_by_drift(trial: Trial) -> float:
    """How many times more the periods score in a loud part of the signal than in the quietest."""
    peaks = trial.peaks[trial.active]
    if (count := min(len(peaks) // 16, 16)) < 3:
        return 1
    usual = [np.median(part) for part in np.array_split(peaks, count)]
    return float(np.percentile(usual, 85) / max(min(usual), trial.trusted_least))


def _find_threshold(draft: Draft, trial: Trial, of_a_waveform: Threshold | None) -> None:
    step = draft.front_end.decimate
    if (every := draft.settings.get("false_alarm_every")) is not None:
        if every < 4 * trial.window * step:
            raise InputError(
                f"--false-alarm-every is only {every:,} samples; give at least four windows "
                f"({4 * trial.window * step:,} samples)"
            )
        threshold = trial.threshold_for_rate(every / step, clean=draft.clean)
        if rare_form(trial, threshold.value) is not None:  # its alarms are false ones too
            threshold = trial.threshold_for_rate(every / step, clean=True)
    else:
        quiet_for = max(QUIET_PERIODS, 100 * draft.samples / step / trial.period)
        threshold = of_a_waveform or trial.threshold(clean=draft.clean, quiet_for=quiet_for)
    idle = int(np.sum(trial.rows >= trial.references) - trial.active.sum())
    aside = (
        f"; {idle:,} idle periods left out"
        if idle > trial.active.sum() / 10 and "idle" not in draft.where
        else ""
    )
    draft.choose("threshold", threshold.value, threshold.reason + aside + draft.where)
    if (raised := _raised_by_drift(trial)) > _RAISED:
        draft.warnings.append(
            f"drift has pushed the threshold up to {raised:.0f} times what the quietest part of the "
            "signal calls for, so small faults will be missed; if the period wanders, use --sync"
        )
    if threshold.value > trial.highest_score / 2:
        draft.warnings.append(
            f"healthy periods differ so much that only gross faults can pass the threshold (the highest "
            f"possible score is {trial.highest_score:.3g}); check --period, or try another --measure"
        )
    elif (phase := rare_form(trial, threshold.value)) is not None:
        draft.warnings.append(
            f"the signal carries data near sample {phase * step:,} of the period, so events there may be "
            "healthy forms that no reference happened to hold"
        )
    if trial.active.sum() < 3:
        draft.warnings.append(
            "the threshold rests on fewer than three periods, and a fault in them would raise it; "
            "give --threshold, or clean data with --train"
        )
    elif draft.clean and trial.threshold(clean=True).value > 3 * trial.threshold().value:
        draft.warnings.append(
            "a few periods of the training data score far above the rest, and they set the threshold; "
            "scan that data to check that it is clean"
        )
