"""`watch` outlasts a lost cable and a reset."""

import csv
import gc
import json
import threading
import tracemalloc
from contextlib import closing, contextmanager
from datetime import datetime

import numpy as np
import pytest

from kltrig.golden import InputError
from kltrig.hdl.sources.adc import AdcSource
from kltrig.host import watch
from kltrig.host.link import board as board_module
from kltrig.host.link import following
from kltrig.host.link.board import connect
from kltrig.sim.virtual_board.board import ADC_RATE, CLOCK_HZ
from kltrig.sim.virtual_board.server import Server
from support.virtual_boards import PERIOD, SteppedPort, bursts, small_board, until, whole_adc_board

pytestmark = pytest.mark.ci

SIGNAL = bursts(20, np.array([5, 14]) * PERIOD + 48)
GIVEN = {"period": PERIOD, "window": 16, "bins": 8, "range": [-1200, 1200], "threshold": 0.9}


class Cable(SteppedPort):
    is_in = True

    def write(self, data):
        if not self.is_in:
            raise OSError("unplugged")
        super().write(data)


def released_board():
    return small_board(AdcSource(clock_hz=CLOCK_HZ, sample_rate=ADC_RATE), "adc", ADC_RATE, analog=SIGNAL)


@pytest.fixture(scope="module")
def board():
    return whole_adc_board(SIGNAL)


@pytest.fixture
def cable(board, monkeypatch):
    cable = Cable(board, clocks=1000)
    monkeypatch.setattr(board_module, "open_port", lambda url, baud: cable)
    monkeypatch.setattr(following, "_RETRY_SECONDS", 0.01)
    return cable


@contextmanager
def serving(board, port):
    with closing(Server(port)) as server:
        server.listen()
        thread = threading.Thread(target=server.serve, args=[board])
        thread.start()
        try:
            yield server.url
        finally:
            server.stop()
            thread.join()


def test_it_carries_on_after_the_virtual_board_is_stopped_and_started_again(board, tmp_path):
    log, first, fresh = tmp_path / "log.csv", serving(board, 0), whole_adc_board(SIGNAL)
    url = first.__enter__()
    with watch(url, **GIVEN | {"threshold": 50}, events=log, polarity="low", keep_records=True) as live:
        updates = iter(live)
        live.set_threshold(0.9)
        before = until(updates, lambda update: update.events)
        first.__exit__(None, None, None)
        gone = until(updates, lambda update: not update.connected)[-1]
        assert "waiting for it" in gone.warnings[0] and not gone.waiting
        with serving(fresh, int(url.rpartition(":")[2])):
            (gap,) = until(updates, lambda update: update.gaps)[-1].gaps
            after = until(updates, lambda update: update.records)
            live.stop()
            after += updates
    assert gap.outcome == "reset" and "lost the port" in gap.cause and gap.start < gap.end
    assert {pulse.level for pulse in fresh.take_pulses()} == {0}
    starts = [event.start for update in (*before, gone, *after) for event in update.events]
    assert starts == sorted(starts) and starts[0] < gap.samples < starts[-1]
    assert {record.trigger for update in after for record in update.records} <= set(starts)
    assert [int(row["start"]) for row in csv.DictReader(log.open())] == starts
    (logged,) = map(json.loads, (tmp_path / "log.csv.gaps.jsonl").read_text().splitlines())
    assert logged == {**gap.to_json(), "file": url, "format_version": 1}
    assert abs(datetime.fromisoformat(logged["end"]) - gap.end).total_seconds() < 1e-3


def test_a_board_that_ran_on_keeps_its_warm_up_and_the_events_of_the_gap(cable):
    with watch("board", **GIVEN) as live:
        updates = iter(live)
        until(updates, lambda update: update.armed)
        cable.is_in = False
        live.set_threshold(0.8)
        until(updates, lambda update: not update.connected)
        cable.idle(2 * 40 * len(SIGNAL))
        cable.is_in = True
        back = until(updates, lambda update: update.gaps)[-1]
    assert back.gaps[0].outcome == "kept" and back.armed and back.threshold == 0.8
    assert len(back.events) >= 4 and back.started[:4] == [event.start for event in back.events[:4]]


def test_stopping_in_a_gap_is_no_failure(cable):
    with watch("board", **GIVEN) as live:
        updates, cable.is_in = iter(live), False
        assert not next(updates).connected
        live.stop()
        assert [gap.outcome for update in updates for gap in update.gaps] == ["lost"]


def test_a_reset_is_noticed_though_the_board_has_counted_further_since(cable, monkeypatch):
    monkeypatch.setattr(board_module, "_CLAIM_SECONDS", 0)
    with watch("board", **GIVEN) as live:
        updates = iter(live)
        last = next(updates)
        cable.board = whole_adc_board(SIGNAL)
        cable.idle(40 * (last.samples + 1000))
        seen = until(updates, lambda update: update.events)
    (gap,) = [gap for update in seen for gap in update.gaps]
    assert gap.outcome == "reset" and "was reset" in gap.cause


def test_a_released_bitstream_is_set_up_again_and_another_one_is_waited_out(cable, board):
    cable.board = old = released_board()
    with watch("board", **GIVEN) as live:
        updates = iter(live)
        until(updates, lambda update: update.armed)
        cable.is_in = False
        until(updates, lambda update: not update.connected)
        cable.board, cable.is_in = board, True
        assert "another bitstream" in next(updates).warnings[0] and not next(updates).warnings
        cable.board = old
        with connect("board") as other:
            other.write(trigger_mode=4)
        assert until(updates, lambda update: update.gaps)[-1].gaps[0].outcome == "reset"
        until(updates, lambda update: any(event.details["fired"] for event in update.events))


def test_two_watches_do_not_fight_over_a_board(cable, monkeypatch):
    monkeypatch.setattr(board_module, "_CLAIM_SECONDS", 0)
    taken_over = pytest.raises(InputError, match="taken over")
    with watch("board", **GIVEN) as first, watch("board", attach=True), taken_over:
        list(first)


@pytest.mark.parametrize("flags", [("--duration", 0.3), ("--no-reconnect",)])
def test_a_board_that_stays_away_is_a_gap_and_an_error(kltrig, cable, monkeypatch, tmp_path, flags):
    claim = board_module.RunningBoard.claim
    monkeypatch.setattr(
        board_module.RunningBoard, "claim", lambda b: (claim(b), setattr(cable, "is_in", False))
    )
    given = ("--period", PERIOD, "--range=-1200:1200", "--threshold", 1, "--events", tmp_path / "log.jsonl")
    result = kltrig("watch", "--port", "board", "--json", *given, *flags)
    assert result.exit_code == 2 and "lost the port" in result.stderr
    assert json.loads(result.stdout.splitlines()[1]).items() >= {"type": "gap", "outcome": "lost"}.items()
    assert not (tmp_path / "log.jsonl").read_text() and (tmp_path / "log.jsonl.gaps.jsonl").read_text()


@pytest.mark.long
def test_memory_stays_flat_over_ten_times_the_events(cable, tmp_path):
    chatter = GIVEN | {"threshold": 0.05, "event_gap": 0}
    usual, count = 256, 0  # twice what the largest ring holds
    with watch("board", **chatter, events=tmp_path / "log.csv", keep_records=True) as live:
        for update in live:
            count += len(update.events)
            live.look()
            if count >= usual and not tracemalloc.is_tracing():
                tracemalloc.start()
            if count >= 10 * usual:
                break
        del update
        cable.board.take_pulses()  # the simulated board's own list
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    print(f"{held:,} bytes are held of all that {count - usual:,} more events took")
    assert held < 150_000  # keeping the events would take 1 MB
