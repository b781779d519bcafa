"""A program written against the release keeps working: flags, keys, Python, ports and the serial line."""

import json
import shlex
import socket
import time

import pytest
from released import flags, internals, objects, runs
from released.pins import breaks, pinned, require
from released.signatures import signature_breaks

from kltrig import host


@pytest.mark.parametrize("command", pinned("flags"))
def test_flags(command):
    require(flags.flag_breaks(pinned("flags")[command], flags.commands()[command]))


@pytest.mark.parametrize("case", pinned("keys"), ids=lambda case: case["line"])
def test_json_keys(case, copy, monkeypatch):
    internals.shorten_benchmark(monkeypatch)
    require(breaks(case["keys"], runs.keys_from(case["line"], case["board"], case["files"])))


def require_signatures(released, today):
    require([f"{name} is gone" for name in released if name not in today])
    require(
        [f"{name}: {line}" for name in released for line in signature_breaks(released[name], today[name])]
    )


def test_public_names():
    require_signatures(pinned("python")["names"], objects.public_names())


@pytest.mark.parametrize("calls", objects.CALLS)
def test_returned_objects(calls, copy):
    require_signatures(pinned("python")[calls], objects.returned(objects.CALLS[calls]))


def test_objects_that_slow_functions_return():
    require_signatures(pinned("python")["slow_results"], objects.slow_results())


@pytest.mark.parametrize("path", pinned("python")["paths"])
def test_module_paths_that_the_docs_name(path):
    require(signature_breaks(pinned("python")["paths"][path], objects.at_path(path)))


QUICK_EXPORTS = (
    "--core=compact --bus=plain --measure",
    "--core=compact --bus=axi --period",
    "--core=fast --fixed --bus=plain --period",
    "--core=ica --bus=axi --iq",
)


def export_case(line):
    is_quick = any(kind in line for kind in QUICK_EXPORTS)
    return pytest.param(line, marks=() if is_quick else pytest.mark.long)


@pytest.mark.parametrize("line", [export_case(line) for line in pinned("exports")])
def test_exports(line, copy):
    """A new port would float in a user's instance, so the list must be the same."""
    require(breaks(pinned("exports")[line], runs.export_of(line)))


@pytest.mark.parametrize("line", [line for line in pinned("results") if line.startswith("scan")])
def test_flags_are_keywords_in_python(line, copy):
    _, path, *words = shlex.split(line.replace(" --json", ""))
    keywords = {}
    for word in words:
        name, _, value = word.removeprefix("--").partition("=")
        keywords[name.replace("-", "_")] = value or True
    today = json.loads(json.dumps(host.scan(path, **keywords).to_json()))
    require(breaks({key: pinned("results")[line]["result"][key] for key in ("settings", "events")}, today))


def test_the_register_table():
    today = internals.register_table()
    require(breaks(pinned("registers"), today))
    for bus in ("serial", "axi"):
        taken = [each["address"] + word for each in today[bus].values() for word in range(each["words"])]
        assert len(taken) == len(set(taken)), "a new register lies on another"


def test_the_host_writes_the_same_requests_and_reads_the_replies():
    for step in pinned("serial"):
        arguments = [bytes.fromhex(each) if isinstance(each, str) else each for each in step["arguments"]]
        request = internals.REQUESTS[step["kind"]](*arguments)
        assert request.encode().hex() == step["request"], step["purpose"]
        if step["reply"]:
            (reply,) = internals.FrameDecoder().update(bytes.fromhex(step["reply"]))
            assert reply.answers(request) and reply.payload.hex() == step["payload"], step["purpose"]


def test_the_board_gives_a_released_host_the_same_replies():
    with runs.board("uart") as url:
        with socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2])), timeout=30) as line:
            for step in pinned("serial"):
                reply, deadline = runs.exchange(line, step), time.monotonic() + 30
                while step["poll"] and reply != step["reply"] and time.monotonic() < deadline:
                    reply = runs.exchange(line, step)
                assert reply == step["reply"], step["purpose"]
