"""Each limit refuses a file that asks for far more, in little memory."""

import gzip
import struct
import tarfile
import tracemalloc
import zlib

import numpy as np
import pytest

from kltrig.golden.errors import InputError
from kltrig.host.formats.reading import limits
from support.instrument_files import dsview, zstd
from support.recording_files import (
    chunk,
    fmt_chunk,
    mat,
    npy,
    read_saved,
    session,
    sigmf_meta,
    tar,
    wav,
    zipped,
)

HUGE = 3 << 30


def claiming_huge_members(archive, *names):
    """A ZIP file whose directory gives `names` a huge unpacked size."""
    content = bytearray(archive)
    for name in names:
        struct.pack_into("<I", content, content.rindex(name.encode()) - 22, HUGE)
    return bytes(content)


def tar_header(size, kind=tarfile.REGTYPE, name="x.sigmf-meta"):
    member = tarfile.TarInfo(name)
    member.size, member.type = size, kind
    return member.tobuf(tarfile.USTAR_FORMAT)


def matlab_bomb():
    packed = zlib.compress(struct.pack("<II", 14, HUGE) + bytes(100))
    return mat({}) + struct.pack("<II", 15, len(packed)) + packed


PAIR = zipped({"x.sigmf-meta": sigmf_meta(), "x.sigmf-data": bytes(8)})
CASES = {
    "line.csv": (lambda: b"1" * (40 << 20), "line longer than the limit"),
    "header.csv": (lambda: b"some words of a title\n" * (2 << 20), "limit of 10,000 lines"),
    "channels.csv": (lambda: (b"1.5," * 50_000 + b"1\n") * 5, "channels, and the limit"),
    "channels.wav": (lambda: wav(fmt_chunk(60_000, 8), chunk(b"data", bytes(8))), "60,000 channels"),
    "channels.npy": (
        lambda: npy(np.ones((2, 2))).replace(b"(2, 2), }      ", b"(9999, 9999), }"),
        "9,999 channels",
    ),
    "channels.sigmf": (
        lambda: tar({"x.sigmf-meta": sigmf_meta(num_channels=10**9), "x.sigmf-data": b"1"}),
        "channels",
    ),
    "header.npy": (lambda: b"\x93NUMPY\2\0" + struct.pack("<I", HUGE) + bytes(100), "over 10,000 bytes"),
    "metadata.sigmf": (lambda: tar_header(HUGE), "metadata is over the limit"),
    "header.sigmf": (lambda: tar_header(HUGE, tarfile.XHDTYPE), "header is over the limit"),
    "metadata.sigmf.zip": (lambda: claiming_huge_members(PAIR, "x.sigmf-meta"), "over the limit"),
    "samples.sigmf.zip": (lambda: claiming_huge_members(PAIR, "x.sigmf-data"), "expand beyond the limit"),
    "samples.sr": (
        lambda: claiming_huge_members(
            session({"logic-1-1": b"1", "logic-1-2": b"1"}), "logic-1-1", "logic-1-2"
        ),
        "expand beyond the limit",
    ),
    "unit.sr": (lambda: session({"logic-1": b"1"}, "unitsize=999999999\nprobe1=A\n"), "limit is 1 to 64"),
    "samples.mat": (matlab_bomb, "expand beyond the limit"),
    "samples.cu8.zst": (lambda: zstd(bytes(1 << 20)) * 300, "expand beyond the limit"),
    "samples.zip": (
        lambda: claiming_huge_members(zipped({"x.cu8": b"12"}), "x.cu8"),
        "expand beyond the limit",
    ),
    "samples.tar": (lambda: tar_header(HUGE, name="x.cu8"), "expand beyond the limit"),
    "samples.dsl": (
        lambda: claiming_huge_members(
            dsview({"L-0/0": b"1", "L-0/1": b"1"}, "probe0 = a\n"), "L-0/0", "L-0/1"
        ),
        "expand beyond the limit",
    ),
    "numbered.csv": (lambda: b"Sample, D0\n0, 1\n5, 0\n99999999999, 1\n", "more than the limit"),
    "samples.cu8.gz": (lambda: gzip.compress(bytes(1 << 20)) * 300, "expand beyond the limit"),
}


@pytest.mark.parametrize("name", CASES)
def test_refused_in_little_memory(tmp_path, name):
    make, cause = CASES[name]
    content = make()
    read_saved(tmp_path, "1\n2\n")  # loads the modules
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read_saved(tmp_path, content, name)
        assert tracemalloc.get_traced_memory()[1] < 32 << 20
    finally:
        tracemalloc.stop()


def test_a_member_that_understates_its_size_is_not_unpacked(tmp_path):
    content = bytearray(zipped({"metadata": bytes(1 << 24)}))
    struct.pack_into("<I", content, content.rindex(b"metadata") - 22, 10)
    with pytest.raises(InputError, match="cannot unpack"):
        read_saved(tmp_path, bytes(content), "x.sr")


def test_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PARTS", 10)
    with pytest.raises(InputError, match="more than 10 chunks"):
        read_saved(tmp_path, wav(fmt_chunk(), *[chunk(b"data", bytes(4))] * 10), "x.wav")


@pytest.mark.parametrize("rate", [0, -1, 1e16, np.inf, np.nan])
def test_rate(tmp_path, rate):
    with pytest.raises(InputError, match="--rate must lie between"):
        read_saved(tmp_path, bytes(4), "x.cu8", rate=rate)
