"""The mask's core equals its model in every clock. One compiled core serves all but the last tests."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth import Fragment, Module, Signal

from kltrig.golden.errors import InputError
from kltrig.golden.framing import Kind
from kltrig.golden.mask.learnt import LearntMask
from kltrig.golden.mask.loop import MaskLoop
from kltrig.golden.mask.settings import CLOCKS_A_HOP, MODES, MaskLimits, MaskSettings, clocks_per_word
from kltrig.hdl.core import make_core
from kltrig.hdl.mask.loader import Loader
from kltrig.hdl.mask.schedule import Schedule, Timed
from kltrig.sim.bench import Bench
from kltrig.sim.mask_workout import troubled_words, work_out_mask
from support.mask_cases import eventful_case

pytestmark = pytest.mark.ci


def taught():
    """Settings whose learnt mask fills more than one bank of the ROM."""
    settings = MaskSettings(period=37 * 5.3, hops=37, track=True, low=-900, high=900, warm_up=3, jitter=3)
    words, _ = troubled_words(np.random.default_rng(3), settings.period)
    teacher = MaskLoop(settings)
    teacher.update(words[40 : round(8 * settings.period)])
    return replace(settings, learnt=LearntMask.of(teacher.table)), words


LIMITS = MaskLimits(max_period=2048, max_hops=48)


@pytest.fixture(scope="module")
def compiled(program):
    program("g++")
    settings, _ = taught()
    limits = replace(LIMITS, learnt_mask=settings.learnt_mask)
    with Bench(make_core("mask", settings, limits), "cxxrtl") as bench:
        yield bench


@pytest.fixture
def bench(compiled):
    compiled.reset()
    yield compiled
    assert compiled.mismatches == 0, compiled.first_mismatch


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 12))])
def test_matches_the_model_through_gaps_resets_and_loads(bench, seed):
    seen = work_out_mask(bench, LIMITS, rounds=12, seed=seed)
    assert seen == {(False, 0), (True, 0), (True, Kind.TIMING), (True, Kind.LOST)}


@pytest.mark.parametrize("mode", MODES)
def test_matches_the_model_in_each_sync(bench, mode):
    settings, words, pin = eventful_case(mode, 4)
    bench.load(settings)
    output = bench.run(words, mark=pin)
    assert output.trigger.any() and not (output.trigger & ~output.armed).any()


def test_takes_a_word_every_clock_while_tracking_shortens_hops_of_64(bench):
    settings = MaskSettings(period=16 * 64, hops=16, track=True, warm_up=2, threshold=1000)
    phase = np.cumsum(np.interp(np.arange(60_000), [4000, 50_000], [1, 1.2])) / settings.period
    words = (1500 * np.sin(2 * np.pi * phase)).astype(np.int16)
    assert np.diff(MaskLoop(settings).hops(words).records["last"]).min() == CLOCKS_A_HOP
    assert bench.core.kind.pace(settings) == 1  # the bench holds `ready` to that
    bench.load(settings)
    bench.run(words)


def test_every_pace_leaves_the_shortest_hop_its_clocks():
    for words in range(1, 200):
        assert clocks_per_word(words) * max(words * 7 // 8, 1) >= CLOCKS_A_HOP
        assert (clocks_per_word(words) == 1) == (words >= 64)


def test_counts_of_visits_stop_at_their_highest(bench):
    bench.load(MaskSettings(period=8, hops=4, warm_up=255, memory=128))
    output = bench.run(np.random.default_rng(0).integers(-2048, 2048, 8 * 280))
    assert output.armed.argmax() == bench.settings.armed_from and output.score[-1]


@pytest.mark.parametrize("freeze", [False, True])
def test_each_reset_goes_back_to_the_mask_that_is_built_in(bench, freeze):
    settings, words = taught()
    settings, words = replace(settings, freeze=freeze, memory=4), words[:3000]
    bench.load(settings)
    first = bench.run(words).score
    bench.reset()
    bench.idle(700)  # so that the next reset breaks into the loading
    bench.reset()
    np.testing.assert_array_equal(bench.run(words).score, first)
    bench.load(replace(settings, learnt=None))
    assert (bench.run(words).score != first).any()


def test_another_mask_than_the_one_built_in_is_refused(bench):
    settings, _ = taught()
    with pytest.raises(InputError, match="holds another learnt mask"):
        bench.load(replace(settings, learnt=settings.learnt.settled(settings.warm_up)))
    with pytest.raises(InputError, match="holds no learnt mask"):
        LIMITS.check(settings)


def test_the_timetable_refuses_what_would_be_late_for_the_next_hop():
    m = Module()
    m.submodules.loader = loader = Loader(2, None)
    s = Schedule(m, Signal(), loader)
    s.keep(s.kept("in_time", 1, 0), Timed(Signal(), CLOCKS_A_HOP - 1, CLOCKS_A_HOP))
    with pytest.raises(AssertionError, match="1 clocks late"):
        s.keep(s.kept("late", 1, 0), Timed(Signal(), CLOCKS_A_HOP, CLOCKS_A_HOP + 1))
    Fragment.get(m, None)  # or Amaranth warns that it was never used


@pytest.mark.long
def test_the_longest_hops_of_extreme_words_overflow_nothing(program):
    program("g++")
    settings = MaskSettings(period=4 * 32767.9, hops=4, warm_up=2, track=True)
    words = np.concatenate([np.full(300_000, -2048), np.tile([2047, -2048], 40_000), np.full(80_000, 2047)])
    with Bench.for_settings("mask", settings) as bench:
        assert bench.run(words).trigger.any()
        assert bench.mismatches == 0, bench.first_mismatch
