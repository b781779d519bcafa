import numpy as np
import pytest

from kltrig.golden import KlSettings
from kltrig.golden.hops import HopGrid, to_fixed
from kltrig.golden.kl.loop import L1Loop
from kltrig.golden.wide.loop import HopLoop
from kltrig.golden.wide.settings import HopSettings
from support.chunks import in_chunks


def random_case(seed):
    random = np.random.default_rng(seed)
    period = float(random.uniform(8, 300)) if seed % 4 else int(random.integers(8, 300))
    hops = int(period) if seed % 7 == 0 else int(random.integers(1, period // 2))
    settings = HopSettings(
        period=period,
        hops=hops,
        window_hops=int(random.integers(min(2, hops), hops + 1)),
        bins=int(random.choice([2, 5, 16, 33, 256])),
        references=int(random.integers(1, 9)),
        low=-1000,
        high=1300,
        threshold=0.1,
    )
    return random, settings, random.integers(-1500, 1500, int(12 * period))


@pytest.mark.parametrize("seed", range(40))
def test_the_loop_gives_the_models_integers_in_any_chunks(seed):
    random, settings, words = random_case(seed)
    loop, expected = HopLoop(settings), settings.model().update(words).score
    assert expected.any()
    assert np.array_equal(np.concatenate([loop.scores(part) for part in in_chunks(words, random)]), expected)


@pytest.mark.parametrize("seed", range(40))
def test_a_loop_that_starts_late_is_right_after_its_history(seed):
    random, settings, words = random_case(seed)
    expected = settings.model().update(words).score
    for start in random.integers(1, 2 * settings.period, 4).tolist():
        late = HopLoop(settings, position=start).scores(words[start:])
        assert np.array_equal(late[settings.history :], expected[start + settings.history :])


def test_whole_hops_give_the_l1_distance_at_their_last_words():
    words = np.random.default_rng(0).integers(-2048, 2048, 900)
    shared = {"period": 60, "bins": 7, "references": 3, "threshold": 0}
    ends, scores = HopLoop(HopSettings(hops=5, window_hops=2, **shared), L1Loop).update(words)
    assert scores.any()
    assert np.array_equal(scores, L1Loop(KlSettings(window=24, **shared)).scores(words)[ends])


def test_counters_may_wrap():
    _, settings, words = random_case(1)
    loop = HopLoop(settings)
    loop._tallies += 2**31 - 5
    loop._totals += np.int64(4 * (2**31 - 5)).astype(np.int32)
    assert np.array_equal(loop.scores(words), settings.model().update(words).score)


def test_the_hop_of_a_word_far_into_a_signal():
    grid = HopGrid(to_fixed(19200.41), 75)
    for hop in (1, 74, 75, 76, 10**13 + 7):
        assert [grid.ended_before(grid.boundary(hop) + n) for n in (-1, 0)] == [hop - 1, hop]
