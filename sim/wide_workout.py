"""Seeded settings, pins, gaps, resets and loads that reach the wide core's corners."""

from dataclasses import replace

import numpy as np

from ..golden.core import WORD_END, WORD_MIN
from ..golden.framing import Sync
from ..golden.kl.settings import KlSettings
from ..golden.wide.beats import HopOutput, first_rises
from ..golden.wide.settings import HopSettings, WideLimits
from .bench import Bench
from .stimulus import varied_gaps, varied_words


def random_settings(rng: np.random.Generator, limits: WideLimits, *, synced: bool) -> HopSettings:
    """Any settings within `limits`, with each end of each range likely."""

    def between(least: int, most: int) -> int:
        return int(rng.choice([least, most, int(rng.integers(least, most + 1))], p=[0.25, 0.25, 0.5]))

    hops = between(1, min(limits.max_hops, limits.max_period // limits.shortest_hop))
    longest = min(limits.max_window, limits.max_period // hops)
    hop = between(limits.shortest_hop, longest)
    period = hops * (hop + rng.choice([0, rng.random()]) * (hop < longest - 1))
    sync = None
    if synced:
        period = int(period)
        tolerance = between(0, period // 2) if rng.random() < 0.5 else int(rng.integers(3))
        sync = Sync(mode="pin", period=period + tolerance, tolerance=tolerance)
    low = between(WORD_MIN, WORD_END - 1)
    settings = HopSettings(
        period=float(period),
        hops=hops,
        window_hops=1,
        bins=between(2, limits.max_bins),
        references=between(1, limits.max_references),
        low=low,
        high=between(low + 1, WORD_END),
        sync=sync,
        threshold=float(rng.choice([0, rng.uniform(0, 0.3), rng.uniform(0, 2)])),
    )
    wider = (
        replace(settings, window_hops=n, event_gap=-1)
        for n in range(between(1, min(hops, limits.max_window_hops)), 0, -1)
    )
    return next(each for each in wider if each.fullest_window <= limits.max_window)


def random_pin(rng: np.random.Generator, sync: Sync, count: int, lanes: int) -> np.ndarray:
    """Levels whose edges mostly come in time, and else at or near each length at which the gate decides."""
    pin, at = np.zeros(count, bool), int(rng.integers(2 * lanes))
    while at < count:
        pin[at : at + rng.integers(1, 2 * lanes + 1)] = True
        if rng.random() < 0.6:
            at += int(rng.integers(sync.shortest, sync.longest + 1))
        else:
            near = rng.choice([2, sync.holdoff, sync.shortest, sync.longest, sync.lost_after])
            at += max(int(near + rng.choice([-1, 0, 1, int(rng.integers(-lanes, 2 * lanes))])), 2)
    return pin


def random_input(
    rng: np.random.Generator, settings: HopSettings, lanes: int, periods: float
) -> tuple[np.ndarray, np.ndarray]:
    """Words and the pin's levels, in whole beats."""
    count = int(periods * (settings.sync.longest if settings.sync else settings.period)) // lanes * lanes
    span = {"low": settings.low, "high": settings.high}
    words = varied_words(
        rng, KlSettings(period=settings.window, window=settings.window, threshold=0, **span), count
    )
    return words, random_pin(rng, settings.sync, count, lanes) if settings.sync else rng.random(count) < 0.3


def work_out_wide(bench: Bench, limits: WideLimits, *, rounds: int, seed: int = 0) -> list[HopOutput]:
    """Stops at the first mismatch. Returns the results, so that a test can tell what was reached."""
    rng, outputs = np.random.default_rng(seed), list[HopOutput]()

    def run(periods: float, *, drain: bool) -> None:
        words, pin = random_input(rng, settings, limits.lanes, periods)
        gaps = varied_gaps(rng, len(words) // limits.lanes) if rng.random() < 0.5 else None
        outputs.append(bench.run(words, gaps, drain=drain, mark=pin))

    for number in range(rounds):
        settings = random_settings(rng, limits, synced=number % 2 == 1)
        bench.load(settings)
        if rng.random() < 0.4:
            run(rng.uniform(0, settings.references + 3), drain=False)
            bench.reset(int(rng.integers(1, 3)))
        if rng.random() < 0.2:  # while the tables fill
            bench.idle(int(rng.integers(4200)))
            bench.reset()
        run(settings.references + (12 if settings.sync else 3), drain=False)
        bench.load(replace(settings, threshold=float(rng.uniform(0, 1))))
        run(rng.uniform(1, 3), drain=False)
        _try_the_threshold(bench, rng, settings, limits.lanes)
        bench.load(settings := _with_one_change(rng, settings))
        run(1, drain=False)
        if bench.mismatches:
            break
    return outputs


def _try_the_threshold(bench: Bench, rng: np.random.Generator, settings: HopSettings, lanes: int) -> None:
    """At one of the scores that are about to come, or just under it, so that its every bit counts."""
    words, pin = random_input(rng, settings, lanes, settings.references + 3)
    scores = settings.model().update(words, first_rises(pin, lanes)).score
    if (scores > 0).any():
        edge = rng.choice(scores[scores > 0]) + rng.choice([-0.5, 0.5])
        bench.load(replace(settings, threshold=float(edge) / settings.score_scale))
        bench.reset()
        bench.run(words, mark=pin)


def _with_one_change(rng: np.random.Generator, settings: HopSettings) -> HopSettings:
    """Each setting must restart the core by itself."""
    others = [
        replace(settings, references=max(settings.references - 1, 1)),
        replace(settings, window_hops=max(settings.window_hops - 1, 1)),
        replace(settings, bins=max(settings.bins - 1, 2)),
    ]
    if sync := settings.sync:
        others.append(replace(settings, sync=replace(sync, falling=not sync.falling)))
    return others[rng.integers(len(others))]
