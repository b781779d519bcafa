import numpy as np
import pytest
from scipy import signal

from kltrig.golden.calibration.period import find_period
from kltrig.golden.calibration.wander import find_loose_period


def _packets(rng, count):
    values = 0.03 * rng.standard_normal(count)
    for start in rng.integers(count, size=rng.integers(2, 20)):
        values[start : start + count // 100] += 1
    return values


APERIODIC = {
    "white": lambda rng, n: rng.standard_normal(n),
    "coloured": lambda rng, n: signal.lfilter([1], [1, -0.99], rng.standard_normal(n)),
    "walk": lambda rng, n: rng.standard_normal(n).cumsum(),
    "heavy tails": lambda rng, n: rng.standard_cauchy(n),
    "filtered envelope": lambda rng, n: np.abs(np.convolve(rng.standard_normal(n), signal.firwin(101, 0.05))),
    "packets": _packets,
    "spikes": lambda rng, n: (rng.random(n) < 10 / n).astype(float),
    "step": lambda rng, n: (np.arange(n) > rng.integers(n)) + np.linspace(0, 1, n) ** 2,
    "random bits": lambda rng, n: rng.integers(2, size=n)[np.arange(n) // rng.integers(4, 200)],
}


def invented(kind, seeds):
    count = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        values = APERIODIC[kind](rng, int(10 ** rng.uniform(2.5, 5))).astype(np.float32)
        count += (find_period(values) or find_loose_period(values)) is not None
    return count


@pytest.mark.long
@pytest.mark.parametrize("kind", APERIODIC)
def test_no_period_is_invented(kind):
    assert invented(kind, range(12)) == 0


@pytest.mark.long
@pytest.mark.parametrize("kind", APERIODIC)
def test_chance_passes_are_rare(kind):
    count = invented(kind, range(1000, 1100))
    print(f"{kind}: {count} of 100 got a period")
    assert count <= 2


def slotted(levels, slot, frames, noise=0.05):
    place = np.arange(int(slot * len(levels) * frames)) / slot
    envelope = np.take(levels, place.astype(int), mode="wrap") * (place % 1 < 0.9)
    return (envelope + noise * np.random.default_rng(0).standard_normal(len(place))).astype(np.float32)


@pytest.mark.parametrize("levels", [[1, 0.85], [1, 0.7, 1, 0.5], [1, 1, 1, 1, 1, 1, 1, 0.8], [1] * 15 + [0]])
def test_the_frame_wins_over_nearly_equal_slots(levels):
    assert find_period(slotted(levels, 288.46, 30)).length == pytest.approx(288.46 * len(levels), abs=0.2)


@pytest.mark.parametrize("slot", [200.5, 333 + 1 / 3, 250.25, 1000.125])
def test_a_fractional_period_is_not_taken_for_slots_of_a_whole_one(slot):
    assert find_period(slotted([1], slot, 100, noise=0)).length == pytest.approx(slot, abs=0.02)


def test_the_frame_wins_where_half_the_recording_is_idle():
    values = slotted([1, 0.7, 0.65], 5000, 16)
    values[: len(values) // 2] = 0
    assert round(find_period(values).length) == 15_000


def test_junk_at_the_start_and_a_drift_do_not_hide_the_period():
    values = slotted([1, 0.2, 0.5], 400, 40) / 100 + np.linspace(0, 0.1, 48_000, dtype=np.float32)
    values[:32] = 1e4
    assert round(find_period(values).length) == 1200


def test_a_very_short_period_is_replaced_by_a_multiple():
    assert round(find_period(np.tile(np.float32([0, 0, 0, 1, 1, 3, 1]), 2000)).length) == 35
