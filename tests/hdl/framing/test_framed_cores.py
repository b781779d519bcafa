"""Dither and sync ahead of both KL cores, against the model in every clock."""

from dataclasses import replace

import numpy as np
import pytest

from kltrig.golden.framing import Framing, Kind, Sync
from kltrig.golden.kl.settings import KlLimits, KlSettings
from kltrig.sim.framed_bench import FramedBench
from support.synced import wandering

LIMITS = KlLimits(max_period=200, max_window=32, max_bins=8)


@pytest.fixture(scope="module", params=["fast", "compact"])
def bench(request):
    """The fast core has the limits of `sim`, whose compiled simulator it then shares."""
    limits = LIMITS if request.param == "compact" else None
    with FramedBench.for_settings(request.param, LIMITS.neutral_settings(), limits=limits) as opened:
        yield opened


def random_case(rng):
    period = int(rng.choice([2, 3, 5, rng.integers(6, 40), rng.integers(150, 201)]))
    sync = None
    if mode := rng.choice(["", "edge", "pin"]):
        sync = Sync(
            mode=str(mode),
            period=period,
            tolerance=int(rng.integers(period // 3 + 1)),
            falling=bool(rng.integers(2)),
            level=int(rng.choice([-2048, 2047, *rng.integers(-900, 900, 12)])),
            hysteresis=int(rng.choice([1, 4095, *rng.integers(1, 600, 12)])),
            smoothing=int(rng.choice([1, 2, 64, rng.integers(1, 2 + period // 4)])),
        )
    judged = sync.shortest if sync else period
    window = int(rng.integers(2, min(judged, LIMITS.max_window) + 1))
    settings = KlSettings(period=judged, window=window, bins=8, references=rng.integers(1, 3), threshold=0.3)
    dither = int(rng.choice([0, 1, 4095, rng.integers(4096)]))
    return period, settings, Framing(period=judged, dither=dither, sync=sync)


def test_random_settings_gaps_and_resets(bench):
    rng, kinds, dropped = np.random.default_rng(0), set(), 0
    for _ in range(80):
        period, settings, framing = random_case(rng)
        bench.load(settings, framing)
        for _ in range(2):
            words, pin = wandering(rng, period, 14)
            gaps = rng.integers(0, 12, len(words)) * (rng.random(len(words)) < rng.choice([0, 0.3]))
            output = bench.run(words, gaps, drain=rng.random() < 0.5, sync=pin)
            kinds |= set(output.kind.tolist())
            dropped += np.count_nonzero(output.armed[:-1] & ~output.armed[1:])
            if rng.random() < 0.4:
                bench.reset()
        assert not bench.mismatches, f"{framing}\n{bench.first_mismatch}"
    assert kinds == set(Kind) and dropped > 50


def test_a_new_threshold_keeps_the_sync_and_the_warm_up(bench):
    settings = KlSettings(period=36, window=8, bins=8, threshold=9)
    framing = Framing(period=36, dither=300, sync=Sync(mode="pin", period=40, tolerance=4))
    words, pin = wandering(np.random.default_rng(1), 40, 10)
    bench.load(settings, framing)
    before = bench.run(words, sync=pin)
    bench.load(replace(settings, threshold=0), framing)
    after = bench.run(words, sync=pin)
    assert after.armed[:60].any() and after.trigger.sum() > before.trigger.sum()
    assert not bench.mismatches, bench.first_mismatch
