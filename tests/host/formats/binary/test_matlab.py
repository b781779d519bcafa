import numpy as np
import pytest

from kltrig.golden.errors import InputError
from support.recording_files import mat, read_saved


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("dtype", ["u1", "i2", "i8", "f4", "f8", "c8", "c16"])
def test_the_longest_vector_and_its_rate(tmp_path, compress, dtype):
    signal = (np.arange(9) * (1 + 2j if dtype[0] == "c" else 1)).astype(dtype)
    variables = {"note": "text", "taps": [1, 2], "x": signal, "Fs": 8000, "cells": np.array([1, "a"], object)}
    samples, info = read_saved(tmp_path, mat(variables, do_compression=compress), "x.mat")
    assert np.array_equal(samples, signal)
    assert (samples.dtype, info.channels, info.sample_rate) == (signal.dtype, ("x", "taps"), 8000)


def test_structs_and_matrices(tmp_path):
    rows = np.arange(12.0).reshape(6, 2)
    content = mat({"Channel_1": {"XInc": 1e-9, "Data": rows}})
    samples, info = read_saved(tmp_path, content, "x.mat", channels=("Channel_1.Data.1",))
    assert (samples.tolist(), info.sample_rate) == (rows[:, 1].tolist(), 1e9)


@pytest.mark.parametrize(("name", "step"), [("t", 0.005), ("tout", 0.005), ("time_ms", 5)])
def test_a_time_vector_is_no_channel(tmp_path, name, step):
    _, info = read_saved(tmp_path, mat({name: np.arange(50) * step, "v": np.ones(50)}), "x.mat")
    assert (info.channels, info.sample_rate) == (("v",), 200)


def test_vectors_named_i_and_q(tmp_path):
    content = mat({"I": [1.0, 2.0], "Q": [3.0, -4.0]})
    assert read_saved(tmp_path, content, "x.mat")[0].tolist() == [1 + 3j, 2 - 4j]
    assert read_saved(tmp_path, content, "x.mat", channels=("Q",))[0].tolist() == [3, -4]


@pytest.mark.parametrize(
    "signal", [np.arange(5, dtype="f4"), np.arange(5, dtype="i2"), np.arange(5) * (1 - 2j)]
)
def test_version_4(tmp_path, signal):
    content = mat({"note": "longer text", "A": signal, "Tinterval": np.float32(1e-6)}, format="4")
    samples, info = read_saved(tmp_path, content, "x.mat")
    assert (samples.tolist(), info.sample_rate) == (signal.tolist(), 1e6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"MATLAB 7.3 MAT-file" + bytes(600), "damaged"),
        (mat({"a": 1}), "no vector"),
        (mat({"a": np.ones(50)})[:-9], "cut off"),
    ],
    ids=["hdf5", "scalar", "cut"],
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_saved(tmp_path, content, "x.mat")
