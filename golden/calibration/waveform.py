"""The settings of a signal that has a shape, and little noise to hide it."""

import numpy as np

from .contest import Contest
from .draft import Draft
from .excerpt import Excerpt
from .levels import Levels
from .threshold import Threshold
from .trial import Trial
from .view import View

_LONGEST_NOISY_WAVEFORM = 2048
_FEWEST_TRUSTED = 8


def as_a_waveform(
    draft: Draft, view: View, trial: Trial, levels: Levels | None, iq: bool
) -> tuple[Trial, Threshold | None]:
    """Noise fills the bins by itself. A signal with little needs other settings, and earns more trust."""
    extent, threshold = levels or Levels.of(view.excerpt), None
    why = {
        "dither": "the noise spreads each level over several bins by itself",
        "sync": "the period is steady",
    }
    if _is_waveform(view.excerpt, extent, trial, iq):
        contest = Contest(draft, view, extent, iq=iq)
        winner = contest.winner() if levels else None
        why = dict.fromkeys(why, "too few periods, or too long ones, to try it on")
        if winner:
            why = {
                "dither": "it would not show faults better",
                "sync": "an edge would not show faults better",
            }
            view = winner.look.view
            trial = view.trial
            for name, (value, reason) in winner.look.found.items():
                draft.choose(name, value, reason)
            if winner.look.found and 2 * draft.settings["window"] < draft.settings["period"]:
                draft.choose(
                    "event_gap",
                    draft.settings["period"] // 2,
                    "half a period, so that one fault is one event",
                )
        if winner or trial.active.sum() >= _FEWEST_TRUSTED:
            threshold = contest.threshold(view, winner)
    if "dither" not in draft.settings and draft.may_pick("dither"):
        draft.choose("dither", 0, why["dither"])
    if "sync" not in draft.settings and draft.may_pick("sync") and "period" in draft.open:
        draft.choose("sync", "free", why["sync"])
    return trial, threshold


def _is_waveform(excerpt: Excerpt, levels: Levels, trial: Trial, iq: bool) -> bool:
    """As against a noise-like signal that repeats as well as noise can."""
    values = max((stretch[: 1 << 18] for stretch in excerpt.stretches), key=np.std)
    noise = np.median(np.abs(np.diff(values, 2))) if len(values) > 2 else 0
    if iq and len(values) > 2 * trial.period:  # a carrier's content may be random, however smooth it is
        noise = max(noise, np.percentile(np.abs(values[trial.period :] - values[: -trial.period]), 75) / 2)
    smooth = noise < (levels.high - levels.low) / 16
    loud = trial.threshold().floor > 10 * trial.noise_score
    return bool(smooth or loud or not (iq or trial.period > _LONGEST_NOISY_WAVEFORM))
