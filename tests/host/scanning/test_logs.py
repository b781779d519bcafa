"""Whatever ends a scan, its log holds whole rows and every event that was printed."""

import csv
import errno
import json
import os
import re
import resource
import signal
import subprocess
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kltrig.golden.detector import Event
from kltrig.golden.errors import InputError
from kltrig.host import scan, scan_many
from kltrig.host.bench.events import measure_events
from kltrig.host.formats.event_log import EventLog, log_row
from kltrig.host.formats.ordering import Disorder
from kltrig.host.link.live_log import LiveLog
from kltrig.host.scanning import blocks, spool
from kltrig.host.scanning.outputs import ScoreFile
from support.processes import KLTRIG, started

GIVEN = {"period": 64, "window": 8, "references": 1, "threshold": 0.5, "range": "0:1000", "bins": 4}
FLAGS = [f"--{name}={value}" for name, value in GIVEN.items()]


def pulses(events):
    periods = np.zeros((events + 2, 64), np.int16)
    periods[2::2, 20:28] = 1000
    return periods.ravel()


def saved(path, events):
    np.save(path, pulses(events))
    return path


def rows_of(log):
    with log.open(newline="") as file:
        rows = list(csv.DictReader(file) if log.suffix == ".csv" else map(json.loads, file))
    assert all(int(row["format_version"]) == 1 for row in rows)
    return rows


def starts_in(log):
    return [int(row["start"]) for row in rows_of(log)]


def row(start, **details):
    return log_row(Event(start, start, start, -1.5, details), "=a,b")


@pytest.mark.parametrize("ending", ["SIGHUP", "SIGKILL", "closed output", "garbled line"])
def test_every_printed_event_of_a_live_scan_is_in_the_log(tmp_path, ending):
    log, text = tmp_path / "e.csv", "".join(f"{value}\n" for value in pulses(100)).encode()
    with started("scan", "-", "--format=csv", *FLAGS, "--events", log) as live:
        live.stdin.write(text)
        printed = [int(live.stdout.readline().split()[2]) for _ in range(50)]
        if ending == "closed output":
            live.stdout.close()
            live.stdin.write(text)
        elif ending == "garbled line":
            live.stdin.write(b"1x!\n" + text)
        else:
            live.send_signal(getattr(signal, ending))
        assert live.wait(60) == {"SIGHUP": 0, "SIGKILL": -9, "closed output": 141, "garbled line": 2}[ending]
        assert (b"e.csv is incomplete" in live.stderr.read()) == (" " in ending)
    assert starts_in(log)[:50] == printed and os.listdir(tmp_path) == ["e.csv"]


def test_another_outputs_full_disk_spares_the_log(tmp_path, monkeypatch, caplog):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(ScoreFile, "write", full)
    with pytest.raises(InputError, match=r"s\.npy: No space"):
        scan(saved(tmp_path / "x.npy", 9), events=tmp_path / "e.jsonl", scores=tmp_path / "s.npy", **GIVEN)
    assert len(rows_of(tmp_path / "e.jsonl")) == 9 and "e.jsonl is incomplete" in caplog.text


def test_a_log_that_runs_out_of_room_keeps_whole_rows_and_says_so(tmp_path):
    log, file = tmp_path / "e.csv", saved(tmp_path / "x.npy", 10_000)
    done = subprocess.run(
        [*KLTRIG, "scan", file, file, *FLAGS, "--events", log],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (900_000, 900_000)),
    )
    assert done.returncode == 2 and done.stderr.count(f"cannot write {log}") == 1
    assert f"is incomplete: it holds {len(rows_of(log)):,} events" in done.stderr


def test_a_closed_pipe_does_not_cut_the_log_of_files_short(tmp_path):
    files = [saved(tmp_path / f"{number}.npy", 5) for number in range(4)]
    with started("scan", *files, *FLAGS, "--events", tmp_path / "e.csv") as batch:
        batch.stdout.close()
        assert batch.wait(60) == 141
    assert len(rows_of(tmp_path / "e.csv")) == 20


def test_a_batch_that_is_given_up_says_so(tmp_path, caplog):
    results = scan_many([saved(tmp_path / f"{n}.npy", 5) for n in "ab"], events=tmp_path / "e.csv", **GIVEN)
    next(results)
    results.close()
    assert "it holds 5 events" in caplog.text


@pytest.mark.parametrize("failure", [InputError("bad"), KeyboardInterrupt()])
@pytest.mark.parametrize("files", [1, 2])
def test_an_earlier_log_survives_a_failure_before_the_first_event(
    kltrig, tmp_path, monkeypatch, failure, files
):
    def fail(*_):
        raise failure

    (log := tmp_path / "e.csv").write_text("earlier")
    monkeypatch.setattr(blocks, "scan_block", fail)
    done = kltrig("scan", *[saved(tmp_path / "x.npy", 5)] * files, *FLAGS, "--events", log)
    assert done.exit_code and "earlier run" in done.stderr and log.read_text() == "earlier"


@pytest.mark.parametrize("files", [1, 2])
def test_a_scan_with_no_event_empties_the_log(kltrig, tmp_path, files):
    (log := tmp_path / "e.csv").write_text("earlier")
    np.save(tmp_path / "x.npy", np.tile(pulses(1)[-64:], 9))
    done = kltrig("scan", *[tmp_path / "x.npy"] * files, *FLAGS, "--events", log)
    assert done.exit_code == 0 and "e.csv" not in done.stderr
    assert log.read_bytes() == b"start,end,peak,score,time,file,format_version\r\n"


@pytest.mark.parametrize("name", ["e.csv", "e.jsonl"])
def test_late_details_and_late_events_end_up_as_if_written_at_once(tmp_path, name):
    with EventLog(tmp_path / name) as log:
        log.add([row(5, frame=1), row(9, frame=2)])
        log.add([row(7, frame=2, echo_of=5)])
        assert starts_in(tmp_path / name) == [5, 9, 7]
        log.next_input()
        log.add([row(3), row(1)])
    with EventLog(tmp_path / f"once-{name}") as log:
        log.add([row(5, frame=1), row(7, frame=2, echo_of=5), row(9, frame=2)])
        log.next_input()
        log.add([row(1), row(3)])
    assert (tmp_path / name).read_bytes() == (tmp_path / f"once-{name}").read_bytes()
    assert starts_in(tmp_path / name) == [5, 7, 9, 1, 3]


@given(st.lists(st.integers(0, 20)))
def test_one_more_pass_sorts(starts):
    disorder, items = Disorder(), list(enumerate(starts))
    for start in starts:
        disorder.see(start)
    assert list(disorder.sorted(items, lambda item: item[1])) == sorted(items, key=lambda item: item[1])


def test_an_interrupt_while_rows_are_written_waits_for_them(tmp_path, monkeypatch):
    add = EventLog.add
    monkeypatch.setattr(EventLog, "add", lambda *what: (signal.raise_signal(signal.SIGINT), add(*what)))
    result = scan(saved(tmp_path / "x.npy", 9), events=tmp_path / "e.csv", **GIVEN)
    assert result.interrupted and len(result.events) == len(rows_of(tmp_path / "e.csv")) == 9


@pytest.mark.parametrize(("name", "cut"), [("e.csv", 30), ("e.csv", 6), ("e.jsonl", 30)])
def test_watch_sets_a_torn_row_apart(tmp_path, caplog, name, cut):
    LiveLog(log := tmp_path / name).add([row(10**9), row(2 * 10**9)])
    os.truncate(log, log.stat().st_size - cut)
    LiveLog(log).add([row(3)])
    with log.open(newline="") as file:
        last = list(csv.DictReader(file))[-1] if name == "e.csv" else json.loads(list(file)[-1])
    assert (int(last["start"]), int(last["format_version"])) == (3, 1)
    assert "2000000000" in log.read_text() and "cut short" in caplog.text


def test_small_batches_change_no_result(kltrig, tmp_path, monkeypatch):
    file = saved(tmp_path / "x.npy", 50)
    whole = scan(file, scores=tmp_path / "whole.npy", **GIVEN)
    monkeypatch.setattr(spool, "_BATCH", 7)
    monkeypatch.setattr(blocks, "_MOST_EVENTS", 3)
    monkeypatch.setattr("kltrig.host.cli.console._AT_A_TIME", 4)
    done = kltrig("scan", file, *FLAGS, "--json", "--scores", tmp_path / "parts.npy")
    assert done.stdout == json.dumps(whole.to_json()) + "\n"
    assert (tmp_path / "whole.npy").read_bytes() == (tmp_path / "parts.npy").read_bytes()
    assert (
        len(re.findall(r"^ *\d[\d.]* +[\d,]+ ", kltrig("scan", file, *FLAGS, "--top=0").stdout, re.M)) == 50
    )
    spooled = scan(file, spool=True, **GIVEN).events
    assert type(whole.events) is list and (spooled[-9], spooled[5:9]) == (whole.events[-9], whole.events[5:9])


def test_a_spool_sorts_and_does_not_grow(monkeypatch):
    monkeypatch.setattr(spool, "_BATCH", 500)
    monkeypatch.setattr(spool, "_HELD_BYTES", 1000)
    events = spool.Spool()
    tracemalloc.start()
    for number in range(20_000):
        events.append(Event(number ^ 1, number, number, 1.0, {"frame": number}))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 20 * len(events) and [event.start for event in events.by_start()] == list(range(20_000))


@pytest.mark.long
def test_the_benchmark_counts_the_logs_rows():
    memory, _ = measure_events(1000)
    assert (memory.unit, memory.baseline) == ("MB", "100 events")
