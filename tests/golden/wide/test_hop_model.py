import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from kltrig.golden import InputError, KlSettings
from kltrig.golden.framing import Framing, Sync
from kltrig.golden.wide.in_words import hop_for, hops_in_words
from kltrig.golden.wide.settings import HopSettings, WideLimits

SHARED = {"bins": 5, "references": 2, "low": -900, "high": 1200, "threshold": 0.1}


def noise(seed, count):
    return np.random.default_rng(seed).integers(-1500, 1500, count)


def in_pieces(model, seed, *columns):
    cuts = np.sort(np.random.default_rng(seed).integers(0, len(columns[0]), 12))
    parts = [
        (*model.update(*piece), model.scored)
        for piece in zip(*(np.split(c, cuts) for c in columns), strict=True)
    ]
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


@pytest.mark.parametrize(("hop", "hops", "window_hops"), [(1, 30, 7), (8, 6, 1), (8, 6, 6), (13, 1, 1)])
def test_whole_hops_give_the_score_at_every_word(hop, hops, window_hops):
    words = noise(hop, 900)
    each = KlSettings(period=hop * hops, window=hop * window_hops, **SHARED).model().update(words)
    hopped = HopSettings(period=hop * hops, hops=hops, window_hops=window_hops, **SHARED)
    score, armed, trigger, scored = in_pieces(hopped.model(), 1, words)
    assert np.array_equal(np.flatnonzero(scored), np.arange(hop - 1, 900, hop))
    assert np.array_equal(score, each.score * scored) and score.any()
    assert np.array_equal(trigger, each.trigger & scored)
    assert np.array_equal(armed, each.armed)


def test_fractional_hops_follow_the_definition():
    settings, words = HopSettings(period=70.37, hops=6, window_hops=2, **SHARED), noise(2, 700)
    period = round(Fraction(70.37) * 65536)
    edges = [(n // 6 * period + n % 6 * (period // 6)) >> 16 for n in range(60)]
    bins, score = settings.bin_of(words), settings.model().update(words).score

    def counts(n):
        return np.bincount(bins[edges[n - 2] : edges[n]], minlength=5)

    def log(count):
        return round(8192 * math.log2(2 * count + 1))

    for n in range(14, 60):
        sums = (
            sum((2 * p + 1) * (log(p) - log(q)) for p, q in zip(counts(n), counts(n - 6 * k), strict=True))
            for k in (1, 2)
        )
        assert score[edges[n] - 1] == min(sums)
        assert counts(n).sum() <= settings.fullest_window
    assert np.flatnonzero(score)[0] == settings.armed_from == edges[14] - 1


def test_with_sync_whole_hops_give_the_score_behind_the_framing():
    sync, words = Sync(mode="pin", period=52, tolerance=4), noise(3, 1500)
    pin = np.zeros(1500, bool)
    pin[np.cumsum([9, 52, 50, 55, 48, 52, 40, 52, 70, 52, 300, 52, 52, 53, 51])] = True
    framed = Framing(period=48, sync=sync).model().update(words, pin)
    each = framed.merged(KlSettings(period=48, window=16, **SHARED).model().update(framed.words))
    model = HopSettings(period=48, hops=6, window_hops=2, sync=sync, **SHARED).model()
    score, _, trigger, scored = in_pieces(model, 4, words, pin)
    assert np.array_equal(score, each.score * scored) and score.any()
    assert np.array_equal(trigger, each.trigger & (scored | (framed.kinds != 0)))


def test_boundaries_hold_after_a_year_at_eight_gigasamples():
    grid = HopSettings(period=320_000.41, hops=312, window_hops=1, threshold=1).grid
    number = int(8e9 * 366 * 86400 / grid.hop)
    assert grid.boundaries(np.array([number])).tolist() == [grid.boundary(number)]


def test_lengths_become_hops():
    values = {"period": 19200.41, "hop": 256, "window": 1000, **SHARED}
    settings = hops_in_words(values, (0, 100))
    assert (settings.hops, settings.window_hops, settings.window) == (75, 4, 1024)
    assert (settings.fullest_window, settings.event_gap) == (1025, 1024)
    assert replace(settings, event_gap=0).event_gap == 256
    assert hops_in_words(values | {"decimate": 4}, (0, 100)).period == 19200.41 / 4


def test_a_hop_that_is_too_short_names_one_that_fits():
    values = {"period": 19150, "hop": 256, "window": 1000, **SHARED, "bins": 16}
    with pytest.raises(InputError, match="--hop of 259 words"):
        WideLimits.tight(hops_in_words(values, (0, 100)), 16)
    for hop in (259, hop_for(values, 16, 16)):
        assert WideLimits.tight(hops_in_words(values | {"hop": hop}, (0, 100)), 16).max_hops == 74
