"""Runs a pinned command line in the current folder, and gathers what it printed and wrote."""

import csv
import hashlib
import json
import re
import shlex
from contextlib import nullcontext
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from released.internals import main
from released.pins import keys_of

from support.virtual_boards import SMALL_BUILD, served

_PROSE = ("reasons", "warnings")


def board(source):
    return served(source=source, **SMALL_BUILD) if source else nullcontext("")


def run(line, source=None):
    """The objects that it prints. `source` is that of the virtual board whose URL replaces PORT."""
    with board(source) as url:
        result = CliRunner().invoke(main, shlex.split(line.replace("PORT", url)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return [json.loads(text) for text in result.stdout.splitlines()] if "--json" in line else []


def read(path):
    text = Path(path).read_text(encoding="utf-8")
    if path.endswith(".csv"):
        return list(csv.DictReader(text.splitlines()))
    return [json.loads(line) for line in text.splitlines()] if path.endswith(".jsonl") else json.loads(text)


def result_of(line, source=None):
    """The one object that it prints, less its prose, and a checksum of the scores that it saved."""
    (printed,) = run(line, source)
    result = {key: value for key, value in printed.items() if key not in _PROSE}
    if "scores.npy" in line:
        result["scores.npy"] = checksum(np.load("scores.npy"))
    return result


def checksum(scores):
    """The sums serve where scores come from floating point, and may differ in their last bit."""
    values = np.nan_to_num(scores.astype("<f8"), posinf=0, neginf=0).ravel()
    return {
        "type": str(scores.dtype),
        "shape": list(scores.shape),
        "finite": int(np.isfinite(scores).sum()),
        "sum": float(values.sum()),
        "sum_by_place": float((values * np.arange(len(values))).sum()),
        "sha256": hashlib.sha256(values.tobytes()).hexdigest(),
    }


def keys_from(line, source=None, files=()):
    printed = {}
    for item in run(line, source):
        printed.setdefault(item.get("type", "printed"), []).append(item)
    return {name: keys_of(value) for name, value in (printed | {f: read(f) for f in files}).items()}


def export_of(line):
    """The ports, the `cfg` values and the C header of an export to `x.v`."""
    (printed,) = run(line)
    module = re.search(r"^module (\w+) \((.*?)\);", Path("x.v").read_text(encoding="utf-8"), re.M | re.S)
    ports = re.findall(r"(input|output) +(?:wire|reg) +(signed +)?(?:\[(\d+):0\] +)?(\w+)", module[2])
    facts = {key: printed[key] for key in ("core", "cycles_per_sample", "cfg")}
    facts["module"] = module[1]
    facts["ports"] = [f"{way} {sign}{int(top or 0) + 1} {name}" for way, sign, top, name in ports]
    if "c_header" in printed:
        header = Path(printed["c_header"]).read_text(encoding="utf-8")
        facts["macros"] = dict(re.findall(r"^#define (\w+) (.+)$", header, re.M))
        facts["functions"] = dict(re.findall(r"^static inline (\w+ \w+)\((.*)\)$", header, re.M))
        facts["structs"] = dict(re.findall(r"^struct (\w+) \{\s*(.*?)\s*\};", header, re.M | re.S))
    return facts


def exchange(line, step):
    """Sends a pinned request to a socket, and returns the reply in hexadecimal."""
    line.sendall(bytes.fromhex(step["request"]))
    reply = b""
    while step["kind"] != "feed" and reply.count(0x7E) < 2:
        received = line.recv(1)
        assert received, "the board hung up"
        reply += received
    return reply.hex()
