"""Chooses each setting of the mask that the user left open, and says why."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...calibration.excerpt import Excerpt, Read
from ...calibration.levels import Levels
from ...errors import InputError
from ...framing import PinMarks
from ..channels import BINS, VALUE_FRACTION_BITS
from ..in_words import mask_in_words, word_size
from ..learnt import MEANS, SPREADS, LearntMask
from ..settings import FEWEST_HOPS, LONGEST_HOP, MOST_MEMORY, MaskSettings
from .choice import MaskChoice
from .lead_in import lead_in
from .limits import ENOUGH_PERIODS, FEWEST_JUDGED, find_limits
from .period import find_period, take_the_pins_period
from .stage import MaskStage
from .syncing import choose_jitter, choose_sync

_PLAIN_FRONT_END = {"decimate": 1, "decimate_mode": "mean", "tune": None, "bandwidth": None}
_QUICK_HOP = 64  # words; a core takes one every clock from here on
_SHORT_HOP = 2.3  # tracking then never cuts one to a single word, whose roughness would stray
_HOPS_OF_A_SHORT_PERIOD, _MOST_HOPS = 128, 300
_FEWEST_PERIODS = 3
_REHEARSED_WORDS, _MOST_WORDS, _MOST_REHEARSED_HOPS = 1 << 22, 1 << 24, 1 << 19
_LONG_WARM_UP = 10
_SETTLING_GAP = 17 / 8  # periods
_PERIODS_OF_A_PIPE = 10_000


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
        take_the_pins_period(choice, pin(0, min(samples, _MOST_WORDS)))
    elif "period" not in given:
        start = find_period(choice, read, samples, iq=iq, any_measure="measure" not in given)
    _choose_hop(choice)
    if pin is None:
        choice.lead_in = lead_in(read, samples, choice.front_end, values["period"], start)
    _choose_memory(choice, samples - choice.lead_in, clean)
    stage = _set_stage(choice, read, samples, pin)
    learnt = choose_sync(choice, stage, clean=clean, elsewhere=elsewhere)
    settings = mask_in_words(values, stage.quantiser)
    shape = _is_noisy(learnt, settings)
    if _is_irregular(learnt, settings):
        reason = "no two periods are quite alike"
        choice.choose("jitter", values["hop"], f"a whole hop, since {reason}")
        if not ("memory" in given or settings.freeze):
            values["memory"], choice.reasons["memory"] = MOST_MEMORY, f"the longest, since {reason}"
    choose_jitter(choice, learnt, noisy=shape)
    if values["sync"] == "track" and not shape:
        _let_the_phase_settle(choice, samples - choice.lead_in, "warm_up" in given)
    settings = mask_in_words(values, stage.quantiser)
    values.setdefault("event_gap", settings.event_gap * values["decimate"])

    periods = _PERIODS_OF_A_PIPE if scanned is None else max(scanned / values["period"], ENOUGH_PERIODS)
    choice.limits, rounds = find_limits(settings, stage, periods, clean=clean, shape=shape)
    choice.learnt, judged = rounds.learnt, len(rounds.peaks)
    basis = f"from the peaks of {judged:,} periods" if judged >= FEWEST_JUDGED else "at its usual value"
    unused = "" if shape else "; the signal is too smooth for the test of shape"
    choice.choose("threshold", settings.threshold, f"1 is each test's own limit, set {basis}{unused}")
    return choice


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
            f"anything and about {ENOUGH_PERIODS} to learn well; use a longer recording, or --detector kld"
        )
    if periods < 0.8 * ENOUGH_PERIODS:
        choice.warnings.append(
            f"the mask learnt from only {periods:.0f} periods, so it may miss faults or give stray events; "
            f"about {ENOUGH_PERIODS} are enough, from this recording or from --train"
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


def _let_the_phase_settle(choice: MaskChoice, samples: int, warm_up_given: bool) -> None:
    values, reason = choice.settings, "on a clean signal, the phase takes some periods to settle"
    choice.choose("event_gap", math.ceil(_SETTLING_GAP * values["period"]), reason)
    if not warm_up_given and samples >= 5 * _LONG_WARM_UP * values["period"]:
        values["warm_up"], choice.reasons["warm_up"] = _LONG_WARM_UP, reason


def _set_stage(choice: MaskChoice, read: Read, samples: int, pin: Read | None) -> MaskStage:
    values, step, start = choice.settings, choice.front_end.decimate, choice.lead_in
    count = min(
        int(np.clip(2 * ENOUGH_PERIODS * values["period"], _REHEARSED_WORDS * step, _MOST_WORDS * step)),
        int(_MOST_REHEARSED_HOPS * max(values["hop"], step)),
        samples - start,
    )
    excerpt = Excerpt.take(read, choice.front_end, [start], count)
    levels = Levels.of(excerpt)
    choice.choose("range", levels.range, levels.reason)
    stage = MaskStage.of(excerpt, values["range"])
    if stage.words.min() == stage.words.max():
        choice.warnings.append(
            "the mask learnt from a constant, so any change will fire; check --channel and --range"
        )

    # With few distinct values, as a logic signal has, their step is the signal and not its noise.
    steps, (low, high) = np.diff(np.unique(levels.sample)), values["range"]
    coarsest = min(float(steps.min()), (high - low) / BINS) if len(steps) >= BINS else 0
    least = max(word_size(stage.quantiser), coarsest) / 2
    choice.choose("noise_floor", float(f"{least:.3g}"), "half of the values' smallest step")
    if pin is None:
        return stage
    edges = pin(start, count)
    marks = PinMarks(step, falling=False).update(np.pad(edges, (0, count - len(edges))))
    return replace(stage, pin=marks[: len(stage.words)])


def _is_irregular(learnt: LearntMask, settings: MaskSettings) -> bool:
    """As heartbeats and footsteps are. Where hops are long, a wide spread is the noise of a carrier."""
    spread = learnt.table()[: settings.hops, SPREADS].mean() / 2**VALUE_FRACTION_BITS
    return bool(spread >= (settings.high - settings.low) / 100) and settings.hop_words < 16


def _is_noisy(learnt: LearntMask, settings: MaskSettings) -> bool:
    """Whether a hop's words spread over several bins. Else a level near a bin's edge mimics a new shape."""
    roughness = learnt.table()[:, MEANS + 1] / 2**VALUE_FRACTION_BITS
    return bool(np.median(roughness) >= (settings.high - settings.low) / BINS / 2)
