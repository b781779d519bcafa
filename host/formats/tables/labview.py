"""LabVIEW's .lvm: a table that may be cut into segments, each below a header of its own."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from ....golden.errors import InputError
from ..reading.source import Source
from ..recording import ReadOptions, Recording
from . import reader
from .separators import split
from .text import text_lines, text_of


def read(source: Source, options: ReadOptions) -> Recording:
    found = re.search(r'(?m)^"?(?:Separator|Writer_Version)"?([\t,;])', text_of(source.head(4096)) or "")
    lines = _plain_lines(text_lines(source), found[1] if found else "\t")
    source.spool(iter(lambda: "".join(islice(lines, 1 << 16)).encode(), b""))
    recording = reader.read(source, replace(options, format=None))
    recording.info.format = "lvm"
    return recording


def _plain_lines(lines: Iterator[str], separator: str) -> Iterator[str]:
    """One table, separated by tabs. All else becomes a comment, so that each line keeps its number."""
    keys: dict[str, list[str]] = {}
    names: list[str] = []
    kept, in_header = slice(None), True
    for line in lines:
        cells = split(line, separator) if in_header or '"' in line else line.split(separator)
        if cells[0] == "X_Value":
            has_times = keys.get("X_Columns") != ["No"]
            while cells[-1] in ("", "Comment"):
                cells.pop()
            if names and cells != names:
                raise InputError("its segments hold different channels; save each as a file of its own")
            kept, in_header = slice(not has_times, len(cells)), False
            header = ("Time (s)" if name == "X_Value" else name for name in cells[kept])
            yield "#\n" if names else "\t".join(header) + "\n"
            names = cells
        elif re.match(r"[A-Za-z*]", cells[0]) or in_header or not any(cells):
            in_header |= cells[0] in ("Channels", "***Start_Special***")
            in_header &= not (names and cells[0] == "***End_Special***")
            keys[cells[0]] = [cell for cell in cells[1:] if cell]
            yield _interval(keys) if cells[0] == "Delta_X" and not names else "#\n"
        else:
            yield "\t".join(cell or "NaN" for cell in cells[kept]).replace(",", ".") + "\n"


def _interval(keys: dict[str, list[str]]) -> str:
    """It is rounded to a microsecond, so a column of times tells the rate better."""
    steps = set(keys["Delta_X"])
    return f"# Delta_X: {steps.pop()}\n" if keys.get("X_Columns") == ["No"] and len(steps) == 1 else "#\n"
