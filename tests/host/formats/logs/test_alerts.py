import gzip
import os
from datetime import UTC, datetime

import pytest

from kltrig.golden.errors import InputError
from kltrig.host.formats.opening.count_inputs import open_counts
from kltrig.host.formats.opening.registry import open_recording
from kltrig.host.formats.recording import ReadOptions
from support.logs import eve_line, fast_line, syslog_line, table, written

ALERTS = [("05:10:00", 1), ("02:20:15", 2), ("02:59:59", 2), ("03:00:00", 1)]
EXPECTED = {"severity_1": [0, 1, 0, 1], "severity_2": [2, 0, 0, 0]}
LAYOUTS = {
    "fast": lambda time, *rest: fast_line(f"03/16/2024-{time}", *rest),
    "fast with no year": lambda time, *rest: fast_line(f"03/16-{time}", *rest),
    "syslog": lambda time, *rest: syslog_line(f"Mar 16 {time}", *rest),
    "modern syslog": lambda time, *rest: syslog_line(f"2024-03-16T{time}.5+00:00", *rest),
    "eve": lambda time, *rest: eve_line(f"2024-03-16T{time}.000001+0000", *rest),
    "eve with spaces": lambda time, *rest: eve_line(f"2024-03-16T{time}Z", *rest, separators=None),
    "eve in syslog": lambda time, *rest: f"Mar 16 {time} ids suricata[7]: " + LAYOUTS["eve"](time, *rest),
}
FAST = "".join(LAYOUTS["fast"](*alert) for alert in ALERTS)


def read(*paths, channels=(), **options):
    with open_counts(paths, ReadOptions(channels=channels), **options) as counts:
        return dict(zip(counts.info.selected, counts.read(0, 10**6).T.tolist(), strict=True)), counts.info


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_counts(tmp_path, layout):
    path = written(tmp_path, (LAYOUTS[layout](*alert) for alert in ALERTS))
    counts, info = read(path, year=2024)
    assert counts == EXPECTED
    assert (info.start_time.replace(tzinfo=None), info.warnings) == (datetime(2024, 3, 16, 2), [])
    assert read(path, group_by="signature")[0] == {"1000001 Example rule": [2, 1, 0, 1]}
    assert read(path, group_by="none", bucket=7200)[0] == {"total": [3, 1]}
    with open_recording(path, ReadOptions(channels=("severity_2",))) as recording:
        assert (recording.info.format, recording.read(0, 9).tolist()) == ("alerts", [2, 0, 0, 0])


@pytest.mark.parametrize(
    "saved",
    [
        FAST.encode("utf-16"),
        FAST.encode("utf-8-sig"),
        FAST.replace("\n", "\r\n\r\n").encode(),
        FAST.replace("\n", "\r").lower().encode(),
        FAST.replace("Example", "Règle").encode("cp1252"),
        gzip.compress(FAST.rstrip().encode()),
    ],
    ids=range(6),
)
def test_as_users_save_it(tmp_path, saved):
    counts, info = read(written(tmp_path, saved))
    assert (counts, info.warnings) == (EXPECTED, [])


def test_rotated_parts_are_one_log(tmp_path):
    first, *rest = FAST.splitlines(keepends=True)
    parts = {"log": b"", "log.1": first.encode(), "log.2.gz": gzip.compress("".join(rest).encode())}
    counts, info = read(*(written(tmp_path, content, name) for name, content in parts.items()))
    assert (counts, len(info.files)) == (EXPECTED, 3)


def test_skipped_lines_are_counted(tmp_path):
    good = LAYOUTS["eve"]("02:00:00", 1)
    flow = good.replace('"event_type":"alert"', '"event_type":"drop"')
    counts, info = read(
        written(tmp_path, [good, flow, good[:-30] + "\n", good.replace("03-16", "13-45"), good])
    )
    assert counts == {"severity_1": [2]}
    assert info.warnings == ["skipped 2 lines that could not be read, first at line 3"]
    assert info.lines == {"alerts": 2, "other": 1, "unreadable": 2}
    assert "counted 2 alerts; skipped 1 line about something else" in info.assumptions


def test_missing_priorities_and_folded_lines(tmp_path):
    lines = [
        syslog_line("Feb  5 12:21:33", None),
        "Feb  5 13:00:01 sensor last message repeated 4 times\n",
        "Feb  5 13:00:02 sensor cron[9]: a job\n",
        "Feb  5 13:00:03 sensor last message repeated 9 times\n",
        syslog_line("Feb  5 13:21:33", 3).replace("snort: ", "snort: message repeated 2 times: [ "),
    ]
    assert read(written(tmp_path, lines))[0] == {"severity_3": [0, 2], "severity_none": [1, 4]}


def test_a_log_with_no_year_crosses_the_new_year(tmp_path):
    stamps = ["Jan  1 00:30:00", "Dec 31 23:30:00", "Jan  1 01:00:00"]
    counts, info = read(written(tmp_path, map(syslog_line, stamps)), year=2022)
    assert (counts, info.start_time) == ({"severity_2": [1, 1, 1]}, datetime(2022, 12, 31, 23))


@pytest.mark.parametrize(("middle", "year", "days"), [("Feb 28", 2023, 2), ("Feb 29", 2020, 3)])
def test_the_year_comes_from_the_files_date(tmp_path, middle, year, days):
    path = written(tmp_path, (syslog_line(f"{day} 12:00:00") for day in ("Feb 28", middle, "Mar  1")))
    os.utime(path, (0, datetime(2023, 6, 1).timestamp()))
    _, info = read(path, bucket=86400)
    assert (info.start_time.year, info.samples) == (year, days)


def test_time_zones(tmp_path):
    stamps = ["2024-03-16T03:30:00.0+0100", "2024-03-15T21:30:00.0-0500"]
    counts, info = read(written(tmp_path, map(eve_line, stamps)))
    assert (counts, info.start_time) == ({"severity_2": [2]}, datetime(2024, 3, 16, 2, tzinfo=UTC))
    path = written(tmp_path, map(fast_line, ["03/31/2024-01:30:00", "03/31/2024-03:30:00"]))
    assert read(path)[0] == {"severity_2": [1, 0, 1]}
    assert read(path, time_zone="Europe/Paris")[0] == {"severity_2": [1, 1]}  # the clocks skipped an hour


def test_a_signature_is_chosen_by_its_number(tmp_path):
    path = written(tmp_path, [LAYOUTS["eve"]("02:00:00", 1, rule, 'a "b"') for rule in (7, 8, 7)])
    assert read(path, group_by="signature", channels=("7",))[0] == {'7 a "b"': [2]}


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        ([FAST, fast_line("01/01/1970-00:00:00")], {"bucket": 60}, "longer --bucket"),
        ([FAST, "x" * (2 << 20)], {}, "line longer than"),
        ([fast_line("03/16-02:00:00", 1, n) for n in range(5000)], {"group_by": "signature"}, "4,096 series"),
        ([syslog_line("Feb 29 12:00:00")], {"year": 2023}, "29 February"),
        (["Feb  5 13:00:02 sensor cron[9]: a job\n"], {}, "no alert"),
        ([FAST], {"bucket": 0}, "--bucket"),
        ([FAST], {"time_zone": "Mars/Olympus"}, "--time-zone"),
        (["time\n2024-03-16 02:00:00\n2024-03-16 02:07:00\n"], {"group_by": "severity"}, "no column named"),
        (["name,colour\nsun,red\nsea,blue\n"], {}, "no column|no row|no line|numbers"),
    ],
    ids=range(9),
)
def test_refusals_name_their_cause(tmp_path, lines, options, cause):
    with pytest.raises(InputError, match=cause):
        read(written(tmp_path, lines), **options)


def test_a_table_of_stamps(tmp_path):
    stamps, priorities = [f"2024-03-16 {time}" for time, _ in ALERTS], [rank for _, rank in ALERTS]
    assert read(table(tmp_path, time=stamps, Priority=priorities))[0] == EXPECTED
    assert read(table(tmp_path, time=stamps))[0] == {"total": [2, 1, 0, 1]}
    assert read(table(tmp_path, time=stamps, port=[80, 22, 22, 443]))[0] == {"total": [2, 1, 0, 1]}
    assert read(table(tmp_path, time=stamps, severity=["high"] * 4, count=[5, 1, 2, 9]))[0] == {
        "severity_high": [3, 9, 0, 5]
    }


def test_a_table_of_counts_with_a_gap_and_out_of_order(tmp_path):
    path = table(tmp_path, hour=[f"2024-03-16 0{hour}:00" for hour in (1, 0, 2, 5)], web=[4, 9, "", 6])
    counts, info = read(path)
    assert counts == {"web": [9, 4, 0, 0, 0, 6]}
    assert all(
        cause in " ".join(info.warnings) for cause in ("backwards", "2 missing buckets", "1 empty cell")
    )
    assert read(path, bucket=3 * 3600)[0] == {"web": [13, 6]}
    with pytest.raises(InputError, match="60 min apart"):
        read(path, bucket=60)


def test_a_table_of_counts_whose_clock_was_set_back(tmp_path):
    counts, info = read(table(tmp_path, time=[*range(20), *range(15, 25)], web=[2] * 30))
    assert counts == {"web": [2] * 15 + [4] * 5 + [2] * 5}
    assert "time runs backwards" in " ".join(info.warnings)


def test_numbers_that_are_not_summed_are_named(tmp_path):
    path = table(tmp_path, time=[f"2024-03-16 {time}" for time, _ in ALERTS], web=[5, 1, 2, 9])
    assert "to sum web, give --channel" in read(path)[1].warnings[0]
