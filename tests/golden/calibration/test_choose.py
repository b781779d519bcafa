import re
import tracemalloc

import numpy as np
import pytest

from kltrig.golden.calibration.choose import choose_settings
from kltrig.golden.errors import InputError
from kltrig.golden.kl.loop import L1Loop
from kltrig.golden.signals import faults
from kltrig.host.units import parse_number
from support.calibration import calibrated, covers, events_in, scanned
from support.periodic import NEIGHBOUR_AT, PeriodicSignal, white_noise

GIVEN = {"period": 2000, "window": 200, "bins": 12, "range": (0.0, 2.0), "references": 3, "threshold": 0.7}
SQUARE = np.arange(20_000) % 500 < 200


def generated(kind="ook", periods=40, **options):
    return PeriodicSignal(kind=kind, period=2000, periods=periods, **options).generate()


def warning_about(choice, words):
    return next((warning for warning in choice.warnings if words in warning), None)


@pytest.mark.parametrize("name", GIVEN)
def test_a_given_setting_is_kept_and_every_other_has_a_reason(name):
    choice = calibrated(generated(), **{name: GIVEN[name]})
    assert choice.settings[name] == GIVEN[name]
    assert choice.reasons.keys() >= GIVEN.keys() - {name} and name not in choice.reasons
    # A stage is picked only with the threshold and the range, and sync only with the period too.
    assert ("dither" in choice.reasons) == (name not in ("range", "threshold"))
    assert ("sync" in choice.reasons) == (name not in ("range", "threshold", "period"))


def test_nothing_is_read_when_all_is_given():
    def read(start, count):
        pytest.fail("it read")

    choice = choose_settings(read, 1 << 62, None, {**GIVEN, "measure": "power"})
    assert choice.settings["event_gap"] == 200


def test_under_a_given_threshold_the_range_is_the_plain_percentiles():
    samples = generated()
    choice = calibrated(samples, **{**GIVEN, "range": None})
    assert choice.settings["range"] == pytest.approx(np.percentile(np.abs(samples), [0.1, 99.9]), abs=1e-3)


def test_reading_and_memory_do_not_grow_with_the_recording():
    frames = PeriodicSignal(kind="tdma", period=5000, periods=101).generate()
    twice = np.tile(frames, 2)

    def cost(samples):
        counts = []

        def read(start, count):
            counts.append(count)
            return twice[start % len(frames) :][:count]

        tracemalloc.start()
        assert choose_settings(read, samples, None, {}).settings["period"] == 5000
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return sum(counts), peak

    calibrated(frames)  # compiling takes memory of its own
    (read_short, peak_short), (read_long, peak_long) = cost(50_000_000), cost(10**12)
    assert read_long == read_short < 10_000_000
    assert peak_long < min(1.1 * peak_short, 100e6)


def test_a_long_recording_that_starts_idle():
    frames = np.abs(generated(periods=100))

    def read(start, count):
        if start < 10**9:
            return np.random.default_rng(start).random(count, np.float32) / 10
        return frames[np.arange(start, start + count) % len(frames)]

    choice = choose_settings(read, 2 * 10**9, None, {})
    assert choice.settings["period"] == 2000
    assert "idle periods left out" in choice.reasons["threshold"]


@pytest.mark.parametrize(
    ("samples", "given", "message"),
    [
        (white_noise(np.random.default_rng(0), 100_000), {}, "no period.*--period.*--detector ica"),
        (np.ones(5000), {}, "constant.*--channel.*--detector ica"),
        (np.exp(0.3j * np.arange(50_000)).astype(np.complex64), {}, "no period"),
        (np.ones(1, np.complex64), {}, "too few"),
        (np.ones(0), {}, "no samples"),
        (SQUARE, {"window": 600}, "longer than the period.*at most 500"),
        (SQUARE[:1200], {"period": 500, "references": 3}, "warm-up.*--references 2"),
        (SQUARE[:520], {"period": 500}, "warm-up.*--period of at most"),
        (SQUARE, {"decimate": 400}, "decimate by at most 250"),
        (SQUARE, {"references": 9}, "from 1 to 8"),
        (SQUARE, {"false_alarm_every": 10}, "at least four windows"),
    ],
)
def test_what_cannot_work_is_refused_with_a_cure(samples, given, message):
    with pytest.raises(InputError, match=message):
        calibrated(samples, **given)


@pytest.mark.parametrize(("length", "references"), [(600, 1), (1700, 1), (2000, 2)])
def test_two_references_need_four_periods(length, references):
    choice = calibrated(SQUARE[:length], period=500)
    assert choice.settings["references"] == references
    assert warning_about(choice, "fewer than three periods")


def test_a_logic_channel_gets_a_bin_for_each_level():
    samples = SQUARE.astype(np.uint8)
    samples[15_300:15_308] = 1
    choice = calibrated(samples)
    assert (choice.settings["range"], choice.settings["bins"]) == ((0, 2), 2)
    assert [event.start // 100 for event in events_in(samples, choice.settings)] == [153]


@pytest.mark.parametrize("offset", [0, 10**12])
def test_codes_get_a_whole_range_with_room_above_a_steady_level(offset):
    samples = SQUARE * 900 + np.random.default_rng(0).integers(-9, 9, len(SQUARE)) + offset
    samples[15_050:15_065] += 500  # too few to move the percentiles
    choice = calibrated(samples)
    assert all(isinstance(end, int) for end in choice.settings["range"])
    assert [event.start // 100 for event in events_in(samples, choice.settings)] == [150]


@pytest.mark.parametrize(
    "given",
    [{"decimate": 4}, {"decimate": 3, "decimate_mode": "pick"}, {"measure": "db"}, {"loop": L1Loop}],
    ids=str,
)
def test_other_front_ends_and_the_l1_loop(given):
    samples = faults.planted(generated(), faults.tone(10), [60_000], 600)
    events = scanned(samples, **given)
    assert len(events) == 1
    assert covers(events, 60_000, 60_600)


def test_data_bits_get_more_references():
    samples = generated("beacon", 100)
    choice = calibrated(samples)
    assert choice.settings["references"] == 8
    assert len(events_in(samples, choice.settings)) < len(scanned(samples, references=2, threshold=1)) / 5


def test_faults_at_one_place_in_the_period_are_not_taken_for_data():
    places = np.cumsum([5, 4, 7, 3, 6, 8, 5, 9, 4, 6]) * 2000
    assert len(scanned(faults.planted(generated(periods=100), faults.tone(10), places, 200))) == len(places)


def test_a_warning_tells_of_what_the_references_hide():
    samples = generated("tdma")
    assert not warning_about(calibrated(samples), "hide something")
    one_offs = faults.planted(samples, faults.tone(10), [11_000, 27_000, 45_000, 69_000], 150)
    assert not warning_about(calibrated(one_offs), "hide something")
    alternating = faults.planted(samples, faults.tone(10), range(1000, 79_000, 4000), 150)
    assert "--references 1" in warning_about(calibrated(alternating, period=2000), "hide something")


def test_a_level_that_fades_across_a_bin_edge_gets_other_edges():
    rng = np.random.default_rng(0)
    fading = rng.normal(0, 0.004, 60).repeat(2000)
    samples = np.tile(np.repeat([0, 0.5, 1], [700, 600, 700]), 60) + fading + rng.normal(0, 0.001, 120_000)
    samples[100_800:101_100] -= 0.15
    choice = calibrated(samples)
    assert "moved" in choice.reasons["range"]
    assert [event.start // 1000 for event in events_in(samples, choice.settings)] == [100]


def test_jitter_gets_a_longer_window():
    rng = np.random.default_rng(0)
    phase = np.arange(100_000)
    samples = np.concatenate([phase < 50_000 + rng.integers(-1500, 1500) for _ in range(14)]).astype(np.uint8)
    samples[1_200_000:1_230_000] = 0
    choice = calibrated(samples)
    assert choice.settings["window"] > 1024
    events = events_in(samples, choice.settings)
    assert len(events) <= 2
    assert max(events, key=lambda event: event.score).start // 100_000 == 12


def test_clean_training_data_with_a_fault_draws_a_warning():
    choice = calibrated(faults.planted(generated(), faults.tone(10), [60_000], 600), clean=True)
    assert warning_about(choice, "check that it is clean")


def test_the_advised_tuning_shows_a_fault_that_a_neighbour_hides():
    samples = generated("beacon", 60, neighbour_db=3, seed=2)
    choice = calibrated(samples, rate=1e6)
    advice = re.findall(r"--tune=(\S+) --bandwidth ([\w.]+)", warning_about(choice, "2 carriers"))
    wanted, neighbour = sorted((parse_number(t, "") / 1e6, parse_number(b, "") / 1e6) for t, b in advice)
    assert neighbour[0] == pytest.approx(NEIGHBOUR_AT, abs=0.01)
    faulty = faults.planted(samples, faults.gain(-4), range(100_000, 102_000, 400), 300)
    assert not covers(scanned(faulty), 100_000, 102_000)
    assert covers(scanned(faulty, tune=wanted[0], bandwidth=wanted[1]), 100_000, 102_000)


@pytest.mark.parametrize("kind", ["ook", "fsk", "fsk-bursts", "tdma"])
def test_one_sender_is_one_carrier(kind):
    assert not warning_about(calibrated(generated(kind, snr_db=35)), "carriers")


def test_frequency_is_advised_for_a_constant_envelope_and_chosen_where_the_amplitude_is_flat():
    assert warning_about(calibrated(generated("fsk-bursts")), "--measure frequency")
    assert not warning_about(calibrated(generated("ook")), "--measure frequency")
    assert calibrated(generated("fsk")).settings["measure"] == "frequency"
    with pytest.raises(InputError, match="no period"):
        calibrated(generated("fsk"), measure="amplitude")
