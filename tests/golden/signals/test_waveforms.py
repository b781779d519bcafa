import numpy as np
import pytest

from kltrig.golden.signals.waveforms import keyed_carrier, mains, pulse_train


def rises(pin):
    return np.flatnonzero(pin[1:] & ~pin[:-1])


def test_mains_wanders_and_sags_as_labelled():
    wave = mains(1000, cycles=1600, sags=3)
    hertz = 50 * 1000 * 20 / np.diff(rises(wave.pin)[::20])
    assert (hertz.min(), hertz.max()) == pytest.approx((49.9, 50.1), abs=0.01)
    assert len(wave.faults) == 3
    for first, last in wave.faults:
        assert last - first == pytest.approx(1000, abs=4)
        assert wave.samples[first:last].std() / wave.samples[:1000].std() == pytest.approx(0.9, abs=0.005)


def test_pulses_ramp_jitter_and_have_notches():
    lengths = np.diff(rises(pulse_train(periods=100, ramp=0.05).pin))
    assert lengths[0] / lengths[-1] == pytest.approx(1.05, abs=0.003)
    wave = pulse_train(periods=300, jitter=0.005)
    assert np.diff(rises(wave.pin)).std() == pytest.approx(10, rel=0.15)
    assert len(wave.faults) == 20
    for first, last in wave.faults:
        assert last + 1 - first == pytest.approx(20, abs=1)
        assert wave.samples[first : last + 1].max() < 0.2 < 0.8 < wave.samples[[first - 1, last + 1]].min()


def test_the_keyed_carrier_drifts():
    rows = np.abs(keyed_carrier(periods=30).samples).reshape(30, -1)
    levels = rows[:, rows[0] > 0.5].mean(axis=1)
    assert np.ptp(levels) == pytest.approx(0.05, abs=0.003)
