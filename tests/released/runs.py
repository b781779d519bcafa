"""Runs a pinned command line in the current folder, and gathers what it printed and wrote."""

import csv
import hashlib
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from amaranth.hdl._ast import SignalDict
from click.testing import CliRunner
from released.internals import main
from released.pins import keys_of

_PROSE = ("reasons", "warnings")


def run(line, url=""):
    """The objects that it prints. `url` replaces the word PORT."""
    with pytest.MonkeyPatch.context() as patch:
        if line.startswith("build"):  # the stand-in tools read no netlist, and writing one takes seconds
            patch.setattr("amaranth.back.rtlil.convert_fragment", lambda *_, **__: ("", SignalDict()))
        result = CliRunner().invoke(main, shlex.split(line.replace("PORT", url)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return [json.loads(text) for text in result.stdout.splitlines()] if "--json" in line else []


def read(path):
    text = Path(path).read_text(encoding="utf-8")
    if path.endswith(".csv"):
        return list(csv.DictReader(text.splitlines()))
    return [json.loads(line) for line in text.splitlines()] if path.endswith(".jsonl") else json.loads(text)


def result_of(line, url=""):
    """The one object that it prints, less its prose, and a checksum of the scores that it saved."""
    (printed,) = run(line, url)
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


def keys_from(line, files, url=""):
    printed = {}
    for item in run(line, url):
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
