"""The rules on real recordings. The positions of their anomalies are model-labelled, except NAB's."""

import pytest

from kltrig.golden.errors import InputError
from kltrig.golden.signals.faults import planted
from kltrig.host.bench.faults import FAULTS
from kltrig.host.formats.opening.registry import open_recording
from kltrig.host.formats.recording import ReadOptions
from kltrig.host.scanning.scan import scan
from support.calibration import calibrated, covers, events_in, scanned

BURSTS = (1_488_000, 1_607_000, 1_722_200)


@pytest.fixture
def load(data):
    def samples_of(pattern):
        (path,) = data.glob(pattern)
        with open_recording(str(path), ReadOptions(format="cu8" if path.suffix == ".bin" else None)) as file:
            return file.read(0, 1 << 22)

    return samples_of


def test_clean_lte_has_its_frame_and_no_event(load):
    samples = load("rf/f2565*")
    choice = calibrated(samples)
    assert choice.settings["period"] == 19202
    assert (events_in(samples, choice.settings), choice.warnings) == ([], [])


@pytest.mark.parametrize(
    "given", [{}, {"period": 19200, "window": 1024, "bins": 32, "references": 2, "threshold": 0.4}]
)
def test_weak_lte_shows_its_three_bursts(load, given):
    events = scanned(load("rf/f1890*"), **given)
    assert all(covers(events, start, start + 2000) for start in BURSTS)
    assert len(events) <= 25


def test_hops_find_what_the_score_at_every_word_does_in_weak_lte(data):
    (path,) = data.glob("rf/f1890*")
    each, hopped = scan(path, format="cu8").events, scan(path, format="cu8", hop=256)
    assert hopped.profile.settings["period"] == pytest.approx(19200.41, abs=0.02)
    assert all(covers(hopped.events, start, start + 2000) for start in BURSTS)
    assert all(covers(each, event.start, event.end) for event in hopped.events)


def test_lte_with_an_alternating_block(load):
    samples = load("rf/f2585*")
    choice = calibrated(samples)
    events = events_in(samples, choice.settings)
    assert covers(events, 217_700, 304_200)
    assert sum(event.start > 500_000 for event in events) <= 3
    assert any("hide something that recurs" in warning for warning in choice.warnings)


@pytest.mark.parametrize(
    ("pattern", "period"),
    [("rf/GSMSP*", 2307.7), ("rf/ook*", 63742), ("formats/100khz*", 11997), ("series/nyc_taxi.csv", 336)],
)
def test_the_frame_is_the_period(load, pattern, period):
    assert calibrated(load(pattern)).settings["period"] == pytest.approx(period, abs=0.5, rel=5e-5)


def test_the_time_signal_ranks_its_impulse_and_a_dip_first(load):
    strongest = sorted(scanned(load("rf/2020*.wav")), key=lambda event: -event.score)[:4]
    assert covers(strongest, 292_100, 293_200)
    assert covers(strongest, 78_100, 79_200)


def test_taxi_rides_show_most_of_the_windows_labelled_by_nab(load):
    events = scanned(load("series/nyc_taxi.csv"))
    windows = ((5839, 6045), (7080, 7286), (8423, 8629), (8731, 8937), (9977, 10183))
    assert sum(covers(events, *window) for window in windows) >= 4


def test_a_hopping_signal_has_no_period(load):
    with pytest.raises(InputError, match="--detector ica"):
        calibrated(load("rf/experiment_data.npy"))


@pytest.mark.parametrize(("name", "fault", "length"), FAULTS[:4], ids=[row[0] for row in FAULTS[:4]])
def test_faults_planted_in_lte_are_found_with_no_settings(load, name, fault, length):
    places = range(100_000, 1_900_000, 120_000)
    events = scanned(planted(load("rf/f2565*"), fault, places, length))
    assert sum(covers(events, place, place + length + 1024) for place in places) >= 14
    assert sum(not any(covers([e], p, p + length + 1024) for p in places) for e in events) <= 1
