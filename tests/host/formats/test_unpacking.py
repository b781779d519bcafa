import gzip
import os
import subprocess
import sys

import numpy as np
import pytest

from kltrig.golden.errors import InputError
from support.instrument_files import keysight, zstd
from support.recording_files import chunk, fmt_chunk, npy, read_piped, read_saved, session, tar, wav, zipped

CODES = b"\0\x40\0\xc0"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x_1Msps.cs16.zst", zstd(CODES[:2]) + zstd(CODES[2:])),
        ("x.zip", zipped({"a/x_1Msps.cs16": CODES, "README.md": "", "__MACOSX/a/._x_1Msps.cs16": "x"})),
        ("x.tgz", gzip.compress(tar({"x.C16": CODES, "x.TXT": b"sample_rate=1000000\n"}))),
        ("x.tar", tar({"x.wav.zst": zstd(wav(fmt_chunk(rate=10**6), chunk(b"data", CODES)))})),
        ("x.iq.tar", tar({"x.complex.1ch.int16": CODES, "x.xml": b'<Clock unit="Hz">1e+06</Clock>'})),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_one_recording_however_it_is_packed(tmp_path, name, content):
    samples, info = read_saved(tmp_path, content, name)
    assert (samples.tolist(), info.sample_rate, info.warnings) == ([0.5 - 0.5j], 1e6, [])


@pytest.mark.parametrize(
    "content", [zstd(CODES), gzip.compress(CODES), zipped({"x": CODES}), tar({"x": CODES})]
)
def test_a_given_type_is_that_of_the_content(tmp_path, content):
    assert read_saved(tmp_path, content, "x", format="cs16")[0].tolist() == [0.5 - 0.5j]
    assert read_piped(content, format="cs16")[0].tolist() == [0.5 - 0.5j]


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"a.cu8": "12", "b.cu8": "12"}, "2 recordings, a.cu8, b.cu8"),
        ({"../a.cu8": "12"}, "outside the archive"),
        ({"a.npy": npy(np.array([None]))}, "never loaded"),
        ({"a": zipped({"b": zipped({"c": zipped({"d": "12"})})})}, "packed 4 times"),
    ],
)
def test_refusals(tmp_path, members, cause):
    with pytest.raises(InputError, match=cause):
        read_saved(tmp_path, zipped(members), "x.zip")


LONG = np.random.default_rng(0).integers(0, 2, 200_000, "u1")


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(npy(LONG)),
        zipped({"x.u8": LONG.tobytes()}),
        session({"logic-1": LONG.tobytes()}),
        keysight(LONG),
    ],
    ids=["gzip", "zip", "sigrok", "library"],
)
def test_a_temporary_folder_with_no_room_is_named_and_the_input_is_not_blamed(tmp_path, content):
    (tmp_path / "input").write_bytes(content)
    (folder := tmp_path / "scratch").mkdir()
    program = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99_999, 99_999)); "
    program += "from kltrig.host.cli.main import run; run()"
    done = subprocess.run(
        [sys.executable, "-B", "-c", program, "info", tmp_path / "input"],
        env=os.environ | {"TMPDIR": str(folder)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: cannot write a scratch file in {folder}: File too large")
    assert not list(folder.iterdir())


def test_a_screenshot_and_settings_are_no_recordings(tmp_path):
    content = zipped({"wave.txt": "1\n3\n2\n", "screen.bmp": "BM", "setup.ini": "a=1"})
    assert read_saved(tmp_path, content, "x.zip")[0].tolist() == [1, 3, 2]
