import numpy as np
import pytest

from kltrig.golden.framing import Kind
from kltrig.golden.wide.beats import first_rises
from kltrig.golden.wide.settings import LANES, WideLimits, shortest_hop
from kltrig.hdl import make_core
from kltrig.sim import Bench
from kltrig.sim.wide_workout import random_input, random_settings, work_out_wide

SHAPES = {1: (5, 3), 2: (16, 1), 4: (9, 2), 8: (2, 2), 16: (16, 2), 32: (8, 1), 64: (3, 2)}
QUICK = (8,)


def small_limits(lanes):
    bins, references = SHAPES[lanes]
    hop = shortest_hop(lanes, bins)
    return WideLimits(
        lanes=lanes,
        max_period=12 * hop,
        max_hops=7,
        max_window=4 * hop - (lanes == 4),
        max_window_hops=3 + lanes % 3,
        max_bins=bins,
        max_references=references,
    )


@pytest.fixture(params=[pytest.param(n, marks=() if n in QUICK else pytest.mark.long) for n in LANES])
def bench(request):
    limits = small_limits(request.param)
    with Bench(make_core("wide", limits.neutral_settings(), limits)) as bench:
        yield bench


def test_the_core_equals_the_model_over_settings_gaps_resets_and_loads(bench):
    lanes = bench.core.lanes
    outputs = work_out_wide(bench, bench.core.limits, rounds=60)
    assert bench.mismatches == 0, bench.first_mismatch
    assert bench.cycles_per_sample == 1 / lanes
    score, _, trigger, kind, scored = map(np.concatenate, zip(*outputs, strict=True))
    assert set(np.flatnonzero(scored & (score != 0)) % lanes) == set(range(lanes))
    assert set(np.flatnonzero(np.diff(kind, prepend=0) > 0) % lanes) == set(range(lanes))
    assert set(kind) == set(Kind) and (scored & trigger).any() and (~trigger & (score > 0)).any()


@pytest.mark.parametrize("synced", [False, True])
def test_the_bench_gives_the_results_of_words_however_they_are_cut(bench, synced):
    rng, lanes = np.random.default_rng(5), bench.core.lanes
    for _ in range(5):
        bench.load(settings := random_settings(rng, bench.core.limits, synced=synced))
        words, pin = random_input(rng, settings, lanes, 30)
        cuts = np.sort(rng.integers(0, len(words), 6))
        pieces = [
            bench.run(w, mark=p) for w, p in zip(np.split(words, cuts), np.split(pin, cuts), strict=True)
        ]
        model = settings.model()
        expected = (*model.update(words, first_rises(pin, lanes)), model.kinds, model.scored)
        for got, wanted in zip(zip(*pieces, strict=True), expected, strict=True):
            assert np.array_equal(np.concatenate(got), wanted)
    assert bench.mismatches == 0, bench.first_mismatch
