"""VCD files, with wires, buses and real numbers.

pyvcd's tokeniser refuses what analyzers write: names with spaces, and stray lines before the header.
"""

import re
import sys
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, takewhile
from typing import Any

import numpy as np

from ....golden.errors import InputError
from ..reading import limits
from ..reading.changes import Timebase
from ..reading.missing import counted
from ..reading.source import Source
from ..recording import ReadOptions, Recording, RecordingInfo
from ..tables.text import text_blocks
from .buses import WIDEST, Bus, bits_in, bus_recording, stem_of

_TIMESCALE = re.compile(r"(\d{1,30}(?:\.\d{1,9})?)([munpf]?)s")
_STATED_RATE = re.compile(r"(?:channels|Sampled) at (\d{1,15}(?:\.\d{1,15})?) ?([kMG]?)Hz")
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "k": 1e3, "M": 1e6, "G": 1e9}
_ILA_MARKS = ("_TRIGGER", "_WINDOW", "_GAP")
_SIGNED_KINDS = ("integer", "int", "shortint", "longint", "byte")
_WEAK_LEVELS = str.maketrans("lLhH-", "0011x")  # VHDL's
_WIDEST_JOINED = 256
_Log = tuple["array[int]", list[str]]


@dataclass
class _Header:
    tick: float = 0
    rate: float | None = None
    variables: list[tuple[str, int, str, str, str]] = field(default_factory=list)
    """Kind, width, code, name, and the name with its scopes."""
    split: set[str] = field(default_factory=set)
    """The paths that are declared as one bit of a bus, as in `data [3]`."""


def read(source: Source, options: ReadOptions) -> Recording:
    info = RecordingInfo(name=source.name, format="vcd", samples=None, files=source.files)
    words = _words(source, info.warnings)
    header = _read_header(words)
    logs: dict[str, _Log] = {code: (array("q"), []) for _, _, code, _, _ in header.variables}
    first, last = _read_changes(words, logs)
    source.close()
    times = {code: (np.array(ticks, np.int64) - first).clip(0) for code, (ticks, _) in logs.items()}
    buses: dict[str, Bus] = {}
    for kind, width, code, name, path in header.variables:
        bits = bits_in(name)
        name = path if name in buses else name
        is_real = kind.startswith(("real", "shortreal"))
        bus = Bus(
            name=name,
            path=path,
            bits=bits if bits and len(bits) == width else range(width),
            times=times[code],
            cells=logs[code][1],
            radix=None if is_real else 2,
            signed=kind in _SIGNED_KINDS and width > 1,
            is_listed=name not in _ILA_MARKS,
        )
        buses.setdefault(name, bus)
    joined = _with_bits_joined(list(buses.values()), header.split)
    if _ILA_MARKS[0] in buses:
        info.assumptions.append("a tick of Vivado's ILA is one sample, whatever the timescale says")
        return bus_recording(info, joined, Timebase(end=last - first, tick=None), options)
    step = max(int(np.gcd.reduce([last - first, *(np.gcd.reduce(ticks) for ticks in times.values())])), 1)
    if not header.tick:
        info.assumptions.append(f"it has no $timescale, so a sample is {counted(step, 'tick')}")
        joined = [replace(bus, times=bus.times // step) for bus in joined]
        return bus_recording(info, joined, Timebase(end=(last - first) // step, tick=None), options)
    rate = header.rate or float(f"{1 / (step * header.tick):.12g}")
    base = Timebase(end=last - first, tick=header.tick, rate=rate, resolution=header.tick)
    return bus_recording(info, joined, base, options)


def _with_bits_joined(buses: list[Bus], split: set[str]) -> list[Bus]:
    """ModelSim and Questa write a bus as one wire for each bit."""
    result = []
    for stem, run in groupby(buses, lambda bus: bus.path in split and stem_of(bus.path)):
        wires = list(run)
        numbers = [(bits_in(wire.name) or [0])[0] for wire in wires]
        if stem and 1 < len(wires) <= _WIDEST_JOINED and set(np.diff(numbers)) in ({1}, {-1}):
            span = f"[{numbers[0]}:{numbers[-1]}]"
            times = np.unique(np.concatenate([wire.times for wire in wires]))
            bus = replace(
                wires[0],
                name=stem_of(wires[0].name) + span,
                path=f"{stem}{span}",
                bits=bits_in(span) or range(len(wires)),
                times=times,
                cells=_Words(wires, times),
            )
            wires = [bus, *(replace(wire, is_slice=True) for wire in wires)]
        result += wires
    return result


class _Words(Sequence[str]):
    """The values of `wires` side by side. They are spelt only for a bus that is looked at."""

    def __init__(self, wires: list[Bus], times: np.ndarray) -> None:
        self._wires, self._times = wires, times

    @cached_property
    def _cells(self) -> list[str]:
        letters = [
            np.array(["x", *wire.cells], "U1")[np.searchsorted(wire.times, self._times, "right")]
            for wire in self._wires
        ]
        return np.column_stack(letters).view(f"U{len(letters)}").ravel().tolist()

    def __len__(self) -> int:
        return len(self._times)

    def __getitem__(self, index: Any) -> Any:
        return self._cells[index]


def _words(source: Source, warnings: list[str]) -> Iterator[str]:
    latest = ""
    for block in text_blocks(source):
        words = block.decode().split()
        stamps = (word for word in reversed(words) if re.fullmatch(r"#\d+", word))
        if not block[-1:].isspace() and words and words[-1][0] == "#" and len(words[-1]) < len(latest):
            warnings.append("the last line is cut off; the file is read up to there")
            words.pop()
        latest = next(stamps, latest)
        yield from words


def _until_end(words: Iterator[str]) -> list[str]:
    return list(takewhile("$end".__ne__, words))


def _read_header(words: Iterator[str]) -> _Header:
    header = _Header()
    scopes: list[str] = []
    for word in words:
        body = _until_end(words) if word.startswith("$") else []
        if word == "$timescale":
            if not (found := _TIMESCALE.fullmatch("".join(body))) or not float(found[1]):
                raise InputError("its $timescale is no length of time, such as 1 ns")
            header.tick = float(found[1]) * _PREFIXES[found[2]]
        elif word == "$comment" and (found := _STATED_RATE.search(" ".join(body))):
            header.rate = float(found[1]) * _PREFIXES[found[2]]
        elif word == "$scope":
            scopes.append("".join(body[-1:])[:200])
        elif word in ("$upscope", "$unscope"):  # LiteScope writes the latter
            del scopes[-1:]
        elif (
            word == "$var" and len(body) > 3 and body[0] != "string" and re.fullmatch(r"[0-9]{1,5}", body[1])
        ):
            limits.check_parts(len(header.variables), "variables")
            name = " ".join(body[3:]).replace(" [", "[")
            width = min(max(int(body[1]), 1), WIDEST)
            header.variables.append((body[0], width, body[2], name, path := ".".join([*scopes[-32:], name])))
            if width == 1 and re.fullmatch(r"\[\d{1,6}\]", body[-1]):
                header.split.add(path)
        elif word == "$enddefinitions":
            return header
    raise InputError("its header has no end; the file may be cut short")


def _read_changes(words: Iterator[str], logs: dict[str, _Log]) -> tuple[int, int]:
    """Fill `logs`, and give the first and the last time."""
    first, now = None, 0
    for word in words:
        if word[0] == "#":
            word = word.removesuffix(".0")  # Migen writes fractions
            if not (word[1:].isdecimal() and len(word) < 20 and int(word[1:]) >= now):
                raise InputError(f"its time {word[:24]} is no number, or goes backwards")
            now = int(word[1:])
            first = now if first is None else first
        elif word == "$comment":
            _until_end(words)
        elif word[0] != "$":
            value, code = (word[1:], next(words, "")) if word[0] in "bBrRsS" else (word[0], word[1:])
            if log := logs.get(code):
                log[0].append(now)
                log[1].append(sys.intern(value if word[0] in "01rR" else value.translate(_WEAK_LEVELS)))
    return first or 0, now
