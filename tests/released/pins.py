"""Reads the pinned files, and says where today's answer breaks one."""

import json
import math
from functools import cache
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "ec6e9fe"


@cache
def pinned(name):
    return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def case(line, is_slow=False):
    return pytest.param(line, id=line, marks=pytest.mark.long if is_slow else ())


def breaks(released, today, where=""):
    """Each difference, except that a mapping may gain keys."""
    if isinstance(released, dict) and isinstance(today, dict):
        found = [f"{where}/{key} is gone" for key in released if key not in today]
        for key in released:
            if key in today:
                found += breaks(released[key], today[key], f"{where}/{key}")
        return found
    if isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        pairs = enumerate(zip(released, today, strict=True))
        return [line for index, pair in pairs for line in breaks(*pair, f"{where}/{index}")]
    if isinstance(released, float) and type(today) in (int, float):
        same = math.isclose(released, today, rel_tol=1e-7)  # processors round sums differently
    else:
        same = type(released) is type(today) and released == today
    return [] if same else [f"{where} was {released!r} and is {today!r}"]


def require(problems):
    assert not problems, "the release is broken:\n" + "\n".join(problems)


def keys_of(value, where=""):
    """The path of every key in some JSON, with the kinds of value that it holds."""
    kinds = {dict: "object", list: "list", str: "text", bool: "flag", int: "number", float: "number"}
    found = {where: {kinds[type(value)]: True} if value is not None else {}}
    if isinstance(value, dict):
        # Which settings need a reason is up to calibration.
        parts = [keys_of({} if k == "reasons" else v, f"{where}.{k}") for k, v in value.items()]
    elif isinstance(value, list):
        parts = [keys_of(item, f"{where}[]") for item in value if isinstance(item, dict)]
    else:
        parts = []
    for part in parts:
        for path, kind in part.items():
            found[path] = found.get(path, {}) | kind
    return found
