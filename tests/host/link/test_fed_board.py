"""The host against a virtual board with the uart source, through pyserial and a socket."""

import json
import os
import struct
import time
from dataclasses import replace

import numpy as np
import pytest

from kltrig.golden.cores.registers import REGISTERS, VERSION, core_registers
from kltrig.golden.events import EventJoiner
from kltrig.golden.kl.settings import KlLimits, KlSettings
from kltrig.golden.link.frames import Frame, Kind, feed_request, read_request, write_request
from kltrig.golden.link.instrument import TriggerSettings
from kltrig.golden.word_frontend import WordFrontEnd
from kltrig.host.link.board import RunningBoard, connect
from kltrig.host.link.connection import Connection, open_port
from kltrig.host.link.identity import Losses
from kltrig.host.link.replay import feed, replay
from support.virtual_boards import PERIOD, SMALL_BUILD, NoisyPort, bursts, plug_in, served

pytestmark = pytest.mark.ci

SETTINGS = KlSettings(period=PERIOD, window=16, bins=8, references=2, threshold=0.9, low=-1200, high=1200)
WORDS = bursts(12, faults=(560, 1200, 1520))
FLAGS = ("--period", PERIOD, "--window", 16, "--bins", 8, "--range=-1200:1200", "--threshold", 0.9, "--json")
PERIOD_ADDRESS = core_registers(KlLimits.tight(SETTINGS))[0].address


@pytest.fixture(scope="module")
def url():
    with served(**SMALL_BUILD) as url:
        yield url


@pytest.fixture
def board(url):
    with connect(url) as board:
        board.configure(SETTINGS, WordFrontEnd(), TriggerSettings(), PERIOD)
        yield board


@pytest.fixture
def recording(tmp_path):
    np.save(tmp_path / "bursts.npy", WORDS)
    return tmp_path / "bursts.npy"


def model_events(settings, words):
    score, _, trigger = settings.model().update(words)
    joiner = EventJoiner(settings.event_gap, settings.score_scale)
    return joiner.update(trigger, score) + joiner.finish()


def board_events(board, words):
    events = [event for status in feed(board, [words]) for event in board.events(status)]
    board.command("control", "flush")
    return [replace(event, details={}) for event in events + board.events(board.status())]


def send_raw(board, data):
    board.connection._port.write(data)


def test_replay_returns_the_result_of_scan_and_takes_a_new_period(kltrig, url, recording):
    events = []
    for period in (PERIOD, PERIOD + 24):
        flags = (*FLAGS, "--period", period, "--rate", "1M", "--start", 7)
        scanned = json.loads(kltrig("scan", recording, *flags).stdout)
        replayed = kltrig("replay", recording, "--port", url, *flags)
        result = json.loads(replayed.stdout)
        assert (replayed.exit_code, result["mismatches"]) == (0, 0)
        assert {key: result[key] for key in scanned} == scanned
        events.append(result["events"])
    assert len(events[0]) == 3 and events[0] != events[1]


def test_replay_fails_a_board_that_differs(kltrig, url, recording, monkeypatch):
    configure = RunningBoard.configure
    monkeypatch.setattr(
        RunningBoard, "configure", lambda b, s, *rest, **more: configure(b, replace(s, bins=7), *rest)
    )
    result = kltrig("replay", recording, "--port", url, *FLAGS)
    assert result.exit_code == 1 and json.loads(result.stdout)["mismatches"] > 3
    assert "differs from the model" in result.stderr


def test_capture_returns_the_words_that_were_fed(kltrig, url, recording, tmp_path):
    kltrig("replay", recording, "--port", url, *FLAGS)
    assert kltrig("capture", "--port", url, tmp_path / "c.sigmf-meta", "--count", 1001).exit_code == 0
    assert np.array_equal(np.fromfile(tmp_path / "c.sigmf-data", "<i2"), WORDS[-1001:])


@pytest.mark.parametrize(
    "front_end", [WordFrontEnd("amplitude", 4), WordFrontEnd("value", 3, "pick")], ids=["mean", "pick"]
)
def test_the_front_end_is_set_over_the_link(board, front_end):
    board.restart(front_end)
    board.connection.feed(0, WORDS[:600])
    while (position := board.status().position) < 600 // front_end.decimate:
        pass
    assert board.front_end() == front_end
    assert np.array_equal(board.recorded(0, position), front_end.model().update(WORDS[:600]))


def test_a_noisy_line_changes_no_setting_and_no_event(kltrig, url, recording, monkeypatch):
    scanned = json.loads(kltrig("scan", recording, *FLAGS).stdout)
    port = plug_in(monkeypatch, NoisyPort(open_port(url, 1), rate=0.005))
    result = json.loads(kltrig("replay", recording, "--port", url, *FLAGS).stdout)
    assert result["events"] == scanned["events"] and result["mismatches"] == 0
    assert port.harmed > 20 and result["repeats"] > 10


def test_no_damaged_write_is_carried_out(board):
    frame = write_request(0, REGISTERS["trigger_mode"].address, 7).encode()
    inside = range(1, len(frame) - 1)
    flipped = [
        frame[:at] + bytes([frame[at] ^ 1 << bit]) + frame[at + 1 :] for at in inside for bit in range(8)
    ]
    dropped = [frame[:at] + frame[at + 1 :] for at in inside]
    added = [
        frame[:at] + bytes([byte]) + frame[at:] for at in range(2, len(frame) - 1) for byte in b"\0\x7d\x7e"
    ]
    foreign = replace(write_request(0, REGISTERS["trigger_mode"].address, 7), version=VERSION + 1)
    too_long = Frame(Kind.WRITE, 0, REGISTERS["trigger_mode"].address, struct.pack("<2I", 7, 7))
    board.connection._tag = 100  # so that none of them passes for a repeat
    board.status()
    send_raw(board, b"".join([*flipped, *dropped, *added, foreign.encode(), too_long.encode()]))
    assert board.trigger_mode() == set()
    send_raw(board, frame)
    assert board.trigger_mode() == {"single", "active_low", "off"}


def test_a_repeated_write_acts_once(board):
    restart = write_request(0, REGISTERS["control"].address, REGISTERS["control"].mask("restart")).encode()
    board.connection._tag = 100
    board.status()
    send_raw(board, restart + feed_request(0, WORDS[:40].tobytes()).encode() + restart)
    assert board.status().values["feed_accepted"] == 40


def test_a_host_that_dies_in_mid_frame_leaves_the_settings_alone(url, board):
    apply = write_request(1, REGISTERS["control"].address, REGISTERS["control"].mask("apply")).encode()
    board.connection.write(PERIOD_ADDRESS, PERIOD + 5)
    for last_words in (
        apply[:-3],
        read_request(2, 0, 256).encode(),
        feed_request(0, bytes(99)).encode()[:50],
    ):
        send_raw(board, last_words)
        board.connection.close()
        board.connection = Connection(open_port(url, 1), url, 1_000_000)
        assert board.status().position == 0
    board.restart(WordFrontEnd())
    assert board_events(board, WORDS) == model_events(SETTINGS, WORDS)
    board.connection.close()


def test_a_stalled_host_loses_no_event(board):
    settings = KlSettings(period=2, window=2, bins=4, threshold=0.1, event_gap=0)
    words = np.random.default_rng(1).integers(-2048, 2048, 3000).astype(np.int16)
    board.configure(settings, WordFrontEnd(), TriggerSettings(), 1000)
    events = []
    for number, status in enumerate(feed(board, [words])):
        if number == 40:
            time.sleep(0.3)
            assert status.position < len(words)
        if number >= 40:
            events += board.events(status)
    board.command("control", "flush")
    events += board.events(status := board.status())
    assert [replace(event, details={}) for event in events] == model_events(settings, words)
    assert len(events) > 2 * board.identity.sizes.events and status.losses == Losses()


def test_words_out_of_order_or_beyond_the_credit_are_refused(board):
    credit = board.status().values["feed_credit"]
    board.connection.feed(1, WORDS[:10])
    board.connection.feed(0, np.zeros(credit + 1))
    assert board.status().values["feed_accepted"] == 0
    board.connection.feed(0, np.zeros(credit))
    assert board.status().values["feed_accepted"] == credit


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--references", 3), "build with --max-references 3"),
        (("--event-gap", 1 << 33), "--event-gap"),
        (("--events", "/no/such/folder/e.csv"), "does not exist"),
    ],
)
def test_replay_refuses_what_the_build_cannot_do(kltrig, url, recording, arguments, message):
    result = kltrig("replay", recording, "--port", url, *FLAGS, *arguments)
    assert result.exit_code == 2 and message in result.stderr


def test_a_wrong_detector_or_source_is_named(kltrig, url, recording):
    result = kltrig("replay", recording, "--port", url, "--detector", "ica")
    assert result.exit_code == 2 and "holds the kld detector" in result.stderr
    result = kltrig("watch", "--port", url)
    assert result.exit_code == 2 and "--source adc" in result.stderr


def test_watch_applies_a_profile_and_says_that_only_replay_feeds_the_board(kltrig, url, recording, tmp_path):
    profile = tmp_path / "p.json"
    kltrig("scan", recording, *FLAGS, "--measure", "db", "--range=20:70", "--save-profile", profile)
    result = kltrig("watch", "--port", url, "--profile", profile, "--period", 64, "--json")
    assert result.exit_code == 0 and "only `kltrig replay` feeds" in result.stderr
    found, summary = map(json.loads, result.stdout.splitlines())
    assert (found["settings"]["period"], found["settings"]["threshold"], summary["events"]) == (64, 0.9, 0)
    applied = replace(SETTINGS, period=64, low=-2048, high=2048)
    with connect(url) as board:
        starts = [event.start for event in board_events(board, WORDS)]
    assert starts == [event.start for event in model_events(applied, WORDS)] != []

    result = kltrig("watch", "--port", url, "--profile", profile, "--bins", 32)
    assert result.exit_code == 2 and "--max-bins 32" in result.stderr


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="a pipe has no path on this system")
def test_replay_takes_its_profile_from_a_pipe(url, recording, tmp_path):
    flags = {"period": PERIOD, "window": 16, "bins": 8, "range": "-1200:1200", "threshold": 0.9}
    direct = replay(recording, url, **flags)
    direct.profile.save(tmp_path / "p.json")
    reading, writing = os.pipe()
    os.write(writing, (tmp_path / "p.json").read_bytes())
    os.close(writing)
    with open(reading):
        assert replay(recording, url, profile=f"/dev/fd/{reading}").events == direct.events != []
