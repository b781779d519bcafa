"""Whatever the damage, a reader returns finite samples or raises InputError."""

import faulthandler
import gzip
import json
import struct
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kltrig.golden.errors import InputError
from kltrig.host.formats.opening.registry import open_recording
from kltrig.host.formats.recording import ReadOptions
from support import instrument_files as made
from support.recording_files import (
    chunk,
    fmt_chunk,
    mat,
    npy,
    read_piped,
    session,
    sigmf_meta,
    tar,
    wav,
    zipped,
)

pytestmark = pytest.mark.filterwarnings("error")

DATA = np.arange(160, dtype="<f4").tobytes()
META = sigmf_meta(
    "cf32_le",
    [{"header_bytes": 8, "frequency": 1e6}, {"sample_start": 5, "header_bytes": 8, "global_index": 9}],
    sample_rate=1e6,
    num_channels=2,
    offset=0,
    trailing_bytes=8,
    extensions=[{"name": "x", "optional": True}],
)
PAIR = {"x.sigmf-meta": META, "x.sigmf-data": DATA}
VARIABLES = {"s": {"x": np.arange(6) * 1j, "dt": 0.5}, "t": np.arange(6.0), "m": np.ones((6, 2), "i2")}
DEVICE = "samplerate=1 MHz\nunitsize=2\nprobe1=D0\nprobe9=D8\nanalog10=A0\n"
ROWS = range(1, 14)
SEEDS = {
    "g_433M_250k.cf32": DATA,
    "x.wav": wav(
        fmt_chunk(), chunk(b"auxi", bytes(36)), chunk(b"data", DATA[:20]), chunk(b"data", DATA[:20])
    ),
    "rf64.wav": wav(
        chunk(b"ds64", struct.pack("<QQQI", 0, 24, 0, 0)),
        fmt_chunk(1, 24),
        chunk(b"data", DATA[:24], 2**32 - 1),
        magic=b"RF64",
    ),
    "x.npy": npy(np.ones((3, 5), "f4")),
    "x.mat": mat(VARIABLES),
    "packed.mat": mat(VARIABLES, do_compression=True),
    "v4.mat": mat({"A": np.arange(6) * 1j, "Tinterval": 0.5, "note": "a"}, format="4"),
    "timed.mat": mat({"m": np.arange(64.0).reshape(32, 2)}),
    "timed.npy": npy(np.arange(64, dtype="f4").reshape(32, 2)),
    "complex.txt": b"".join(b" (%d.5e-01-2.0e+00j)  (1+%dj)\n" % (n, n) for n in ROWS),
    "x.sr": session({"logic-1-1": DATA[:8], "analog-1-10-1": DATA[:16]}, DEVICE, zipfile.ZIP_STORED),
    "x.sigmf-meta": META,
    "x.sigmf": tar(PAIR)[:2600],
    "x.sigmf.zip": zipped(PAIR),
    "x.csv.gz": gzip.compress(b"1\n2\n3\n", mtime=0),
    "rigol.csv": b"X,CH1,Start,Increment,\r\nSequence,Volt,-3e-07,5e-10\r\n"
    + b"".join(b"%d,1.5e+00,\r\n" % n for n in ROWS),
    "tek.csv": b"Sample Interval,1e-3\nRecord Length,13\nIQ_span,1\n\nTIME,REF\n"
    + b"".join(b"%de-3,0.%d\n" % (n, n) for n in ROWS),
    "tbs.csv": b"Record Length,2.5e+03,,-0.001,1.0,\nSource,CH1,,0.000,2.0,\n,,,0.001,3.0,\n",
    "dates.csv": b"Title\nday;time;v;note\n"
    + b"".join(b'%d/02/24;1:00 PM;1.234,%d;"a;b"\n' % (n, n) for n in ROWS),
    "saleae.csv": b"Time [s],A\n"
    + b"".join(b"2024-01-01T00:00:00.%d+01:00,%d\n" % (n**3 + 10000, n % 2) for n in ROWS),
    "spaces.txt": b"# t a\n" + b"".join(b" 19:07:49:%03d \t -%d.5\n" % (n * n, n) for n in ROWS),
    "x.vcd": made.VCD.encode(),
    "ila.csv": made.ila("HEX,SIGNED,ASCII", a_7_0=["1f", "20", "03"], b_3_0=[-1, 2, 3], c=['"a"'] * 3),
    "old_ila.csv": made.ila("", a_7_0=["1f", "20", "03"], b=[0, 1, 0]),
    "stp.csv": made.SIGNALTAP.encode(),
    "litescope.csv": made.LITESCOPE.encode(),
    "logic1.csv": b"Time[s], Data[Hex]\n0.000, 0\n0.002, 1A\n0.003, 10\n",
    "numbered.csv": b"Sample, Channel 0\n0, 1\n3, 0\n4, 1\n",
    "dsview.csv": b"; Sample rate: 1 kHz\nTime(s), 0\n0,1\n0.003,0\n0.004,1\n0.009,0\n",
    "x.lvm": made.lvm("One", "0.000\t1.5\t7\tnote\n0.001\t2\t8\n", "0.002\t3\t9.5\n").encode(),
    "row.csv": b"1.5," * 40,
    "digital_0.bin": made.saleae_digital([0.002, 0.003], 0.005, 1, 1000),
    "analog_0.bin": made.saleae_analog(made.RAMP, 1),
    "x.dsl": made.dsview({"L-0/0": DATA}, "total samples = 99\nprobe0 = a\n"),
    "x.isf": made.isf(made.RAMP.astype(">i2")),
    "x.sdriq": made.sdriq(made.RAMP),
    "gnuradio.dat": (made.gnuradio_header(16) + DATA[:16]) * 2,
    "blue.tmp": made.blue(made.RAMP.astype("<f4")),
    "x.cf32.zst": made.zstd(DATA),
    "x.zip": zipped({"x.C16": DATA, "x.TXT": "sample_rate=5"}, zipfile.ZIP_STORED),
    "x.tar": tar({"x.cf32": DATA})[:1536],
    "one.txt": "v\n1,5\n2\n\n3,25\n".encode("utf-16"),
}
LIBRARY_SEEDS = {
    "scope.bin": made.keysight(made.RAMP),
    "x.tdms": made.tdms({("a", "v", 1e-3): made.RAMP}),
    "x.h5": made.hdf5(lambda file: file.create_dataset("x", data=made.RAMP, compression="gzip")),
    "x.cff": made.cff("ASCII"),
    "x.flac": made.flac(made.RAMP),
}
PIECES = [
    *(bytes([byte]) for byte in b'\0\n\r\t ",;.:-+#e/|9\x1f\x7f\x80\xff'),
    *(
        b"\xff" * 4,
        b"\0" * 4,
        b"\xff\xff\xff\x7f",
        b"nan",
        b"1e308",
        b"1e-320",
        b"9" * 30,
        b"\n\n",
        b'""',
        "\u0663".encode(),
    ),
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 2999), st.integers(0, 8) | st.none(), st.sampled_from(PIECES) | st.binary(max_size=4)
    ),
    max_size=4,
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=3,
)


def damaged(content, edits, cut):
    """An edit with no length overwrites in place, which keeps a binary file's offsets valid."""
    for position, length, piece in edits:
        position %= len(content) + 1
        content = (
            content[:position] + piece + content[position + (len(piece) if length is None else length) :]
        )
    return content if cut is None else content[: cut % (len(content) + 1)]


def read_or_refuse(folder, name, content, all_channels=False):
    (folder / name).write_bytes(content)
    faulthandler.dump_traceback_later(120, exit=True)  # a hang fails the run and shows where it is
    try:
        with open_recording(folder / name, ReadOptions(all_channels=all_channels)) as recording:
            samples = np.concatenate(list(recording.chunks()))
    except InputError:
        return False
    finally:
        faulthandler.cancel_dump_traceback_later()
    assert len(samples) == recording.info.samples > 0
    assert np.isfinite(samples).all()
    assert recording.info.sample_rate is None or 0 < recording.info.sample_rate < np.inf
    return True


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    (folder / "x.sigmf-data").write_bytes(DATA)
    return folder


@pytest.mark.parametrize("examples", [50, pytest.param(600, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", SEEDS)
def test_damaged_and_cut_off_files(folder, name, examples):
    assert read_or_refuse(folder, name, SEEDS[name])

    @settings(max_examples=examples)
    @given(EDITS, st.none() | st.integers(0, 2999), st.booleans())
    def check(edits, cut, all_channels):
        read_or_refuse(folder, name, damaged(SEEDS[name], edits, cut), all_channels)

    check()


@pytest.mark.parametrize("examples", [1, pytest.param(40, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", LIBRARY_SEEDS)
def test_damage_that_reaches_a_library(folder, name, examples):
    """Each example starts a process, so they are few."""
    seed, random = LIBRARY_SEEDS[name], np.random.default_rng(0)
    for example in range(examples):
        edits = [
            (int(random.integers(8, len(seed))), None, PIECES[random.integers(len(PIECES))]) for _ in "abc"
        ]
        read_or_refuse(
            folder, name, damaged(seed, edits, int(random.integers(len(seed))) if example % 3 == 2 else None)
        )


@given(EDITS)
def test_damaged_wav_on_a_pipe(edits):
    with suppress(InputError):
        assert np.isfinite(read_piped(damaged(SEEDS["x.wav"], edits, None))[0]).all()


@given(EDITS)
def test_damaged_dsview_header(folder, edits):
    keys = b"[header]\ntotal samples = 99\nref max = 200\nprobe0 = a\nprobe1 = b\n vDiv1 = 5\nprobe2 = c\n"
    members = {"header": damaged(keys, edits, None), "L-0/0": DATA, "O-1/0": DATA, "A-0/0": DATA}
    read_or_refuse(folder, "x.dsl", zipped(members), True)


@given(EDITS)
def test_damaged_sigrok_metadata(folder, edits):
    """The archive's checksum would otherwise catch the damage before our parser sees it."""
    metadata = damaged(b"[device 1]\n" + DEVICE.encode(), edits, None)
    read_or_refuse(
        folder, "x.sr", zipped({"metadata": metadata, "logic-1": DATA, "analog-1-10-1": DATA}), True
    )


@given(st.data(), JSON)
def test_any_value_for_any_sigmf_key(folder, data, value):
    metadata = json.loads(META)
    holder = data.draw(st.sampled_from([metadata, metadata["global"], *metadata["captures"]]))
    holder[data.draw(st.sampled_from([*holder, "core:dataset"]))] = value
    read_or_refuse(folder, "x.sigmf-meta", json.dumps(metadata).encode())
