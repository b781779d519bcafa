"""The real commands, ended by each signal and by a closed pipe."""

import os
import pty
import select
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from kltrig.hdl.tools.children import run_child
from kltrig.host.cli.ending import orderly_ending, stopping_gently
from kltrig.host.link.board import connect
from support.mock_tools import MockTools
from support.processes import KLTRIG, has_ended, started, wait_until
from support.virtual_boards import SMALL_BUILD, bursts, served

SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
LIVE = ("scan", "-", "--format=rs16", "--period=128", "--window=16", "--threshold=0.9", "--range=-1000:1000")


@pytest.mark.parametrize("number", SIGNALS)
def test_convert_leaves_no_scratch_file(tmp_path, number):
    with started("convert", "-", tmp_path / "out.npy", "--format", "cu8") as convert:
        convert.stdin.write(np.random.default_rng(0).bytes(1 << 22))
        wait_until(lambda: any(tmp_path.iterdir()))
        convert.send_signal(number)
        assert convert.wait(60) == 130
        assert convert.stderr.read() == b"Interrupted; unfinished outputs are not written.\n"
    assert not any(tmp_path.iterdir())


def test_nohup_still_works(tmp_path):
    with started("convert", "-", tmp_path / "out.npy", "--format", "cu8", through=["nohup"]) as convert:
        convert.stdin.write(np.random.default_rng(0).bytes(1 << 22))
        convert.send_signal(signal.SIGHUP)
        convert.stdin.close()
        assert convert.wait(60) == 0


def test_a_live_scan_that_loses_its_terminal_writes_its_outputs(tmp_path):
    ours, theirs = pty.openpty()
    outputs = ("--scores", tmp_path / "s.npy", "--events", tmp_path / "e.csv")
    with started(*LIVE, *outputs, stdout=theirs, stderr=theirs) as scan:
        scan.stdin.write(bursts(60, faults=[690]).tobytes())
        shown = b""
        while b"event" not in shown:
            assert select.select([ours], [], [], 60)[0]
            shown += os.read(ours, 4096)
        os.close(ours)
        os.close(theirs)
        for _ in range(20):  # the system sends one, and the shell passes on its own at any time after
            scan.send_signal(signal.SIGHUP)
            time.sleep(0.005)
        assert scan.wait(60) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["e.csv", "s.npy"]
    assert len((tmp_path / "e.csv").read_text().splitlines()) > 1


@pytest.mark.parametrize("command", [["boards"], ["scan", "--help"]])
def test_a_closed_pipe_ends_quietly(command):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*KLTRIG, *command], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")
def test_a_full_standard_output_is_named():
    with open("/dev/full", "wb") as full:
        done = subprocess.run([*KLTRIG, "boards"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr == "error: cannot write standard output: No space left on device\n"


@pytest.mark.parametrize("command", ["build", "demo"])
def test_nextpnr_is_stopped(kltrig, tmp_path, monkeypatch, command):
    tools = MockTools(tmp_path / "tools", monkeypatch)
    tools.hang_after(signal.SIGTERM)
    flags = ("--core", "compact", "--board", "ulx3s-25f", "--out", tmp_path / "out")
    assert kltrig(command, *flags).exit_code == 130
    pid, temporary_folder = tools.hung()
    assert has_ended(pid) and not os.path.exists(temporary_folder)
    assert not list((tmp_path / "out").glob(".*"))


def test_a_compiler_is_stopped_with_its_own_children(tmp_path):
    script = f"sleep 600 & echo $! > pid; sleep 0.1; kill -TERM {os.getpid()}; wait"
    with pytest.raises(SystemExit), orderly_ending():
        run_child(["sh", "-c", script], tmp_path, has_children=True)
    wait_until(lambda: has_ended(int(Path(tmp_path, "pid").read_text())))


@pytest.mark.ci
def test_a_hang_up_during_capture_restores_the_trigger_pin(kltrig, tmp_path, monkeypatch):
    def hang_up(board, *_):
        assert "off" in board.trigger_mode()
        signal.raise_signal(signal.SIGHUP)

    monkeypatch.setattr("kltrig.host.link.capture.record_now", hang_up)
    with served(source="adc", **SMALL_BUILD) as url:
        assert kltrig("capture", tmp_path / "c.sigmf-meta", "--port", url).exit_code == 130
        with connect(url) as board:
            assert "off" not in board.trigger_mode()
    assert not any(tmp_path.iterdir())


def test_an_interrupt_that_strikes_in_a_finaliser_is_not_lost():
    class Struck:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(SystemExit) as ended, orderly_ending():
        Struck()
        wait_until(lambda: False, seconds=5)
    assert ended.value.code == 130


def test_a_gentle_stop_ignores_the_echo_but_not_a_later_signal(monkeypatch):
    steps = []
    with pytest.raises(SystemExit), orderly_ending(), stopping_gently(lambda: steps.append("stop")):
        signal.raise_signal(signal.SIGHUP)
        signal.raise_signal(signal.SIGHUP)
        steps.append("went on")
        monkeypatch.setattr("kltrig.host.cli.ending._ECHO_SECONDS", 0)
        signal.raise_signal(signal.SIGINT)
    assert steps == ["stop", "went on"]
