"""Seeded trouble for the mask's core: every sync, long and short hops, gaps, resets and new settings."""

from dataclasses import replace

import numpy as np

from ..golden.core import WORD_END, WORD_MIN
from ..golden.framing import Sync
from ..golden.mask.channels import CHANNELS
from ..golden.mask.settings import FEWEST_HOPS, FULL_RATE_HOP, MODES, WHOLE_JITTER, MaskLimits, MaskSettings
from .bench import Bench

_PERIODS = 40
_PIECES = 6
_PLAIN_SETTINGS = ("low", "high", "memory", "warm_up", "jitter", "least_spread")
_EDGE_SETTINGS = ("level", "hysteresis", "smoothing")


def random_settings(rng: np.random.Generator, limits: MaskLimits, mode: str) -> MaskSettings:
    rows = limits.max_hops * 3 // 4 - 1 if mode in ("edge", "pin") else limits.max_hops
    hops = int(rng.integers(FEWEST_HOPS, rng.choice([FEWEST_HOPS, min(rows, 8), rows]) + 1))
    hop = rng.choice(
        [1 + (mode == "track"), rng.uniform(2, 12), FULL_RATE_HOP, rng.uniform(12, limits.max_period / 4)]
    )
    period = min(hops * hop + rng.choice([0, rng.random()]), limits.max_period)
    sync = None
    if mode in ("edge", "pin"):
        sync = Sync(
            mode=mode,
            period=int(period),
            tolerance=int(rng.integers(int(period) // 3 + 1)),
            falling=bool(rng.integers(2)),
            level=int(rng.integers(-200, 200)),
            hysteresis=int(rng.integers(1, 300)),
            smoothing=int(rng.integers(1, min(period // 4, 64) + 1)),
        )
    # Low limits on a few channels let each of them give the score in turn.
    favoured = rng.random(len(CHANNELS)) < 0.3
    return MaskSettings(
        period=period,
        hops=hops,
        sync=sync,
        track=mode == "track",
        threshold=float(rng.choice([1, rng.uniform(1, 4)])),
        limits=tuple(
            np.where(favoured, rng.uniform(2, 6, len(CHANNELS)), 2 ** rng.uniform(2.5, 12, len(CHANNELS)))
        ),
        low=int(rng.integers(WORD_MIN, -500)),
        high=int(rng.integers(500, WORD_END + 1)),
        memory=1 << int(rng.integers(1, 8)),
        warm_up=int(rng.integers(2, 7)),
        freeze=rng.random() < 0.25,
        jitter=int(rng.integers(WHOLE_JITTER + 1)),
        least_spread=int(2 ** rng.uniform(0, 11)),
    )


def troubled_words(rng: np.random.Generator, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Words and a pin: a wrong clock, a spike, a slip, a pause, a lasting change and full-scale noise."""
    time = np.arange(int(_PERIODS * period)) / period
    phase = time * (1 + rng.normal(0, 0.01)) + rng.random() * (time > 11)
    words = rng.uniform(300, 1800) * np.sin(2 * np.pi * phase) + rng.uniform(0, 500) * np.sin(
        6 * np.pi * phase
    )
    words += rng.normal(0, 2 ** rng.uniform(0, 8), len(time))
    words[int(8.4 * period)] = WORD_END
    paused = (time > 17) & (time < 24)
    words[paused] = rng.integers(WORD_MIN, WORD_END)
    words[time > 27] *= 1.3
    words[time > _PERIODS - 2] = rng.choice([WORD_MIN, WORD_END], int(np.sum(time > _PERIODS - 2)))
    return words.clip(WORD_MIN, WORD_END - 1).astype(np.int16), (phase % 1 < 0.5) & ~paused


def work_out_mask(bench: Bench, limits: MaskLimits, *, rounds: int, seed: int = 0) -> set[tuple[int, int]]:
    """Stops at the first mismatch. Returns each pair of a trigger and a kind that came out."""
    rng, seen = np.random.default_rng(seed), set()
    for number in range(rounds):
        bench.load(settings := random_settings(rng, limits, MODES[-1 - number % len(MODES)]))
        words, pin = troubled_words(rng, settings.period)
        cut = rng.integers(min(len(words), 3 * int(settings.period)))
        bench.run(words[:cut], mark=pin[:cut], drain=False)
        bench.reset(int(rng.integers(1, 3)))
        for piece in np.array_split(np.arange(len(words)), _PIECES):
            gaps = rng.integers(70, size=len(piece)) * (rng.random(len(piece)) < rng.choice([0, 0.02]))
            _, _, trigger, kind = bench.run(words[piece], gaps, mark=pin[piece], drain=False)
            seen |= set(zip(trigger.tolist(), kind.tolist(), strict=True))
            if bench.mismatches:
                return seen
            if rng.random() < 0.2:
                bench.load(replace(settings, threshold=rng.uniform(0.5, 3)))
        if number < len(MODES):
            _change_each_alone(bench, settings, random_settings(rng, limits, settings.mode))
    return seen


def _change_each_alone(bench: Bench, first: MaskSettings, other: MaskSettings) -> None:
    """The core must notice any one change and start anew, which shows as `i.ready` falls."""
    changes = [{name: getattr(other, name)} for name in _PLAIN_SETTINGS] + [{"freeze": not first.freeze}]
    for n, limit in enumerate(other.limits):
        changes.append({"limits": (*first.limits[:n], limit, *first.limits[n + 1 :])})
    if first.sync:
        changes += [{"sync": replace(first.sync, **{n: getattr(other.sync, n)})} for n in _EDGE_SETTINGS]
        changes.append({"sync": replace(first.sync, falling=not first.sync.falling)})
        changes.append({"sync": replace(first.sync, tolerance=first.sync.tolerance // 2)})
    else:
        changes.append({"track": not first.track and first.hop_words > 1})
    for change in changes:
        for settings in (replace(first, **change), first):
            bench.load(settings)
            bench.run(np.zeros(2, np.int16), mark=np.zeros(2, bool))
