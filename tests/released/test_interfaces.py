"""A program written against the release keeps working: flags, keys, Python, ports and the serial line."""

import json
import shlex
import zlib

import pytest
from released import flags, internals, objects, runs
from released.pins import breaks, case, pinned, require
from released.signatures import require_signatures, signature_breaks

from kltrig import golden, host

KEYS = {each["line"]: each for each in pinned("keys") if not each["board"]}
QUICK_EXPORTS = (
    "--core=compact --bus=plain --measure",
    "--core=compact --bus=axi --period",
    "--core=fast --fixed --bus=plain --period",
)


def is_slow_export(line):
    return not any(kind in line for kind in QUICK_EXPORTS)


@pytest.mark.parametrize("command", pinned("flags"))
def test_flags(command):
    require(flags.flag_breaks(pinned("flags")[command], flags.commands()[command]))


@pytest.mark.parametrize("line", [case(line, line.startswith(("demo", "export"))) for line in KEYS])
def test_json_keys(line, copy, monkeypatch):
    internals.shorten_benchmark(monkeypatch)
    require(breaks(KEYS[line]["keys"], runs.keys_from(line, KEYS[line]["files"])))


def test_public_names():
    require_signatures(pinned("python")["names"], objects.public_names())


@pytest.mark.parametrize("calls", [case(name, name == "of_the_demo") for name in objects.CALLS])
def test_returned_objects(calls, copy):
    require_signatures(pinned("python")[calls], objects.returned(objects.CALLS[calls]()))


def test_objects_that_slow_functions_return():
    require_signatures(pinned("python")["slow_results"], objects.slow_results())


@pytest.mark.parametrize("path", pinned("python")["paths"])
def test_module_paths_that_the_docs_name(path):
    require(signature_breaks(pinned("python")["paths"][path], objects.at_path(path)))


@pytest.mark.parametrize("line", [case(line, is_slow_export(line)) for line in pinned("exports")])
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


def test_the_settings_give_the_layout_checksums_of_released_bitstreams():
    kl = golden.KlSettings(period=40, window=10, threshold=0.5)
    ica = golden.IcaCoreSettings(counts=(1,) * 16, threshold=3.0)
    headers = {each["core"]: each["macros"] for each in pinned("exports").values() if "macros" in each}
    for core, settings in {"compact": kl, "fast": kl, "ica": ica}.items():
        checksum = zlib.crc32(",".join(settings.core_values()).encode())
        assert headers[core]["KLTRIG_CORE_LAYOUT_VALUE"] == f"({checksum}u)"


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
