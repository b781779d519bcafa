"""The search for the period, on a stand-in board that makes its records with the front end's model."""

from types import SimpleNamespace

import numpy as np
import pytest

from kltrig.golden.progress import no_progress
from kltrig.host.link import measurements

SLOTS = np.array([1, 0.1, 0.7, 0.7, 0.1, 0.4, 1, 0.1])


class ModelBoard:
    identity = SimpleNamespace(max_decimate=256, record_step=1)

    def __init__(self, envelope, record):
        self.envelope, self.longest_record = envelope, record
        self.rng = np.random.default_rng(0)

    def restart(self, front_end):
        self.front_end = front_end

    def words_per_second(self):
        return 65e6 / self.front_end.decimate

    def record(self, count, *progress):
        at = np.arange(count * self.front_end.decimate) + self.rng.integers(1 << 20)
        signal = 1500 * self.envelope(at) * np.sin(0.731 * at) + self.rng.normal(0, 50, len(at))
        return self.front_end.model().update(signal.astype(np.int16))


def frames(period):
    return lambda at: SLOTS[(at / period % 1 * 8).astype(int)]


def frames_of_equal_slots(period):
    """Each of 40 slots holds the same burst, but the first of a frame stays empty."""
    return lambda at: np.where((at / period * 40 % 1 < 0.7) & (at / period % 1 > 1 / 40), 1, 0.05)


@pytest.mark.parametrize(
    ("pattern", "period", "record"),
    [
        (frames, 333.3, 1984),
        (frames, 1000, 1984),
        (frames, 19202.16, 1984),
        (frames, 200.5, 16320),
        (frames, 650_000, 16320),
        (frames_of_equal_slots, 100_000, 16320),
    ],
)
def test_the_frame_is_found_at_any_length(monkeypatch, pattern, period, record):
    monkeypatch.setattr(measurements, "record_now", ModelBoard.record)
    found = measurements.measure_period(ModelBoard(pattern(period), record), "amplitude", no_progress)
    assert abs(found.length - period) < max(period / 1000, 0.5)
