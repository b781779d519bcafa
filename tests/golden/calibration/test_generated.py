"""The rules on generated signals, which share nothing with the real recordings."""

from collections import defaultdict

import numpy as np
import pytest

from kltrig.golden.errors import InputError
from support.calibration import CONDITIONS, calibrated, drawn, events_in, outcome
from support.periodic import PeriodicSignal

pytestmark = pytest.mark.ci

KINDS = ("tdma", "ook", "fsk", "fsk-bursts", "pulsed")


@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.parametrize("kind", KINDS)
def test_period_is_right_clean_is_quiet_and_a_burst_is_found(kind, condition):
    assert outcome(drawn(kind, condition, 0, periods=(1000, 6000))) == (True, True, True)


@pytest.mark.parametrize(
    ("kind", "period", "periods"),
    [
        ("tdma", 200, 40),
        ("fsk", 200.5, 40),
        ("pulsed", 200, 8),
        ("pulsed", 1000, 5),
        ("ook", 200.3, 5),
        ("ook", 500_000, 5),
    ],
)
def test_the_shortest_and_the_longest_periods(kind, period, periods):
    assert outcome(PeriodicSignal(kind=kind, period=period, periods=periods)) == (True, True, True)


@pytest.mark.parametrize(("kind", "trained_on"), [("tdma", 1), ("fsk", 0.05), ("beacon", 1)])
@pytest.mark.parametrize("asked", [4, 40, 400])
def test_false_alarms_come_at_most_three_times_as_often_as_asked(kind, trained_on, asked):
    samples = PeriodicSignal(kind=kind, period=500.4, periods=4000, seed=3).generate()
    every = len(samples) // asked
    choice = calibrated(samples[: int(trained_on * len(samples))], false_alarm_every=every)
    alarms = len(events_in(samples, choice.settings))
    assert asked // 20 <= alarms <= 3 * asked


@pytest.mark.long
def test_survey_of_many_signals():
    """Run with -s to see the table in docs/evidence/detection.md."""
    results = defaultdict(list)
    for condition in CONDITIONS:
        for kind in KINDS:
            for seed in range(200, 206):
                signal = drawn(kind, condition, seed)
                try:
                    results[condition].append(outcome(signal))
                except InputError:
                    results[condition].append((False, False, False))
                if not all(results[condition][-1]):
                    print(results[condition][-1], signal)
    for condition, rows in results.items():
        print(condition, len(rows), "signals; period right, quiet, found:", np.sum(rows, axis=0))
    assert np.mean(list(results.values()), axis=(0, 1)).min() >= 0.9


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_false_alarms_far_beyond_the_training_data(kind):
    """Run with -s to see the table in docs/evidence/detection.md."""
    samples = PeriodicSignal(kind=kind, period=1000.3, periods=20_000, seed=11).generate()
    for trained in (20_000, 200):
        for asked in (3, 30, 300):
            choice = calibrated(samples[: trained * 1000], false_alarm_every=len(samples) // asked)
            alarms = len(events_in(samples, choice.settings))
            print(f"{kind}: {trained} periods to calibrate on, {asked} alarms asked for, {alarms} came")
            assert alarms <= 3 * asked
