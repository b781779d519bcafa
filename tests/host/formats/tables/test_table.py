from contextlib import closing
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest

from kltrig.golden.errors import InputError
from kltrig.host.formats.opening.registry import open_recording
from kltrig.host.formats.reading.source import Source
from kltrig.host.formats.tables.stamps import StampReader
from kltrig.host.formats.tables.table import Table
from support.recording_files import pipe, read_saved, said


def test_named_columns_of_numbers_text_and_times(tmp_path):
    (path := tmp_path / "x.csv").write_text(
        "When,Rule,Speed (km/h)\n2024-03-31T01:59:59+01:00,scan,5\n2024-03-31T03:00:01+02:00,probe,\n"
    )
    with closing(Source.open(path)) as source:
        table = Table(source)
        assert (table.find("velocity", "speed"), table.units[2]) == (2, "km/h")
        rows = table.read(numbers=[2], texts=[1])
    assert np.array_equal(rows.numbers[2], [5, np.nan], equal_nan=True)
    assert (rows.texts[1], rows.times.tolist()) == (["scan", "probe"], [0, 2])
    assert rows.origin == datetime(2024, 3, 31, 0, 59, 59, tzinfo=UTC).timestamp()
    assert table.start_time.isoformat() == "2024-03-31T01:59:59+01:00"


def parse_stamp(text):
    reader = StampReader([])
    reader.read(pa.array([text]))
    return reader.origin


def test_stamps_agree_with_the_standard_library():
    for seconds in np.random.default_rng(0).integers(-(10**9), 4 * 10**9, 60).tolist():
        moment = datetime(1970, 1, 1) + timedelta(seconds=seconds)
        assert parse_stamp(moment.isoformat()) == seconds
        assert parse_stamp(moment.strftime("%d %B %Y %I:%M:%S %p -0230")) == seconds + 9000


@pytest.fixture
def tiny_blocks(monkeypatch):
    stream = Source.stream
    monkeypatch.setattr(Source, "stream", lambda source: stream(source, 101))


@pytest.mark.usefixtures("tiny_blocks")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_blocks_may_end_anywhere(tmp_path, encoding):
    days = [datetime(2024, 2, 1) + timedelta(days=n) for n in range(60)]
    rows = [f'{day:%d/%m/%Y};{n if n < 30 else f"{n},5"};"\u00fc\r\nb"' for n, day in enumerate(days)]
    samples, info = read_saved(tmp_path, "\r\n".join(["Log", "day;v;note", *rows]).encode(encoding))
    assert samples.tolist() == [n + 0.5 * (n >= 30) for n in range(60)]
    assert (info.sample_rate, info.start_time, info.warnings) == (1 / 86400, days[0], [])


@pytest.mark.usefixtures("tiny_blocks")
def test_a_late_fault_has_its_line_number(tmp_path):
    with pytest.raises(InputError, match="line 502, column v: 'oops'"):
        read_saved(tmp_path, "v\n" + "1.5\n" * 500 + "oops\n" + "1.5\n" * 5)


def test_a_pipe_yields_rows_as_they_arrive():
    with pipe() as (path, writer):
        writer.write(b"time,v\n" + b"".join(b"%d,%d\n" % (n, n * n) for n in range(8)) + b"8,6")
        with open_recording(path) as recording:
            chunks = recording.chunks()
            assert (recording.info.sample_rate, len(next(chunks))) == (1, 8)
            writer.write(b"4\n12,144\n")
            assert next(chunks).tolist() == [64, 144]
            assert recording.times(8, 2).tolist() == [8, 12]
            assert said(recording.info.warnings, "1 later row with a gap")


def test_channels_by_name(tmp_path):
    text = "time,Channel A (mV),b\n0,1,2\n1,3,4\n"
    assert read_saved(tmp_path, text, channels=("b", "channel a"), all_channels=True)[0].tolist() == [
        [2, 1],
        [4, 3],
    ]
    with pytest.raises(InputError, match=r"no channel 'c'.*Channel A \(mV\), b"):
        read_saved(tmp_path, text, channels=("c",))
