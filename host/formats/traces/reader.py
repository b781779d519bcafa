"""Reads a capture: a sigrok session, a VCD file, or a table with a row for each change, as Saleae writes."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ....golden.errors import InputError
from ...output import PathLike
from ..opening.registry import open_recording
from ..recording import ReadOptions
from ..tables.table import open_table
from .capture import Capture, pulses_of
from .vcd_reader import read_vcd

_HEAD_BYTES = 1 << 16
_VCD_KEYWORD = re.compile(rb"\$(timescale|var|enddefinitions)\b")


def read_capture(path: PathLike) -> Capture:
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if head.startswith(b"PK"):
        return _read_session(path)
    try:
        if Path(path).suffix.lower() == ".vcd" or _VCD_KEYWORD.search(head):
            with open(path, encoding="utf-8", errors="replace") as lines:
                return read_vcd(lines)
        return _read_changes(path)
    except InputError as error:
        raise InputError(
            f"{path} is not a capture: {error}. Save it as a sigrok session, as VCD, or as Saleae's CSV"
        ) from error


def _read_session(path: PathLike) -> Capture:
    with open_recording(path, ReadOptions(format="sigrok", all_channels=True)) as recording:
        rate, names = recording.info.sample_rate, recording.info.selected
        if not rate:
            raise InputError(f"{path} has no sample rate; capture it again")
        kept = list(_changes(recording.chunks()))
        end = recording.info.samples or 0
    if not kept:
        raise InputError(f"{path} holds no samples; capture it again")
    times, levels = (np.concatenate(parts) for parts in zip(*kept, strict=True))
    pulses = {name: pulses_of(times / rate, levels[:, column]) for column, name in enumerate(names)}
    return Capture(pulses, 0, end / rate, 1 / rate)


def _changes(chunks: Iterator[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each chunk's first row, and those that differ from the one before."""
    position = 0
    for chunk in chunks:
        levels = chunk > 0.5
        rows = np.unique(np.flatnonzero(levels[1:] != levels[:-1]) // levels.shape[1]) + 1
        rows = np.concatenate([[0], rows])
        yield position + rows, levels[rows]
        position += len(chunk)


def _read_changes(path: PathLike) -> Capture:
    with open_table(path) as table:
        if table.time_column is None:
            raise InputError("it has no column of times")
        columns = {name: index for index, name in enumerate(table.names) if index != table.time_column}
        rows = table.read(numbers=columns.values())
    assert rows.times is not None
    if not np.all(np.diff(rows.times) >= 0):
        raise InputError("its times go backwards, or some are missing")
    pulses = {}
    for name, index in columns.items():
        known = np.isfinite(rows.numbers[index])  # Saleae writes X where it has no data
        pulses[name] = pulses_of(rows.times[known], rows.numbers[index][known] > 0.5)
    return Capture(pulses, float(rows.times[0]), float(rows.times[-1]), _last_digit(rows.times))


def _last_digit(times: np.ndarray) -> float:
    """The coarsest power of ten of which every time is a multiple; Saleae writes nanoseconds."""
    steps = (10.0**-digits for digits in range(9))
    return next((step for step in steps if np.allclose(np.rint(times / step) * step, times, 0, 1e-10)), 1e-9)
