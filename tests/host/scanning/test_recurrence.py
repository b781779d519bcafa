import numpy as np
import pytest

from kltrig.golden.signals.waveforms import pulse_train
from kltrig.host.bench.scanned import scan_samples
from kltrig.host.scanning.recurrence import recurring

PERIOD, WINDOW = 19200, 1024


def groups_of(*starts):
    return recurring(np.unique(np.concatenate(starts).astype(int)).tolist(), PERIOD, WINDOW)


def test_a_place_that_drifts_with_the_clock():
    random = np.random.default_rng(0)
    starts = np.sort(random.choice(5000, 30, replace=False)) * 19200.42 + 7000 + random.integers(300, size=30)
    (group,) = groups_of(starts, random.integers(5000 * PERIOD, size=10))
    assert set(starts.astype(int)) <= set(group.starts)
    assert (group.place, group.every) == (int(starts[0]) % PERIOD, None)


def test_a_rhythm_with_missing_beats_among_other_events():
    random = np.random.default_rng(0)
    beats = np.delete(np.arange(80), [3, 20, 21]) * 196_608 + random.integers(100, size=77)
    (group,) = groups_of(beats, random.integers(800 * PERIOD, size=10))
    assert (group.starts, group.place, group.every) == (beats.tolist(), None, pytest.approx(196_608, abs=2))


@pytest.mark.parametrize(("events", "periods", "trials"), [(3, 30, 1000), (8, 100, 500), (60, 300, 40)])
def test_chance_hardly_ever_makes_a_group(events, periods, trials):
    random = np.random.default_rng(0)
    made = sum(bool(groups_of(random.integers(periods * PERIOD, size=events))) for _ in range(trials))
    assert made <= 0.003 * trials


def test_places_follow_sync_and_echoes_do_not_count():
    wave = pulse_train(periods=100, notches=0, ramp=0.05)
    starts = np.flatnonzero(wave.pin[1:] & ~wave.pin[:-1])[[11, 30, 37, 72, 90]]
    wave.samples[starts[:, None] + np.arange(300, 360)] = 0
    given = {"period": 1950, "window": 128, "bins": 8, "range": "-0.3:1.3", "threshold": 0.3, "references": 1}
    result = scan_samples(
        wave.samples, sync="edge", sync_level=0.5, sync_tolerance=70, start=500, decimate=2, **given
    )
    (group,) = result.extras["groups"]
    assert group["starts"] == [event.start for event in result.events[::2]]
    assert (len(result.events), group["place"], group["every"]) == (10, pytest.approx(320, abs=20), None)


def test_gsm_recurs_every_ten_frames(kltrig, data):
    given = ["--rate=500k", "--period=2308", "--window=128", "--references=2", "--threshold=0.322"]
    assert "every 10 periods" in kltrig("scan", next(data.glob("rf/GSM*")), *given).stdout
