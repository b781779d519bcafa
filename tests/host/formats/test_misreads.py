"""Files that could be read as something that they are not."""

import numpy as np
import pytest

from kltrig.golden.errors import InputError
from kltrig.host import describe, scan
from kltrig.host.formats.binary.file_names import rate_and_frequency
from support.instrument_files import RAMP, isf, keysight
from support.recording_files import (
    chunk,
    fmt_chunk,
    mat,
    npy,
    read_all,
    read_piped,
    read_saved,
    said,
    sigmf_meta,
    wav,
)

NOISE = np.random.default_rng(0).normal(size=1 << 15)
POSITIONS = np.arange(len(NOISE))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("HackRF-20240101_120000-433_92MHz-2_4MSps-2MHz.complex16s", (2.4e6, 433.92e6)),
        ("x_433,92M_250k.cu8", (250e3, 433.92e6)),
        ("x_1,024k.cu8", (None, None)),
        ("x_2.4e6sps.cu8", (2.4e6, None)),
    ],
)
def test_no_part_of_a_number_is_taken_for_the_whole(name, expected):
    assert rate_and_frequency(name) == expected


def test_padding_after_a_wav_file_is_no_signal(tmp_path):
    content = wav(fmt_chunk(channels=1), chunk(b"data", b"\1\0\2\0")) + bytes(464)
    assert read_saved(tmp_path, content, "x.wav")[0].tolist() == [1, 2]


def test_a_time_with_an_unknown_name_comes_with_a_cure(tmp_path):
    text = "Aika;Arvo\n" + "".join(f"{row},5;{row % 3}\n" for row in range(40))
    assert said(read_saved(tmp_path, text)[1].assumptions, "if it is the time")


def test_a_tone_is_no_center_frequency(tmp_path):
    content = wav(fmt_chunk(channels=1), chunk(b"data", bytes(8)))
    assert read_saved(tmp_path, content, "tone_440Hz.wav")[1].center_frequency is None


@pytest.mark.parametrize("wrong", ["cs16", "cu16", "cs16_be", "cs32"])
def test_loud_bytes_read_as_a_wider_type(tmp_path, wrong):
    content = (NOISE * 55 + 127.5).clip(0, 255).round().astype("u1").tobytes()
    assert said(read_saved(tmp_path, content, "x.bin", format=wrong)[1].warnings, "looks like cu8")


@pytest.mark.parametrize(
    "signal",
    [
        NOISE * np.where(POSITIONS % 3000 < 1000, 0.3, 3e-5),
        3 * np.sin(POSITIONS * 0.0123),
        0.7 * np.sign(np.sin(POSITIONS * 0.01)) + NOISE / 100,
    ],
    ids=["bursts", "clipped", "square"],
)
@pytest.mark.parametrize(("name", "zero"), [("x.s16", 0), ("x.u16", 32768)])
def test_honest_signals_draw_no_warning(tmp_path, signal, name, zero):
    codes = (signal.clip(-1, 1) * 32767 + zero).round().astype("i4").astype("<u2")
    assert read_saved(tmp_path, codes.tobytes(), name)[1].warnings == []


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ('{"collection": {"core:version": "1.0.0"}}\n', "collection"),
        ('{"samples": [\n1,\n2,\n3\n]}\n', "JSON"),
        ("<!DOCTYPE html>\n<p>\n404\n</p>\n", "web page"),
        ("version https://git-lfs.example/spec/v1\nsize 12345\n", "git lfs pull"),
    ],
)
@pytest.mark.parametrize("name", ["x", "x.csv", "x.cu8"])
def test_other_text_is_named(tmp_path, text, kind, name):
    with pytest.raises(InputError, match=kind):
        read_saved(tmp_path, text, name)


def test_a_type_given_for_text(tmp_path):
    with pytest.raises(InputError, match="leave out --format"):
        read_saved(tmp_path, sigmf_meta(), "x.sigmf-meta", format="cs16")
    assert said(read_saved(tmp_path, "1,2,\n" * 40, format="cu8")[1].warnings, "this is a csv file")


@pytest.mark.parametrize(("second", "warned"), [("00:00:02Z", False), ("00:10:00Z", True)])
def test_a_pause_between_sigmf_captures(tmp_path, second, warned):
    (tmp_path / "x.sigmf-data").write_bytes(bytes(160))
    captures = [
        {"datetime": "2024-01-01T00:00:00Z"},
        {"sample_start": 25, "datetime": f"2024-01-01T{second}"},
    ]
    _, info = read_saved(tmp_path, sigmf_meta(captures=captures, sample_rate=10), "x.sigmf-meta")
    assert said(info.warnings, "core:datetime jumps") == warned


@pytest.mark.parametrize("named", ["x.sigmf-meta", "x.sigmf-data"])
def test_sigmf_data_may_be_a_link_to_another_folder(tmp_path, named):
    (folder := tmp_path / "annotated").mkdir()
    (tmp_path / "samples.bin").write_bytes(b"\1\2\3")
    (folder / "x.sigmf-data").symlink_to(tmp_path / "samples.bin")
    (folder / "x.sigmf-meta").write_bytes(sigmf_meta("ri8"))
    assert read_all(folder / named)[0].tolist() == [1, 2, 3]


@pytest.mark.parametrize("content", [keysight(RAMP), isf((RAMP * 2 - 19).astype(">i2")), npy(RAMP)])
def test_a_signature_outranks_the_name_and_the_type(tmp_path, content):
    samples, info = read_saved(tmp_path, content, "x.cu8", format="cf32")
    assert samples.tolist() == RAMP.tolist()
    assert said(info.warnings, "--format cf32:headerless")
    samples, info = read_saved(tmp_path, content, "x.cu8", format="u8:headerless")
    assert samples.tobytes() == content


@pytest.mark.parametrize("format", [None, "cs16"])
@pytest.mark.parametrize(("head", "cure"), [(b"7z\xbc\xaf\x27\x1c", "unpack it"), (b"ZIQ_", "record as")])
def test_a_kind_that_cannot_be_read_is_named(tmp_path, head, cure, format):
    with pytest.raises(InputError, match=cure):
        read_saved(tmp_path, head + NOISE.tobytes(), "x.cs16", format=format)


@pytest.mark.parametrize("header", [b"ACME scope 3000".ljust(64, b"\0"), np.arange(1, 17).tobytes()])
def test_no_type_is_suggested_behind_an_unknown_header(tmp_path, header):
    with pytest.raises(InputError, match="starts with a header") as refusal:
        read_saved(tmp_path, header + NOISE.astype("<f4").tobytes(), "x.bin")
    assert "look like" not in str(refusal.value)


def test_no_type_is_suggested_on_little_or_mixed_evidence(tmp_path):
    for content in (
        NOISE[:200].astype("<f4").tobytes(),
        NOISE[:4000].astype("<f4").tobytes() + bytes(range(1, 251)) * 64,
    ):
        with pytest.raises(InputError, match=r"for real samples$"):
            read_saved(tmp_path, content, "x.bin")


def test_an_unknown_header_is_not_read_in_silence(tmp_path):
    content = b"ACME scope 3000".ljust(64, b"\0") + NOISE.astype("<f4").tobytes()
    assert said(read_saved(tmp_path, content, "x.cf32")[1].warnings, "header ('ACME scope 3000')")


@pytest.mark.parametrize(("rate", "frequency"), [(40e6, None), (2e6, 40e6)])
def test_the_rate_in_a_name_is_no_frequency(tmp_path, rate, frequency):
    assert read_saved(tmp_path, bytes(4), "x_40m.cs16", rate=rate)[1].center_frequency == frequency


@pytest.mark.parametrize("name", ["trigger", "frame_count", "Sample in Window"])
def test_a_counter_or_trigger_is_not_the_signal(tmp_path, name):
    text = f"time,{name},v\n" + "".join(f"{row},{row % 64},{row * row % 7}\n" for row in range(500))
    assert read_saved(tmp_path, text)[1].selected == ("v",)


def test_a_slow_triangle_is_no_counter(tmp_path):
    text = "time,a,b\n" + "".join(f"{row},{600 - abs(row - 600)},0\n" for row in range(1200))
    assert read_saved(tmp_path, text)[1].selected == ("a",)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x.csv", "1, 2\n3, -4\n"),
        ("x.npy", npy(np.array([[1, 2], [3, -4], [3, -4]]))),
        ("x.mat", mat({"a": [1, 3], "b": [2, -4]})),
    ],
    ids=["csv", "npy", "mat"],
)
def test_two_channels_as_i_and_q(tmp_path, name, content):
    assert read_saved(tmp_path, content, name, channels=("a,b" if name == "x.mat" else "0,1",))[0][
        :2
    ].tolist() == [1 + 2j, 3 - 4j]


def test_a_comma_in_a_channels_name_makes_no_pair(tmp_path):
    assert read_saved(tmp_path, "a;b;a,b\n1;2;3\n", channels=("a,b",))[0].tolist() == [3]


@pytest.mark.parametrize(
    "layout", ["{}", "\ufeff{}\r\n", "# saved by NumPy\n{}\n", "volts,{}\n", "A title\n{},\n\n"]
)
@pytest.mark.parametrize("spelling", ["%.18e", "%.40f"])
def test_one_row_is_one_series(tmp_path, layout, spelling):
    text = layout.format(",".join(spelling % value for value in NOISE[:30_000]))
    np.testing.assert_allclose(read_saved(tmp_path, text)[0], NOISE[:30_000])
    np.testing.assert_allclose(read_piped(text.encode())[0], NOISE[:30_000])


def test_a_row_of_times_and_a_row_of_values(tmp_path):
    np.savetxt(tmp_path / "x.txt", [POSITIONS / 1000, NOISE])
    samples, info = read_all(tmp_path / "x.txt")
    assert (samples.tolist(), info.sample_rate) == (NOISE.tolist(), 1000)


def test_info_and_scan_say_the_same_of_a_gap(tmp_path):
    rows = [row for row in range(4000) if not 2000 <= row < 2010]
    (path := tmp_path / "x.csv").write_text("time,v\n" + "".join(f"{n},{n % 100 // 50}\n" for n in rows))
    (warning,) = describe(path).info.warnings
    assert warning.endswith("the period does not shift")
    assert warning in scan(path, period=100).warnings


def test_one_row_below_its_names_is_one_sample(tmp_path):
    names = [first + second for first in "abcdefgh" for second in "vwxyz"]
    samples, info = read_saved(tmp_path, ",".join(names) + "\n" + ",".join(["1.5"] * 40) + "\n")
    assert (samples.tolist(), len(info.channels)) == ([1.5], 40)
