"""Calibration with a hop, on generated signals."""

import numpy as np
import pytest

from kltrig.golden.frontend import Quantiser
from kltrig.golden.kl.in_words import usual_tolerance
from kltrig.golden.wide.in_words import hops_in_words
from kltrig.golden.wide.loop import HopLoop
from kltrig.host.bench.scanned import scan_samples
from support.calibration import calibrated


def frames(period, periods=60):
    phase = np.arange(int(periods * period)) / period % 1
    return np.random.default_rng(0).rayleigh(size=len(phase)) * np.where(phase * 7 % 2.6 < 1, 1, 0.2)


def square(period, offset=0.0):
    return np.where((np.arange(int(80 * period)) + offset) / period % 1 < 0.4, 1.0, -1.0)


def wandering_sine():
    lengths = np.random.default_rng(0).integers(490, 511, 120)
    return np.sin(2 * np.pi * np.concatenate([np.arange(n) / n for n in lengths]))


def scores_of(values, settings):
    quantiser = Quantiser(*settings["range"])
    loop = HopLoop(hops_in_words(settings, quantiser.word_range))
    return loop.scores(quantiser.words(values)) / loop.scale


@pytest.mark.parametrize("period", [3000, 3000.37, 2999.8])
def test_the_period_keeps_its_fraction_and_the_window_is_whole_hops(period):
    found = calibrated(values := frames(period), hop=100).settings
    assert found["period"] == pytest.approx(period, abs=0.03) and type(found["period"]) is type(period)
    assert (found["hop"], found["window"]) == (100, 300)
    assert found["threshold"] / 3 < scores_of(values, found).max() < found["threshold"]


def test_a_window_is_at_least_a_hop_and_a_given_one_is_rounded_with_a_warning():
    assert calibrated(frames(3000), hop=1000).settings["window"] == 1000
    choice = calibrated(frames(3000), hop=500, window=100)
    assert choice.settings["event_gap"] == 500
    assert any("100 samples are rounded to 500" in warning for warning in choice.warnings)


@pytest.mark.parametrize("period", [1000, 1000.37])
def test_a_waveforms_threshold_holds_wherever_the_hops_end(period):
    found = calibrated(square(period), hop=128).settings
    for offset in np.arange(0, 130, 0.9):
        assert scores_of(square(period, offset), found).max() < found["threshold"]
    faulty = square(period)
    faulty[50_100:50_125] = -1
    assert scores_of(faulty, found).max() > found["threshold"]


def test_it_picks_nothing_that_the_wide_core_lacks():
    random, sine = np.random.default_rng(0), wandering_sine()
    per_word = calibrated(sine).settings
    assert per_word["dither"] and per_word["sync"] == "edge" and "hop" not in per_word
    assert not calibrated(sine, hop=32).settings.keys() & {"dither", "sync"}
    codes = np.rint(8.4 * np.sin(2 * np.pi * np.arange(400_000) / 8000) + random.uniform(-0.1, 0.1, 400_000))
    assert calibrated(codes.astype(int), hop=64, threshold=1).settings["bins"] == 16
    assert calibrated(codes.astype(int), threshold=1).settings["bins"] > 16


def test_with_sync_the_hops_cover_the_judged_part():
    found = calibrated(wandering_sine(), hop=50, sync="edge", period=500.2).settings
    settings = hops_in_words(found, (-2048, 2048))
    assert settings.period == 500 - found["sync_tolerance"] and settings.window == found["window"]


@pytest.mark.parametrize("period", [100.497, 100.503, 101.497, 101.503])
def test_a_period_near_a_half_keeps_its_fraction(period):
    sine = np.sin(2 * np.pi * np.arange(40_000) / period) + np.random.default_rng(0).normal(0, 0.05, 40_000)
    assert calibrated(sine, hop=10).settings["period"] == round(period, 1)


@pytest.mark.parametrize("hop", [None, 50])
def test_a_tolerance_that_could_not_be_measured_is_stated_all_the_same(hop):
    values = frames(500)
    pin = np.isin(np.arange(len(values)), (10, 510, 3000))
    found = scan_samples(values, pin, sync="pin", period=500, decimate=2, hop=hop)
    assert any("too few or too uneven" in warning for warning in found.warnings)
    assert found.profile.settings["sync_tolerance"] == 2 * usual_tolerance(250)
