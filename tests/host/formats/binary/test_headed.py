import numpy as np
import pytest

from support.instrument_files import blue, gnuradio_header, isf, sdriq
from support.recording_files import read_all, read_saved, said

IQ = np.array([1 + 2j, 3 - 4j], "<c8")


@pytest.mark.parametrize("bits", [16, 24])
def test_sdrangel(tmp_path, bits):
    samples, info = read_saved(tmp_path, sdriq([1 << bits - 2, -1 << bits - 1], bits), "renamed.cs16")
    assert (samples.tolist(), info.sample_rate, info.center_frequency) == ([0.5 - 1j], 48_000, 433.92e6)


@pytest.mark.parametrize(("seconds", "has_gap"), [(0.002, False), (0.1, True)])
@pytest.mark.parametrize("is_detached", [False, True])
def test_gnu_radios_segments(tmp_path, is_detached, seconds, has_gap):
    headers = [gnuradio_header(16), gnuradio_header(0, seconds)]  # the last was never closed
    if is_detached:
        (tmp_path / "x.cf32.hdr").write_bytes(b"".join(headers))
    content = b"".join(header * (not is_detached) + IQ.tobytes() for header in headers)
    samples, info = read_saved(tmp_path, content, "x.cf32")
    assert (samples.tolist(), info.sample_rate, info.center_frequency) == ([*IQ, *IQ], 1000, 1e8)
    assert (len(info.files), said(info.warnings, "1 gap")) == (1 + is_detached, has_gap)


def test_gnu_radios_real_shorts(tmp_path):
    content = gnuradio_header(4, kind=1, item=2, is_complex=False) + b"\1\0\xff\xff"
    assert read_saved(tmp_path, content, "x.dat")[0].tolist() == [1, -1]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("data_order", "dtype"), [(b"EEEI", "<i2"), (b"IEEE", ">i2")])
def test_blue_in_any_byte_order(tmp_path, order, data_order, dtype):
    content = blue(np.array([16384, -8192], dtype), b"CI", order, data_order) + b"more keywords"
    samples, info = read_saved(tmp_path, content, "x.tmp")
    assert (samples.tolist(), info.sample_rate, info.center_frequency) == ([0.5 - 0.25j], 1000, 7e6)


@pytest.mark.parametrize(
    ("dtype", "keys"),
    [(">i2", "BYT_NR 2;BN_FMT RI;BYT_OR MSB"), ("<i2", "BYT_N 2;BYT_O LSB"), ("u1", "BYT_N 1;BN_F RP")],
)
def test_isf_keeps_a_last_code_that_looks_like_a_line_end(tmp_path, dtype, keys):
    samples, info = read_saved(tmp_path, isf(np.array([201, 10], dtype), keys) + b"\n", "x.isf")
    assert (samples.tolist(), info.sample_rate) == ([110, 14.5], 250e6)


def test_isf_with_several_curves(tmp_path):
    content = isf(np.array([1, 1], ">i2")) + b";" + isf(np.array([3, 5], ">i2"), name="Ch2")
    assert read_saved(tmp_path, content, "x.isf", channels=("ch2",))[0].tolist() == [11, 12]


@pytest.mark.parametrize(
    ("name", "side", "text"),
    [
        ("BBD.C16", "BBD.TXT", "sample_rate=500000\r\ncenter_frequency=433920000\r\n"),
        ("x.cs16", "x.txt", "Sample rate: 500 kHz\nCenter frequency: 433.92 MHz\n"),
        ("x.cs16", "x.xml", "<SampleRate>5e5</SampleRate><CenterFrequency>433920000.000</CenterFrequency>"),
    ],
)
def test_the_rate_in_a_side_file(tmp_path, name, side, text):
    (tmp_path / side).write_text(text)
    (tmp_path / name).write_bytes(bytes(8))
    info = read_all(tmp_path / name)[1]
    assert (info.sample_rate, info.center_frequency) == (500e3, 433.92e6)
    assert tmp_path / side in info.files
