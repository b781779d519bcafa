import numpy as np
import pytest

from kltrig.host.formats.opening.registry import open_recording
from kltrig.host.formats.reading.grid import on_grid
from support.recording_files import mat, npy, read_saved, said

SIGNAL = np.sin(np.arange(60.0))
TIMED = np.c_[np.arange(60) / 200, SIGNAL]
each_format = pytest.mark.parametrize(
    ("name", "saved"), [("x.npy", npy), ("x.mat", lambda array: mat({"m": array}))], ids=["npy", "mat"]
)


@each_format
@pytest.mark.parametrize(
    ("array", "rate"),
    [(TIMED, 200), (TIMED.T.copy(), 200), (np.c_[np.arange(60), SIGNAL], None), (TIMED[:, ::-1], None)],
    ids=["time", "rows", "count", "signal first"],
)
def test_the_signal_is_read_and_not_its_axis(tmp_path, name, saved, array, rate):
    samples, info = read_saved(tmp_path, saved(array), name)
    assert (samples.tolist(), info.sample_rate, info.warnings) == (SIGNAL.tolist(), rate, [])


@each_format
def test_a_gap_does_not_shift_the_period(tmp_path, name, saved):
    (tmp_path / name).write_bytes(saved(np.delete(TIMED, slice(20, 25), axis=0)))
    with open_recording(tmp_path / name) as recording:
        assert said(recording.info.warnings, "1 gap")
        assert np.array_equal(on_grid(recording).read(25, 99), SIGNAL[25:])


def test_the_axis_can_be_named(tmp_path):
    assert np.array_equal(read_saved(tmp_path, npy(TIMED), "x.npy", channels=("0",))[0], TIMED[:, 0])
