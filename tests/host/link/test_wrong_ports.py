import os
import socket
import struct
from dataclasses import replace

import pytest

from kltrig.golden.cores.registers import MAGIC, VERSION
from kltrig.golden.errors import InputError
from kltrig.golden.link.frames import FrameDecoder
from kltrig.host.link import identity
from kltrig.host.link.connection import Connection, open_port
from support.virtual_boards import ScriptedPort, plug_in


def registers(*words):
    def answer(data):
        (request,) = FrameDecoder().update(data)
        (count,) = struct.unpack("<I", request.payload)
        return replace(
            request, payload=struct.pack(f"<{len(words)}I", *words).ljust(4 * count, b"\0")
        ).encode()

    return answer


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda data: b"", "nothing answers"),
        (lambda data: data, "not as a kltrig bitstream does"),
        (lambda data: b"login: " * 9999, "not as a kltrig bitstream does"),
        (registers(0x12345678), "is not kltrig's"),
        (registers(MAGIC, VERSION + 1), f"protocol version {VERSION + 1}"),
    ],
    ids=["silent", "echo", "chatter", "magic", "version"],
)
def test_a_wrong_bitstream_gets_a_clear_message(kltrig, monkeypatch, answer, message):
    monkeypatch.setattr(identity, "_GREETING_PATIENCE", 0.1)
    plug_in(monkeypatch, ScriptedPort(answer))
    result = kltrig("watch", "--port", "board")
    assert result.exit_code == 2 and message in result.stderr and "kltrig flash" in result.stderr


@pytest.mark.parametrize("command", [("watch",), ("capture", "c.sigmf-meta"), ("replay", "r.npy")])
def test_a_missing_port_is_named_and_nothing_is_written(kltrig, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    result = kltrig(*command, "--port", tmp_path / "ttyUSB9")
    assert result.exit_code == 2 and "ttyUSB9: it does not exist" in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_port_that_is_only_reserved(kltrig):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        number = reserved.getsockname()[1]
        assert (
            "start `kltrig virtual-board" in kltrig("watch", "--port", f"socket://127.0.0.1:{number}").stderr
        )
        result = kltrig("virtual-board", "--listen", number)
        assert result.exit_code == 2 and "choose another --listen" in result.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_port_in_use_and_then_unplugged():
    ours, theirs = os.openpty()
    name = os.ttyname(theirs)
    connection = Connection(open_port(name, 1_000_000), name, 1_000_000)
    with pytest.raises(InputError, match="another program is using it"):
        open_port(name, 1_000_000)
    os.close(ours)
    with pytest.raises(InputError, match="lost the port"):
        connection.read(0, 1)
    connection.close()
    os.close(theirs)


def test_a_board_that_falls_silent_does_not_hang_the_host():
    connection = Connection(ScriptedPort(lambda data: b""), "board", 1_000_000)
    connection.patience = 0.2
    with pytest.raises(InputError, match="has not answered"):
        connection.write(0, 0)
    assert connection.repeats >= 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--pre", 5), "--save-triggers"),
        (("--events", "notes.csv"), "something other than a log"),
        (("--events", "log.txt"), "must end in"),
        (("--save-triggers", "notes.csv"), "name a folder"),
        (("--profile", "notes.csv", "--save-profile", "notes.csv"), "also an input"),
        (("--duration", "soon"), "not a time"),
        (("--baud", 0), "--baud is 0"),
    ],
)
def test_bad_flags_are_refused_before_the_port_is_opened(kltrig, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.csv").write_text("mine\n")
    result = kltrig("watch", "--port", tmp_path / "none", *flags)
    assert result.exit_code == 2 and message in result.stderr
    assert (tmp_path / "notes.csv").read_text() == "mine\n"
