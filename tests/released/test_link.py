"""The promises that need a board. Each class shares one virtual board, since starting one takes seconds."""

import socket
import threading
import time
from pathlib import Path

import pytest
from released import objects, runs
from released.pins import breaks, pinned, require
from released.signatures import require_signatures

from kltrig.host import virtual_board

BUILD = {"core": "compact", "max_period": 2048, "max_window": 64, "max_bins": 16}


@pytest.fixture(scope="class")
def board(request):
    with virtual_board(source=request.cls.source, **BUILD) as served:
        thread = threading.Thread(target=served.serve)
        thread.start()
        yield served
        served.stop()
        thread.join()


def key_cases(source):
    cases = [each for each in pinned("keys") if each["board"] == source]
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["line"].split()[0])


def exchange(line, step):
    """Sends a pinned request to a socket, and returns the reply in hexadecimal."""
    line.sendall(bytes.fromhex(step["request"]))
    reply = b""
    while step["kind"] != "feed" and reply.count(0x7E) < 2:
        received = line.recv(1)
        assert received, "the board hung up"
        reply += received
    return reply.hex()


class TestFedBoard:
    source = "uart"

    def test_a_released_host_gets_the_same_replies(self, board):
        with socket.create_connection(("127.0.0.1", int(board.url.rpartition(":")[2])), timeout=30) as line:
            for step in pinned("serial"):
                reply, deadline = exchange(line, step), time.monotonic() + 30
                while step["poll"] and reply != step["reply"] and time.monotonic() < deadline:
                    reply = exchange(line, step)
                assert reply == step["reply"], step["purpose"]

    @key_cases(source)
    def test_json_keys(self, case, board, copy):
        require(breaks(case["keys"], runs.keys_from(case["line"], case["files"], board.url)))

    @pytest.mark.parametrize("line", [line for line in pinned("results") if "PORT" in line])
    def test_results(self, line, board, copy):
        require(breaks(pinned("results")[line]["result"], runs.result_of(line, board.url)))


class TestAdcBoard:
    source = "adc"

    @key_cases(source)
    def test_json_keys(self, case, board, copy):
        require(breaks(case["keys"], runs.keys_from(case["line"], case["files"], board.url)))

    def test_returned_objects(self, board, copy):
        require_signatures(pinned("python")["of_a_board"], objects.returned(objects.of_a_board(board)))

    @pytest.mark.parametrize("name", ["watch.csv", "watch.jsonl"])
    def test_watch_appends_to_a_released_log(self, name, board, copy):
        before, old = Path(name).read_bytes(), runs.read(name)
        line = (
            f"watch --port PORT --profile watch.profile.json --max-triggers 1 --duration 60 --events {name}"
        )
        runs.run(line, board.url)
        assert Path(name).read_bytes().startswith(before)
        added = runs.read(name)[len(old) :]
        assert added
        for row in added:
            assert row.keys() >= old[0].keys() and None not in (*row, *map(row.get, old[0]))
            assert int(row["start"]) <= int(row["peak"]) <= int(row["end"])
