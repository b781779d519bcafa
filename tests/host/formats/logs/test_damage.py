"""Whatever is done to a log, reading it gives finite rows or an InputError."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kltrig.golden.errors import InputError
from kltrig.host.formats.logs.label_file import read_labels
from kltrig.host.formats.opening.count_inputs import open_counts
from kltrig.host.formats.opening.track import open_track
from kltrig.host.formats.recording import ReadOptions
from support.logs import OPEN_RAILS, eve_line, fast_line, gpx, syslog_line, written


def rows_of(recording):
    with recording:
        return recording.read(0, 1000)


def counts(path):
    return rows_of(open_counts([path], ReadOptions(), group_by="signature", bucket=86400))


def track(path):
    return rows_of(open_track([path], ReadOptions(), "speed"))


SAMPLES = {
    "eve": (eve_line("2024-03-16T02:20:15.1+0100") * 2, counts),
    "decoded eve": (eve_line("2024-03-16T02:20:15Z", separators=None) * 2, counts),
    "fast": (fast_line("03/16/2024-02:20:15") + fast_line("03/17-02:20:15"), counts),
    "syslog": (
        syslog_line("Feb 29 12:21:33") + "Mar  1 12:22:00 ids last message repeated 2 times\n",
        counts,
    ),
    "stamps": ("time,sid,count\n2024-03-16 02:20:15,7,1\n2024-03-17 04:00:01,8,3\n", counts),
    "counts": ("hour,web\n2024-03-16 02:00,7\n2024-03-16 03:00,2\n2024-03-16 06:00,4\n", counts),
    "open rails": (OPEN_RAILS, track),
    "gpx": (gpx([(0, 45, "<speed>1</speed>"), (1, 45.001, "<speed>2</speed>")]), track),
    "labels": ("start,end\n10,20\n1.5s,3s\n", lambda path: np.array(read_labels(path, 50))),
}
PIECES = st.sampled_from(
    [b"", b"0", b"9", b"9999", b"e300", b"nan", b"-", b",", b"\n", b'"', b"\\ud800", b"{", b"<"]
)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 4), PIECES | st.binary(max_size=3)), max_size=4)


@pytest.mark.parametrize("kind", SAMPLES)
@settings(max_examples=80)
@given(edits=EDITS, kept=st.just(1) | st.floats(0, 1))
def test_damage(tmp_path, kind, edits, kept):
    text, read = SAMPLES[kind]
    content = bytearray(text.encode())
    for place, removed, inserted in edits:
        start = int(place * len(content))
        content[start : start + removed] = inserted
    with suppress(InputError if edits or kept < 1 else ()):
        rows = read(written(tmp_path, bytes(content[: int(kept * len(content))])))
        assert len(rows)
        assert np.isfinite(rows).all()
