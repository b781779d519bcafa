import os
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from kltrig.golden.errors import InputError
from kltrig.host.formats.binary.file_names import rate_and_frequency
from kltrig.host.formats.opening.registry import open_recording
from kltrig.host.formats.recording import ReadOptions
from support.recording_files import pipe, read_piped, read_saved, said


@pytest.mark.parametrize(
    ("extension", "dtype", "stored", "expected"),
    [
        ("cu8", "u1", [255, 0], 1 - 1j),
        ("complex16u", "u1", [255, 0], 1 - 1j),
        ("data", "u1", [255, 0], 1 - 1j),
        ("CS8", "i1", [64, -128], 0.5 - 1j),
        ("complex16s", "i1", [64, -128], 0.5 - 1j),
        ("sc16", "<i2", [16384, -32768], 0.5 - 1j),
        ("cs16_be", ">i2", [16384, -32768], 0.5 - 1j),
        ("sc16q11", "<i2", [1024, -2048], 0.5 - 1j),
        ("cfile", "<f4", [3, -4], 3 - 4j),
        ("cf64", "<f8", [3, -4], 3 - 4j),
        ("u8", "u1", [200], 200),
        ("s16", "<i2", [-2000], -2000),
        ("f32", "<f4", [0.25], 0.25),
    ],
)
def test_types_by_extension_and_by_flag(tmp_path, extension, dtype, stored, expected):
    content = np.array(stored * 3, dtype).tobytes()
    samples, info = read_saved(tmp_path, content, f"x.{extension}")
    assert samples.tolist() == [expected] * 3
    assert said(info.assumptions, f"the extension .{extension.lower()}")
    assert read_saved(tmp_path, content, "x.bin", format=info.format)[0].tolist() == [expected] * 3


@pytest.mark.parametrize(
    ("name", "rate", "frequency"),
    [
        ("g001_433.92M_250k.cu8", 250e3, 433.92e6),
        ("g001_868mhz_1.024MSPS.cs8", 1.024e6, 868e6),
        ("gqrx_20240101_120000_100100000_1800000_fc.raw", 1.8e6, 100.1e6),
        ("SDRSharp_20240101_120000Z_162400000Hz_IQ.wav", None, 162.4e6),
        ("HDSDR_20240101_120000Z_7100kHz_RF.wav", None, 7.1e6),
        ("f2565_s1.92_g0_1s.bin", None, None),
        ("from_250k_to_500k.cu8", None, None),
    ],
)
def test_names(name, rate, frequency):
    assert rate_and_frequency(name) == (rate, frequency)


def test_gqrx_needs_no_flag_and_a_flag_outranks_the_name(tmp_path):
    name, content = "gqrx_20240101_120000_100100000_1800000_fc.raw", np.complex64([1j]).tobytes()
    samples, info = read_saved(tmp_path, content, name)
    assert (samples[0], info.sample_rate) == (1j, 1.8e6)
    assert read_saved(tmp_path, content, name, rate=2e6)[1].sample_rate == 2e6


def noise(dtype, spread, zero=0):
    values = np.random.default_rng(0).normal(zero, spread, 20_000)
    if np.dtype(dtype).kind != "f":
        values = values.round().clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
    return values.astype(dtype).tobytes()


NOISE = {
    "cu8": noise("u1", 12, 127.5),
    "cs8": noise("i1", 12),
    "cs16": noise("<i2", 300),
    "cf32": noise("<f4", 0.1),
}


@pytest.mark.parametrize("extension", ["iq", "bin", "dat", "raw"])
@pytest.mark.parametrize("true_type", NOISE)
def test_a_type_is_suggested_but_never_guessed(tmp_path, extension, true_type):
    with pytest.raises(InputError, match=f"give --format.*look like --format {true_type}$"):
        read_saved(tmp_path, NOISE[true_type], f"x.{extension}")


@pytest.mark.parametrize("used", NOISE)
@pytest.mark.parametrize("true_type", NOISE)
def test_only_a_wrong_type_draws_a_warning(tmp_path, true_type, used):
    _, info = read_saved(tmp_path, NOISE[true_type], f"x.{used}")
    assert (
        said(info.warnings, f"it looks like {true_type}")
        == said(info.warnings, "wrong")
        == (used != true_type)
    )


@pytest.mark.parametrize("turns", [0.001, 0.05, 0.37])
@pytest.mark.parametrize("level", [0.02, 0.5, 0.999])
@pytest.mark.parametrize(
    ("name", "dtype", "zero"), [("cu8", "u1", 127.5), ("cs8", "i1", 0), ("cs16", "<i2", 0)]
)
def test_a_clean_tone_draws_no_warning(tmp_path, turns, level, name, dtype, zero):
    tone = np.exp(2j * np.pi * turns * np.arange(5000)).view(float) * level * (zero or np.iinfo(dtype).max)
    assert read_saved(tmp_path, (tone + zero).round().astype(dtype).tobytes(), f"x.{name}")[1].warnings == []


def test_cut_off_in_mid_sample(tmp_path):
    for samples, info in (read_saved(tmp_path, bytes(11), "x.cs16"), read_piped(bytes(11), format="cs16")):
        assert len(samples) == 2
        assert said(info.warnings, "leaving 3 bytes")


@pytest.mark.parametrize("name", ["cu8", "cs8", "s16", "u16_be"])
def test_codes_index_the_codebook(tmp_path, name):
    (path := tmp_path / "x.bin").write_bytes(np.random.default_rng(0).bytes(4000))
    with open_recording(path, ReadOptions(format=name)) as recording:
        assert np.array_equal(recording.codebook()[recording.read_codes(7, 5000)], recording.read(7, 5000))


def test_threads_read_a_large_file_in_little_memory(tmp_path):
    (path := tmp_path / "x.s16").write_bytes(np.arange(30_000, dtype="<i2").tobytes())
    os.truncate(path, 1 << 33)
    tracemalloc.start()
    with open_recording(path) as recording, ThreadPoolExecutor(4) as pool:
        firsts = list(pool.map(lambda start: recording.read(start, 1000)[0], range(0, 30_000, 100)))
        assert len(recording.read((1 << 32) - 10, 1000)) == 10
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert firsts == list(range(0, 30_000, 100))
    assert peak < 4 << 20


def test_a_pipe_looks_ahead_and_yields_what_has_arrived():
    with pipe() as (path, writer):
        writer.write(np.arange(10, dtype="<i2").tobytes() + b"\x0a")
        with open_recording(path, ReadOptions(format="s16")) as recording:
            assert recording.info.samples is None
            assert recording.read(2, 3).tolist() == [2, 3, 4]
            chunks = recording.chunks()
            assert next(chunks).tolist() == list(range(10))
            writer.write(b"\0\x0b\0")
            assert next(chunks).tolist() == [10, 11]
            with pytest.raises(InputError, match="has passed"):
                recording.read(0, 1)
            writer.close()
            assert list(chunks) == []
