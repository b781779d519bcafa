"""Chooses the sync by a contest, which the tightest mask wins, and then the jitter that is left."""

import math

import numpy as np

from ..in_words import mask_in_words
from ..learnt import MEANS, SPREADS, VISITS, LearntMask
from ..settings import SHORTEST_TRACKED_HOP, WHOLE_JITTER
from .choice import MaskChoice
from .stage import GROSS, NEVER, MaskStage, Rounds

_CONTEST_PERIODS, _CONTEST_WORDS, _FEWEST_CONTEST_PERIODS = 400, 1 << 19, 32
_HANDICAPS = {"free": 1.2}
"""Tracking judges every word and finds the phase after a slip, so a rival must be tighter by so much."""
_WHY = {
    "track": "follows a period that wanders, and finds the phase again after a slip",
    "free": "the period is steady, and tracking it would only add noise",
}
_JITTER_SPREADS = 2
_SHARP = 50  # spreads, within two hops


def choose_sync(choice: MaskChoice, stage: MaskStage, *, clean: bool, elsewhere: bool) -> LearntMask:
    """Returns what the winner learnt. `free` cannot find the phase `elsewhere`, so it is then left out."""
    values = choice.settings
    plain = mask_in_words(values | {"sync": "free"}, stage.quantiser)
    modes = [values["sync"]] if "sync" in values else ["track", "free"]
    if len(modes) > 1 and plain.hop_words < SHORTEST_TRACKED_HOP:
        modes.remove("track")
    elif len(modes) > 1 and elsewhere:
        modes.remove("free")
    periods = np.clip(
        _CONTEST_WORDS / plain.period, _FEWEST_CONTEST_PERIODS + plain.warm_up, _CONTEST_PERIODS
    )
    short, tried = stage.head(int(periods * plain.period)), []
    for mode in modes:
        rounds = short.rehearse(
            mask_in_words(values | {"sync": mode}, stage.quantiser), NEVER if clean else GROSS
        )
        tried.append((_looseness(rounds, clean) * _HANDICAPS.get(mode, 1), mode, rounds))
    _, mode, rounds = min(tried, key=lambda entrant: entrant[0])
    choice.choose("sync", mode, _WHY.get(mode, ""))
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
    """The worst clean periods set the limits. Among others, those may be the faults."""
    if not len(rounds.misses):
        return math.inf
    if clean:
        return float(np.quantile(rounds.misses, 0.95) * (1 + 5 * rounds.untimely.mean()))
    return float(np.quantile(rounds.misses * (1 + 5 * rounds.untimely), 0.6))
