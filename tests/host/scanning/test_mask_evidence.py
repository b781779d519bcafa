"""The figures of docs/evidence/mask.md. `pytest -s -m long` prints them."""

import numpy as np
import pytest

from kltrig.golden.signals import faults
from kltrig.golden.signals.waveforms import mains
from kltrig.host.bench import faults as bench
from kltrig.host.bench.scanned import scan_samples, tally
from kltrig.host.formats.opening.registry import open_recording
from kltrig.host.formats.recording import ReadOptions

pytestmark = pytest.mark.long
FRAME, CYCLE = 19202, 256
ALWAYS_FOUND = (
    ("tone -3 dB", faults.tone(-3), 1024),
    ("tone -6 dB", faults.tone(-6), 1024),
    ("2 dB drop", faults.gain(-2), 1024),
    ("1 dB drop", faults.gain(-1), 1024),
    ("0.5 dB drop", faults.gain(-0.5), 4096),
    ("dropout", faults.dropout, 200),
    ("dropout", faults.dropout, 48),
    ("constant envelope", faults.constant_envelope, 1024),
    ("constant envelope", faults.constant_envelope, 128),
    ("tone +20 dB", faults.tone(20), 8),
    ("tone +20 dB", faults.tone(20), 2),
)
HARDER = (
    ("tone -9 dB", faults.tone(-9), 1024),
    ("dropout", faults.dropout, 16),
    ("dropout", faults.dropout, 4),
)


@pytest.fixture
def lte(data):
    with open_recording(str(data / "rf/f2565_s1.92_g0_1s.bin"), ReadOptions(format="cu8")) as recording:
        return recording.read(0, 1 << 21)


def spans(places, length):
    return [(at, at + length - 1) for at in places]


def test_planted_faults_beside_the_other_triggers(lte, monkeypatch):
    monkeypatch.setattr(bench, "FAULTS", ALWAYS_FOUND + HARDER)
    rows = bench.fault_rows(lte, lengths=(), detectors=("mask", "kld"))
    for row in rows:
        print(row.fault, row.length, {name: (c.found, c.elsewhere) for name, c in row.catches.items()})
    for row in rows[: len(ALWAYS_FOUND)]:
        assert row.catches["mask"].found >= 14 and row.catches["mask"].elsewhere <= 2


@pytest.mark.parametrize("swings", [1, 3])
@pytest.mark.parametrize(("name", "fault", "length"), [ALWAYS_FOUND[3], ALWAYS_FOUND[6]])
def test_a_clock_that_wanders_by_2000_ppm(lte, swings, name, fault, length):
    times = np.cumsum(1 + 0.002 * np.sin(2 * np.pi * swings * np.arange(len(lte)) / len(lte)))
    wandering = lte[np.rint(times[times < len(lte) - 1]).astype(int)]
    places = (8 + 6 * np.arange(15)) * FRAME + np.random.default_rng(swings).integers(3 * FRAME, size=15)
    events = scan_samples(faults.planted(wandering, fault, places, length), detector="mask").events
    counted = tally(events, spans(places, length), FRAME, 1024)
    print(name, swings, counted)
    assert counted.found >= 14 and counted.strays <= 2


@pytest.mark.parametrize("cut", [300_000, 611_111, 905_000])
def test_samples_cut_out(lte, cut):
    places = cut + 10 * FRAME + 90_000 * np.arange(8)
    samples = faults.planted(np.delete(lte, slice(cut, cut + 5000)), faults.gain(-1), places, 1024)
    slip, *others = scan_samples(samples, detector="mask").events
    print(slip.start - cut, (slip.end - cut) / FRAME)
    assert slip.details["kind"] == "timing" and 0 <= slip.start - cut < FRAME / 4
    assert tally(others, spans(places, 1024), FRAME, 1024) == (8, 0)


@pytest.mark.parametrize("seed", [11, 12, 13])
@pytest.mark.parametrize("fault", ["sag", "spike", "ring"])
def test_mains_that_wanders_by_half_a_hertz(fault, seed):
    samples, _, planted, _ = mains(CYCLE, depth=0.03 if fault == "sag" else 0, wander_hz=0.5, seed=seed)
    cycles = np.arange(CYCLE // 2) / CYCLE
    added = {
        "sag": [0],
        "spike": [0.3, 0.3],
        "ring": 0.1 * np.exp(-10 * cycles) * np.sin(2 * np.pi * 14 * cycles),
    }
    for first, _ in planted:
        samples[first : first + len(added[fault])] += added[fault]
    counted = tally(scan_samples(samples, detector="mask").events, planted, CYCLE, CYCLE)
    print(fault, seed, counted)
    assert counted.found >= 14 and counted.strays <= 1
