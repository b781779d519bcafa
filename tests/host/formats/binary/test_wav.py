import os
import struct

import numpy as np
import pytest
import scipy.io.wavfile

from kltrig.golden.errors import InputError
from kltrig.host.formats.opening.registry import open_recording
from support.recording_files import (
    chunk,
    fmt_chunk,
    pipe,
    read_all,
    read_piped,
    read_saved,
    said,
    wav,
)

CODES = np.arange(-20, 20, dtype="<i2") * 100
DATA, IQ = CODES.tobytes(), (CODES / 32768).view(complex)
DS64 = chunk(b"ds64", struct.pack("<QQQI", 0, len(DATA), len(IQ), 0))
EXTENSIBLE = fmt_chunk(coding=0xFFFE, extra=struct.pack("<HHII", 22, 16, 3, 1) + bytes(12))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (wav(fmt_chunk(), chunk(b"data", DATA)), None),
        (wav(EXTENSIBLE, chunk(b"data", DATA)), None),
        (wav(chunk(b"JUNK", b"odd"), fmt_chunk(), chunk(b"data", DATA), chunk(b"LIST", b"INFO")), None),
        (wav(chunk(b"JUNK", b"odd")[:-1], fmt_chunk(), chunk(b"data", DATA)), None),
        (
            wav(fmt_chunk(), chunk(b"data", DATA[:24]), chunk(b"kiwi", bytes(10)), chunk(b"data", DATA[24:])),
            None,
        ),
        (
            wav(DS64, fmt_chunk(), chunk(b"data", DATA, 0xFFFFFFFF), chunk(b"LIST", b"INFO"), magic=b"RF64"),
            None,
        ),
        (
            wav(fmt_chunk(order=">"), chunk(b"data", CODES.byteswap().tobytes(), order=">"), magic=b"RIFX"),
            None,
        ),
        (wav(fmt_chunk(), chunk(b"data", DATA, 0xFFFFFFFF)), None),
        (wav(fmt_chunk(), chunk(b"data", DATA, 0)), "too small"),
        (wav(fmt_chunk(), chunk(b"data", DATA, 16)), "too small"),
        (wav(fmt_chunk(), chunk(b"data", DATA + b"\1\2", 4000)), "cut off"),
    ],
)
def test_layouts(tmp_path, content, warning):
    samples, info = read_saved(tmp_path, content, "x.wav")
    assert np.array_equal(samples, IQ)
    assert info.sample_rate == 48000
    assert said(info.warnings, warning) if warning else info.warnings == []


def test_a_size_that_has_wrapped(tmp_path):
    (path := tmp_path / "x.wav").write_bytes(wav(fmt_chunk(), chunk(b"data", DATA)))
    os.truncate(path, path.stat().st_size + (1 << 32))
    with path.open("ab") as file:
        file.write(chunk(b"LIST", b"INFO"))
    with open_recording(path) as recording:
        assert recording.info.samples == len(IQ) + (1 << 30)


@pytest.mark.parametrize(
    ("dtype", "zero", "scale"),
    [("u1", 128, 128), ("i2", 0, 2**15), ("i4", 0, 2**31), ("f4", 0, 1), ("f8", 0, 1)],
)
def test_files_that_scipy_writes(tmp_path, dtype, zero, scale):
    stored, path = np.arange(100, 140).astype(dtype).reshape(-1, 2), tmp_path / "x.wav"
    scipy.io.wavfile.write(path, 8000, stored)
    assert np.array_equal(read_all(path)[0], ((stored.astype(float) - zero) / scale) @ [1, 1j])
    assert np.array_equal(read_all(path, channels=("right",))[0], stored[:, 1])
    scipy.io.wavfile.write(path, 8000, stored[:, 0])
    assert np.array_equal(read_all(path)[0], stored[:, 0])


def test_24_bits(tmp_path):
    content = wav(fmt_chunk(1, 24), chunk(b"data", b"\0\0\x80\xff\xff\x7f\xff\xff\xff"))
    assert read_saved(tmp_path, content, "x.wav")[0].tolist() == [-(2**23), 2**23 - 1, -1]


@pytest.mark.parametrize(
    "auxi",
    [bytes(32) + struct.pack("<I", 7_100_000), '<Definition RadioCenterFreq="7100000"/>'.encode("utf-16")],
)
def test_frequency_in_auxi(tmp_path, auxi):
    content = wav(fmt_chunk(), chunk(b"auxi", auxi), chunk(b"data", DATA))
    assert read_saved(tmp_path, content, "x.wav")[1].center_frequency == 7.1e6


def test_a_pipe_and_another_name(tmp_path):
    content = wav(fmt_chunk(), chunk(b"data", DATA))
    assert np.array_equal(read_piped(content)[0], IQ)
    assert np.array_equal(read_saved(tmp_path, content, "x.cu8")[0], IQ)


def test_audio_in_both_channels_draws_a_warning(tmp_path):
    content = wav(fmt_chunk(), chunk(b"data", np.arange(200, dtype="<i2").repeat(2).tobytes()))
    assert said(read_saved(tmp_path, content, "x.wav")[1].warnings, "--channel left")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (wav(fmt_chunk()), "no data chunk"),
        (wav(chunk(b"data", DATA)), "no fmt chunk"),
        (wav(fmt_chunk(coding=7, bits=8), chunk(b"data", DATA)), "coding 0x7"),
        (wav(fmt_chunk(), chunk(b"data", b"")), "no whole sample"),
        (DATA, "does not start as a WAV"),
    ],
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_saved(tmp_path, content, "x.wav")


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0x80000000, 0xFFFFFFFF, 96_000])
def test_a_live_recorders_samples_are_passed_on_as_they_arrive(size):
    with pipe() as (path, writer):
        writer.write(wav(fmt_chunk(channels=1), chunk(b"data", bytes(range(12)), size)))
        with open_recording(path) as recording:
            chunks = recording.chunks()
            assert (len(next(chunks)), recording.info.sample_rate) == (6, 48_000)
            writer.write(b"\7\0")
            assert next(chunks).tolist() == [7]
            writer.close()
            assert not list(chunks)
            assert said(recording.info.warnings, "cut off") == (size == 96_000)


@pytest.mark.parametrize("channels", [(), ("right",), ("right,left",)])
def test_a_pipe_reads_as_the_file_does(tmp_path, channels):
    data, other = chunk(b"data", bytes(range(40))), chunk(b"kiwi", bytes(11))
    content = wav(fmt_chunk(), other, data, other, data, chunk(b"LIST", b"INFO" * 9))
    piped, info = read_piped(content, channels=channels)
    assert (piped.tolist(), info.warnings) == (
        read_saved(tmp_path, content, channels=channels)[0].tolist(),
        [],
    )
