"""Several logic channels as one word, as a board's `logic` source makes it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....golden.errors import InputError
from ....golden.logic import MOST_LINES
from ..reading.channels import listed
from ..recording import CHUNK, ReadOptions, Recording
from .buses import bits_in

EVERY_LINE = "all"
_GLANCE = 4096


class LinesRecording(Recording):
    """The first channel is the lowest bit, and a bus takes as many as it is wide."""

    def __init__(self, rows: Recording) -> None:
        self._rows, self._names = rows, rows.info.selected
        widths = np.array([len(rows.info.buses.get(name) or bits_in(name) or "1") for name in self._names])
        self.lines = int(widths.sum())
        if self.lines > MOST_LINES:
            raise InputError(
                f"{listed(self._names)} are {self.lines} lines, and one word holds {MOST_LINES}; "
                "name fewer with --lines"
            )
        self._ends, self._weights = 1 << widths, (1 << np.cumsum(widths) - widths).astype(np.int16)
        self.names = ",".join(self._names)
        self.info = replace(rows.info, selected=(self.names,))

    def _words(self, rows: np.ndarray) -> np.ndarray:
        words = np.zeros(len(rows), np.int16)
        for name, column, end, weight in zip(self._names, rows.T, self._ends, self._weights, strict=True):
            if not is_logic(column, end):
                raise InputError(
                    f"the channel {name} holds other values than 0 and 1, so it is no logic line; "
                    "leave it out of --lines, and scan it with --channel"
                )
            words += column.astype(np.int16) * weight
        return words

    def read(self, start: int, count: int) -> np.ndarray:
        return self._words(self._rows.read(start, count))

    def chunks(self, size: int = CHUNK, start: int = 0) -> Iterator[np.ndarray]:
        return map(self._words, self._rows.chunks(size, start))

    def times(self, start: int, count: int) -> np.ndarray | None:
        return self._rows.times(start, count)

    def close(self) -> None:
        self._rows.close()


def is_logic(values: np.ndarray, end: int = 2) -> bool:
    """Whether all are whole numbers from 0 to below `end`."""
    if values.dtype.kind == "c" or (values.dtype.kind == "f" and (values % 1).any()):
        return False
    return bool(values.min(initial=0) >= 0 and values.max(initial=0) < end)


def is_one_of_several_lines(recording: Recording) -> bool:
    if len(recording.info.channels) < 2 or recording.info.samples is None:
        return False
    first = recording.read(0, _GLANCE)
    return is_logic(first) and (first.dtype.kind == "u" or bool(first.any()))


def open_lines(
    opener: Callable[[ReadOptions], Recording], reading: ReadOptions, lines: str
) -> LinesRecording:
    """`lines` are names with commas between, or `all` for every single line that changes."""
    if reading.channels:
        raise InputError(
            "--channel and --lines (or a profile's lines) both say what to read; give one of them"
        )
    names: Sequence[str] = [name.strip() for name in lines.split(",")]
    if lines == EVERY_LINE:
        with opener(replace(reading, all_channels=True)) as every:
            names = _changing_lines(every)
    rows = opener(replace(reading, channels=tuple(names), all_channels=True))
    try:
        return LinesRecording(rows)
    except InputError:
        rows.close()
        raise


def _changing_lines(every: Recording) -> list[str]:
    info = every.info
    if info.samples is None or info.name == "-":
        raise InputError(f"a pipe is read only once; give --lines names among: {listed(info.channels)}")
    first = every.read(0, CHUNK)
    lines = [n for n, name in enumerate(info.selected) if name not in info.buses and is_logic(first[:, n])]
    changes = np.zeros(len(lines), bool)
    for chunk in every.chunks():
        changes |= (chunk[:, lines] != first[0, lines]).any(axis=0)
        if changes.all():
            break
    if not changes.any():
        raise InputError(
            f"{info.name} has no logic line that changes; leave out --lines, or name a bus in it"
        )
    return [info.selected[n] for n in np.compress(changes, lines)]
