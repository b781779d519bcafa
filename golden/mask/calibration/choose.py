"""Chooses each setting of the mask that the user left open, and says why."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...calibration import advice
from ...calibration.excerpt import Excerpt, Read, spread_starts
from ...calibration.levels import Levels
from ...calibration.survey import survey
from ...errors import InputError
from ...framing import PinMarks
from ..channels import BINS, VALUE_FRACTION_BITS
from ..in_words import mask_in_words, mask_quantiser, word_size
from ..learnt import MEANS, LearntMask
from ..settings import FEWEST_HOPS, LONGEST_HOP, MaskSettings
from .choice import MaskChoice
from .limits import FEWEST_JUDGED, find_limits
from .stage import MaskStage
from .syncing import choose_jitter, choose_sync

_PLAIN_FRONT_END = {"decimate": 1, "decimate_mode": "mean", "tune": None, "bandwidth": None}
_QUICK_HOP = 64  # words; a core takes one every clock from here on
_SHORT_HOP = 2.3  # tracking then never cuts one to a single word, whose roughness would stray
_HOPS_OF_A_SHORT_PERIOD, _MOST_HOPS = 128, 300
_FEWEST_PERIODS, _ENOUGH_PERIODS = 3, 30
_REHEARSED_WORDS, _MOST_WORDS, _MOST_REHEARSED_HOPS = 1 << 22, 1 << 24, 1 << 19
_LONG_WARM_UP = 10
_SETTLING_GAP = 17 / 8  # periods
_PERIODS_OF_A_PIPE = 10_000
_PIECE = 1 << 20


def choose_mask(
    read: Read,
    samples: int,
    given: Mapping[str, Any],
    *,
    scanned: int | None,
    clean: bool = False,
    elsewhere: bool = False,
    pin: Read | None = None,
) -> MaskChoice:
    """Completes `given` from a signal of `samples` samples, for a scan of `scanned`; None is a pipe.

    `clean` says that the signal has no fault, and `elsewhere` that the scan is of another recording. `pin`
    marks the sync pin's edges, as `read` gives samples. The amount read is bounded.
    """
    if samples < 1:
        raise InputError("the recording holds no samples; check the file, --start and --count")
    given = {name: value for name, value in given.items() if value is not None}
    choice = MaskChoice(_PLAIN_FRONT_END | given)
    values, start = choice.settings, 0
    iq = values["bandwidth"] is not None or np.iscomplexobj(read(0, 1))
    values.setdefault("measure", "amplitude" if iq else "value")
    if "period" not in given and pin:
        _take_the_pins_period(choice, pin(0, min(samples, _MOST_WORDS)))
    elif "period" not in given:
        start = _find_period(choice, read, samples, iq=iq, any_measure="measure" not in given)
    _choose_hop(choice)
    _choose_memory(choice, samples, clean)
    stage = _set_stage(choice, read, start, samples, pin)
    learnt = choose_sync(choice, stage, clean=clean, elsewhere=elsewhere)
    choose_jitter(choice, learnt)
    settings = mask_in_words(values, stage.quantiser)
    shape = _is_noisy(learnt, settings)
    if settings.track and not shape:
        gap = math.ceil(_SETTLING_GAP * values["period"])
        choice.choose("event_gap", gap, "on a clean signal, the phase rings for a while after a slip")
    values.setdefault("event_gap", settings.event_gap * values["decimate"])

    periods = _PERIODS_OF_A_PIPE if scanned is None else max(scanned / values["period"], _ENOUGH_PERIODS)
    choice.limits, rounds = find_limits(settings, stage, periods, clean=clean, shape=shape)
    choice.learnt, judged = rounds.learnt, len(rounds.peaks)
    basis = f"from the peaks of {judged:,} periods" if judged >= FEWEST_JUDGED else "at its usual value"
    unused = "" if shape else "; the signal is too smooth for the test of shape"
    choice.choose("threshold", settings.threshold, f"1 is each test's own limit, set {basis}{unused}")
    return choice


def _take_the_pins_period(choice: MaskChoice, edges: np.ndarray) -> None:
    if len(gaps := np.diff(np.flatnonzero(edges))) < 2:
        raise InputError("the sync pin has under three edges; give another --sync-channel or --sync-level")
    choice.choose("period", float(np.median(gaps)), "the usual distance between the pin's edges")


def _find_period(choice: MaskChoice, read: Read, samples: int, *, iq: bool, any_measure: bool) -> int:
    """Returns a sample from which on the signal shows it."""
    front_end = choice.front_end
    glimpse = advice.Glimpse.take(read, samples, front_end) if iq else None
    if (found := survey(read, samples, front_end, glimpse, any_measure=any_measure)) is None:
        cause = f"nothing repeats three times or more in {samples:,} samples of the {front_end.measure}"
        if all(np.all(read(at, 1 << 16) == read(0, 1)) for at in spread_starts(samples, 1 << 16, 64)):
            cause = "the samples are constant, so another --channel may hold the signal"
        raise InputError(f"no period was found: {cause}. Give --period if you know it, or use --detector ica")
    period, measure = found.period, found.front_end.measure
    if measure != front_end.measure:
        choice.settings["measure"] = measure
        choice.reasons["measure"] = "the envelope is constant, and the pattern is in the frequency"
    reason = f"the {measure} repeats (correlation {min(period.correlation, 1):.2f})"
    choice.choose("period", round(period.length, 4), reason)
    return found.start


def _choose_hop(choice: MaskChoice) -> None:
    values = choice.settings
    period = values["period"]
    if (words := period / choice.front_end.decimate) < FEWEST_HOPS:
        raise InputError(
            f"a period of {period:,.10g} samples is under {FEWEST_HOPS} words; give a multiple as --period"
        )
    if words >= _QUICK_HOP * _QUICK_HOP:
        hops = max(min(int(words / _QUICK_HOP), _MOST_HOPS), math.ceil(words / LONGEST_HOP))
    else:
        shortest = _SHORT_HOP if values.get("sync", "track") == "track" else 1
        hops = min(_HOPS_OF_A_SHORT_PERIOD, int(words / shortest))
    if values.get("jitter"):
        hops = min(hops, int(period / values["jitter"]))
    hops = max(hops, FEWEST_HOPS)
    choice.choose("hop", float(f"{period / hops:.6g}"), f"{hops} to a period")


def _choose_memory(choice: MaskChoice, samples: int, clean: bool) -> None:
    values = choice.settings
    periods = samples / values["period"]
    if periods < _FEWEST_PERIODS:
        raise InputError(
            f"{samples:,} samples hold {periods:.1f} periods, and the mask needs {_FEWEST_PERIODS} to learn "
            f"anything and about {_ENOUGH_PERIODS} to learn well; use a longer recording, or --detector kld"
        )
    if periods < _ENOUGH_PERIODS:
        choice.warnings.append(
            f"the mask learnt from only {periods:.0f} periods, so it may miss faults or give stray events; "
            f"about {_ENOUGH_PERIODS} are enough, from this recording or from --train"
        )
    if periods < 2 * MaskSettings.warm_up:
        choice.choose("warm_up", max(int(periods / 2), 2), "half of the periods")
    elif periods >= _LONG_WARM_UP * 15:
        choice.choose("warm_up", _LONG_WARM_UP, "a young mask strays most, and there are periods to spare")
    learnable = max(periods if clean else periods / 2, 2)
    if values.get("freeze") and learnable < MaskSettings.memory:
        choice.choose("memory", 1 << int(math.log2(learnable)), "as many periods as there are to learn from")
    for name in ("warm_up", "memory", "freeze"):
        values.setdefault(name, getattr(MaskSettings, name))


def _set_stage(choice: MaskChoice, read: Read, start: int, samples: int, pin: Read | None) -> MaskStage:
    values, step = choice.settings, choice.front_end.decimate
    count = min(
        int(np.clip(2 * _ENOUGH_PERIODS * values["period"], _REHEARSED_WORDS * step, _MOST_WORDS * step)),
        int(_MOST_REHEARSED_HOPS * max(values["hop"], step)),
        samples,
    )
    start = min(start, samples - count)
    excerpt = Excerpt.take(read, choice.front_end, [start], count)
    levels = Levels.of(excerpt)
    choice.choose("range", levels.range, levels.reason)
    quantiser = mask_quantiser(values["range"], excerpt.whole_numbers)
    pieces = np.split(excerpt.stretches[0], range(_PIECE, count // step, _PIECE))
    words = np.concatenate([excerpt.words(piece, quantiser) for piece in pieces])

    # With few distinct values, as a logic signal has, their step is the signal and not its noise.
    steps, (low, high) = np.diff(np.unique(levels.sample)), values["range"]
    coarsest = min(float(steps.min()), (high - low) / BINS) if len(steps) >= BINS else 0
    least = max(word_size(quantiser), coarsest) / 2
    choice.choose("noise_floor", float(f"{least:.3g}"), "half of the values' smallest step")
    if pin is None:
        return MaskStage(words, None, quantiser)
    edges = pin(start, count)
    marks = PinMarks(step, falling=False).update(np.pad(edges, (0, count - len(edges))))
    return MaskStage(words, marks[: len(words)], quantiser)


def _is_noisy(learnt: LearntMask, settings: MaskSettings) -> bool:
    """Whether a hop's words spread over several bins. Else a level near a bin's edge mimics a new shape."""
    roughness = learnt.table()[:, MEANS + 1] / 2**VALUE_FRACTION_BITS
    return bool(np.median(roughness) >= (settings.high - settings.low) / BINS / 2)
