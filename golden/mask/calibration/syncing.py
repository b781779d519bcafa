"""Chooses the sync by a contest, which the tightest mask wins, and then the jitter that is left."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ...calibration.starts import Edge, best_edge, timing_of
from ...errors import InputError
from ...framing import MOST_SMOOTHING
from ..in_words import mask_in_words, value_of, word_size
from ..learnt import MEANS, SPREADS, VISITS, LearntMask
from ..settings import SHORTEST_TRACKED_HOP, WHOLE_JITTER, MaskSettings
from .choice import MaskChoice
from .stage import GROSS, NEVER, MaskStage, Rounds

_Found = dict[str, tuple[Any, str]]
"""Settings by name, each with its reason."""

_CONTEST_PERIODS, _CONTEST_WORDS, _FEWEST_CONTEST_PERIODS = 400, 1 << 19, 32
_HANDICAPS = {"edge": 1.03, "free": 1.2}
"""Tracking judges every word and finds the phase after a slip, so a rival must be tighter by so much."""
_WHY = {
    "track": "follows a period that wanders, and finds the phase again after a slip",
    "edge": "the periods differ in length, and an edge lines them up best",
    "free": "the period is steady, and tracking it would only add noise",
}
_LEVELS = (0.25, 0.5, 0.75)  # as shares of the range
_LEAST_TOLERANCE = 1 / 16  # of the period; the mask judges all of the longest one, so room costs nothing
_MORE_LOST = 0.1  # of the hops
_JITTER_SPREADS = 2
_SHARP = 50  # spreads, within two hops


def choose_sync(choice: MaskChoice, stage: MaskStage, *, clean: bool, elsewhere: bool) -> LearntMask:
    """Returns what the winner learnt. `free` cannot find the phase `elsewhere`, so it is then left out."""
    values = choice.settings
    plain = mask_in_words(values | {"sync": "free"}, stage.quantiser)
    modes = [values["sync"]] if "sync" in values else ["track", "edge", "free"]
    if len(modes) > 1 and plain.hop_words < SHORTEST_TRACKED_HOP:
        modes.remove("track")
    elif len(modes) > 1 and elsewhere:
        modes.remove("free")
    periods = np.clip(
        _CONTEST_WORDS / plain.period, _FEWEST_CONTEST_PERIODS + plain.warm_up, _CONTEST_PERIODS
    )
    short, tried = stage.head(int(periods * plain.period)), []
    for mode in modes:
        for edge, found in _entrants(mode, values, short, plain, clean):
            trial = {name: value for name, (value, _) in found.items()} | values | {"sync": mode}
            rounds = short.rehearse(mask_in_words(trial, stage.quantiser), NEVER if clean else GROSS)
            tried.append((_looseness(rounds, clean) * _HANDICAPS.get(mode, 1), mode, edge, found, rounds))
    if not tried:
        raise InputError(
            f"no edge of the {'pin' if modes == ['pin'] else 'signal'} comes about once a period; "
            "give --sync-level and --sync-tolerance, or use --sync track"
        )
    # An edge that a drifting signal seldom reaches judges few periods, however well it lines those up.
    least_lost = min((rounds.lost for _, mode, *_, rounds in tried if mode != "free"), default=0)
    _, mode, edge, found, rounds = min(
        tried, key=lambda one: (one[-1].lost > least_lost + _MORE_LOST, one[0])
    )
    if "sync_tolerance" in found:
        found |= _tolerance(values, stage, edge, clean)  # the period may wander further than in the contest
    choice.choose("sync", mode, _WHY.get(mode, ""))
    for name, (value, reason) in found.items():
        choice.choose(name, value, reason)
    return rounds.learnt


def choose_jitter(choice: MaskChoice, learnt: LearntMask, *, noisy: bool) -> None:
    """Jitter shows as a spread that grows with the slope. Half a word of it is always there."""
    table, hop = learnt.table(), choice.settings["hop"]
    table = table[table[:, VISITS] >= table[:, VISITS].max() / 2]
    slopes = np.abs(np.gradient(table[:, MEANS])) if len(table) > 2 else np.zeros(1)
    in_hops = max(np.polyfit(slopes, table[:, SPREADS], 1)[0], 0) if np.ptp(slopes) else 0
    # A sharp edge that moves by one word can change hops, and takes all its height and roughness along.
    spread = (np.mean if noisy else np.median)(table[:, SPREADS])
    if 2 * slopes.max() > max(np.ptp(table[:, MEANS]) / 2, _SHARP * spread):
        choice.choose("jitter", hop, "a whole hop, since the signal has sharp edges")
    sixteenths = round(WHOLE_JITTER * min(_JITTER_SPREADS * in_hops + choice.front_end.decimate / hop / 2, 1))
    jitter = float(f"{sixteenths * hop / WHOLE_JITTER:.3g}")
    choice.choose("jitter", jitter, "how far the signal's slopes move from period to period")


def _looseness(rounds: Rounds, clean: bool) -> float:
    """The worst clean periods set the limits. Among others, those may be the faults.

    A fault of timing is a stray event, so it counts heavily.
    """
    if not len(rounds.misses):
        return math.inf
    if clean:
        return float(np.quantile(rounds.misses, 0.95) * (1 + 20 * np.mean(rounds.untimely > 0)))
    return float(np.quantile(rounds.misses * (1 + 5 * rounds.untimely), 0.6))


def _entrants(
    mode: str, values: Mapping[str, Any], stage: MaskStage, plain: MaskSettings, clean: bool
) -> Iterator[tuple[Edge | None, _Found]]:
    if mode in ("track", "free") or (
        "sync_tolerance" in values and (mode == "pin" or "sync_level" in values)
    ):
        yield None, {}
        return
    step, size = values["decimate"], word_size(stage.quantiser)
    digits = 1 - math.floor(math.log10(size))
    for edge in [None] if mode == "pin" else _edges(values, stage, plain):
        if not (found := _tolerance(values, stage, edge, clean)):
            continue
        if edge:
            found |= {
                "sync_edge": (
                    "falling" if edge.falling else "rising",
                    "the edge that gives the tightest mask",
                ),
                "sync_level": (round(value_of(stage.quantiser, edge.level), digits), "as the edge"),
                "sync_hysteresis": (round(edge.hysteresis * size, digits), "as the edge"),
                "sync_smoothing": (edge.smoothing * step, "as the edge"),
            }
        yield edge, found


def _edges(values: Mapping[str, Any], stage: MaskStage, plain: MaskSettings) -> list[Edge]:
    """The most regular edge, and others across the range, since a steady one need not align the rest."""
    size, given = word_size(stage.quantiser), dict[str, Any]()
    if "sync_level" in values:
        given["level"] = (values["sync_level"] - value_of(stage.quantiser, 0)) / size
    if "sync_hysteresis" in values:
        given["hysteresis"] = values["sync_hysteresis"] / size
    if "sync_smoothing" in values:
        given["smoothing"] = max(round(values["sync_smoothing"] / values["decimate"]), 1)
    if "sync_edge" in values:
        given["falling"] = values["sync_edge"] == "falling"
    if (steadiest := best_edge([stage.words], plain.period, given)) is None:
        return []
    span = plain.high - plain.low
    smoothings = sorted({1, *(int(np.clip(plain.period / part, 1, MOST_SMOOTHING)) for part in (32, 8))})
    others = (
        replace(Edge(plain.low + share * span, span / 8, smoothing, falling), **given)
        for share, smoothing, falling in product(_LEVELS, smoothings, (False, True))
    )
    return list(dict.fromkeys([steadiest, *others]))


def _tolerance(values: Mapping[str, Any], stage: MaskStage, edge: Edge | None, clean: bool) -> _Found:
    """For that edge, or else the pin. Empty where it keeps no rhythm."""
    step = values["decimate"]
    period = values["period"] / step
    places = edge.places(stage.words) if edge else np.flatnonzero(np.asarray(stage.pin))
    if (timing := timing_of([places], period, clean=clean)) is None:
        return {}
    tolerance = max(timing.tolerance(round(period), more_to_come=True), round(_LEAST_TOLERANCE * period))
    reason = f"healthy periods last {timing.shortest * step:,} to {timing.longest * step:,} samples"
    return {"sync_tolerance": (min(tolerance, int(period) // 3) * step, reason)}
