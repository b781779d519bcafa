"""Model, scan loop and both cores agree. The bench compares the cores with the model in every clock."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from kltrig.golden.errors import InputError
from kltrig.golden.kl.loop import KlLoop
from kltrig.golden.kl.settings import KlLimits, KlSettings
from kltrig.hdl.core import make_core
from kltrig.hdl.kl.config import score_shape
from kltrig.sim.bench import Bench
from kltrig.sim.stimulus import varied_gaps, varied_words
from kltrig.sim.workout import work_out
from support.chunks import in_chunks
from support.kl_cases import CORES, FULL_SIZE, ODD_SIZE, settings_within, words_in_bins

LTE = KlSettings(period=19200, window=1024, references=2, threshold=0.4)


@pytest.fixture(scope="module", params=CORES)
def bench(request):
    with Bench.for_settings(request.param, LTE, limits=FULL_SIZE) as bench:
        yield bench


def agreed_scores(bench, settings, chunks, gaps=None):
    """Runs `chunks` from reset, and returns the scores on which core, model and loop agree."""
    bench.load(settings)
    bench.reset()
    loop, scores = KlLoop(settings), []
    for chunk in chunks:
        chunk = np.asarray(chunk, np.int16)
        scores.append(bench.run(chunk, gaps and gaps(len(chunk))).score)
        np.testing.assert_array_equal(scores[-1], loop.scores(chunk))
    assert bench.first_mismatch is None
    return np.concatenate(scores)


@hypothesis_settings(max_examples=60)
@given(settings=settings_within(FULL_SIZE), seed=st.integers(0, 1000), gappy=st.booleans())
def test_random_settings_chunks_and_gaps(bench, settings, seed, gappy):
    random = np.random.default_rng(seed)
    chunks = in_chunks(varied_words(random, settings, settings.armed_from + 400), random)
    agreed_scores(bench, settings, chunks, (lambda count: varied_gaps(random, count)) if gappy else None)


def test_rate_is_exact(bench):
    agreed_scores(bench, LTE, [np.zeros(100)])
    assert bench.cycles_per_sample == {"CompactCore": 8, "FastCore": 1}[type(bench.core).__name__]


@pytest.mark.parametrize("word", [-2048, 0, 2047])
def test_constant_input_scores_zero(bench, word):
    settings = KlSettings(period=1100, window=1024, references=2, threshold=0)
    assert not agreed_scores(bench, settings, [np.full(4000, word)]).any()


def test_full_scale_swings_reach_the_highest_score_without_overflow(bench):
    """The largest window, as long as the period, wholly in one bin while its references are in another."""
    settings = KlSettings(period=1024, window=1024, references=2, threshold=9)
    scores = agreed_scores(bench, settings, [np.repeat([-2048, -2048, -2048, 2047, 2047, 2047, 0], 1024)])
    assert scores.max() == 2048 * round(8192 * np.log2(2049))
    assert scores.max().item().bit_length() + 1 == score_shape(FULL_SIZE).width


@pytest.mark.parametrize("references", [1, 2])
def test_every_way_that_the_four_bins_can_coincide(bench, references):
    settings = KlSettings(period=5, window=3, bins=4, references=references, threshold=0.1)
    bins = np.random.default_rng(1).integers(0, 4, 5000)
    agreed_scores(bench, settings, [words_in_bins(settings, bins)])
    for k in range(1, references + 1):
        changed = {tuple(bins[n - np.array([0, 3, 5 * k, 5 * k + 3])]) for n in range(20, len(bins))}
        assert changed == set(product(range(4), repeat=4))


@pytest.mark.parametrize(
    ("period", "window"),
    [(2, 2), (3, 2), (300, 300), (1500, 1000), (16384, 1024), (16385, 3), (1 << 15, 1023)],
)
def test_edges_of_period_and_window(bench, period, window):
    settings = KlSettings(period=period, window=window, references=2, threshold=0.3)
    words = varied_words(np.random.default_rng(period), settings, 3 * period + window + 200)
    assert agreed_scores(bench, settings, [words]).any()


def test_reset_in_any_clock_of_a_sample(bench):
    settings = KlSettings(period=4, window=3, bins=3, references=2, threshold=0.1)
    random = np.random.default_rng(2)
    bench.load(settings)
    for clocks in range(bench.latency + 10):
        bench.reset()
        words = varied_words(random, settings, 30)
        results = bench.run(words, drain=False)
        np.testing.assert_array_equal(results.score, KlLoop(settings).scores(words)[: len(results.score)])
        bench.idle(clocks)
    assert bench.first_mismatch is None


def test_reset_and_loads_while_the_memories_clear(bench):
    first = KlSettings(period=4, window=3, threshold=0.1)
    for clocks in range(40):
        bench.load(replace(first, window=4))
        bench.idle(clocks)
        bench.load(first)
        bench.idle(clocks % 7)
        if clocks % 2:
            bench.reset()
        assert bench.run(varied_words(np.random.default_rng(clocks), first, 20)).armed.sum() == 14
    assert bench.first_mismatch is None


def test_only_a_new_threshold_keeps_the_core_armed(bench):
    settings = KlSettings(period=20, window=8, threshold=0)
    words = np.random.default_rng(3).integers(-2048, 2048, 60)
    agreed_scores(bench, settings, [words])
    assert bench.run(words[::-1]).trigger.any()
    bench.load(replace(settings, threshold=1e9))
    results = bench.run(words)
    assert results.armed.all()
    assert not results.trigger.any()
    bench.load(replace(settings, high=2047))
    assert not bench.run(words).armed[0]
    assert bench.first_mismatch is None


@pytest.mark.parametrize("name", CORES)
def test_limits_that_are_no_powers_of_two(name):
    settings = KlSettings(period=4500, window=37, bins=5, references=3, low=-7, high=900, threshold=0.2)
    with Bench(make_core(name, settings, ODD_SIZE)) as bench:
        work_out(bench, replace(ODD_SIZE, max_period=50), rounds=60)
        assert bench.first_mismatch is None


@pytest.mark.parametrize("name", CORES)
@pytest.mark.parametrize("window", [2, 3])
def test_smallest_builds_from_power_up_with_junk_in_every_ram(name, window):
    settings = KlSettings(period=window, window=window, bins=2, threshold=0.1)
    core, random = make_core(name, settings), np.random.default_rng(4)
    lines = [*core.buffer.period_lines, core.buffer.window_line]
    rams = [bank.data for line in lines for bank in line.storage.banks]
    if name == "fast":
        rams += [ram.data for t in core.updater.entered + core.updater.left for ram in (t.totals, t.copy)]
    for ram in rams:
        ram.init = random.integers(1, 1 << ram.shape, ram.depth).tolist()
    for ram in core.updater.histograms if name == "compact" else ():
        ram.init = [{"p": 1, "q": 3}, {"p": 2, "q": 1}]
    with Bench(core, "python") as bench:
        assert bench.run(random.integers(-2048, 2048, 40)).trigger.any()
        assert bench.first_mismatch is None


def test_settings_beyond_the_limits_are_refused():
    with pytest.raises(InputError, match="--max-window 1024"):
        make_core("fast", LTE, replace(FULL_SIZE, max_window=512))
    with pytest.raises(InputError, match="fast, compact, ica"):
        make_core("quick", LTE)
    with pytest.raises(InputError, match="ica detector"):
        make_core("ica", LTE)


@pytest.mark.long
def test_ten_million_samples_do_not_drift(bench):
    random = np.random.default_rng(5)
    chunks = (varied_words(random, LTE, 500_000) for _ in range(20))
    scores = agreed_scores(bench, LTE, chunks)
    assert len(scores) == 10**7
    assert not bench.run(np.zeros(LTE.armed_from + 1, np.int16)).score[-1]


@pytest.mark.long
@pytest.mark.parametrize("name", CORES)
@pytest.mark.parametrize(("window", "bins", "references"), [(1 << 16, 32, 1), (1025, 256, 8)])
def test_worst_case_at_large_limits(name, window, bins, references):
    settings = KlSettings(period=window, window=window, bins=bins, references=references, threshold=5)
    swing = np.repeat([-2048] * (references + 1) + [2047], window)
    with Bench.for_settings(name, settings, limits=KlLimits.tight(settings)) as bench:
        noise = varied_words(np.random.default_rng(6), settings, 4 * window)
        scores = agreed_scores(bench, settings, [swing, noise])
    assert scores.max() == 2 * window * round(8192 * np.log2(2 * window + 1))
