"""Channels that are stored apart from one another, and are read as they are needed."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ....golden.errors import InputError
from ..recording import CHUNK, ReadOptions, Recording, RecordingInfo
from . import limits
from .channels import (
    CONSTANT,
    COUNTS,
    as_samples,
    first_signal,
    is_constant,
    listed,
    only_counts,
    select_channels,
)
from .missing import Mender
from .source import Spans, read_array
from .timing import judge_times


class Values(Protocol):
    """An array of one dimension, or whatever can be sliced like one."""

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> Any: ...


@dataclass(frozen=True)
class Computed:
    """Values that `read(start, count)` makes."""

    count: int
    read: Callable[[int, int], np.ndarray]

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, part: slice) -> np.ndarray:
        start, stop, _ = part.indices(self.count)
        return self.read(start, max(stop - start, 0))


def stored_values(data: Spans, dtype: str) -> Computed:
    size = np.dtype(dtype).itemsize
    return Computed(
        data.size // size, lambda start, count: read_array(data, start * size, count * size).view(dtype)
    )


def scaled_values(codes: Values, gain: float, zero: float = 0, offset: float = 0) -> Computed:
    def read(start: int, count: int) -> np.ndarray:
        with np.errstate(all="ignore"):
            return (codes[start : start + count].astype(float) - zero) * gain + offset

    return Computed(len(codes), read)


@dataclass(frozen=True)
class Column:
    name: str
    values: Values
    rate: float | None = None
    is_logic: bool = False

    def fault(self) -> str | None:
        """Why it is not the signal, unless it is asked for."""
        if not self.is_logic:
            return COUNTS if only_counts(np.asarray(self.values[:CHUNK])) else None
        chunks = (self.values[start : start + CHUNK] for start in range(0, len(self.values), CHUNK))
        return CONSTANT if is_constant(chunks) else None


class ColumnRecording(Recording):
    """Chooses among `columns`, and mends what is missing in them."""

    def __init__(
        self, info: RecordingInfo, columns: Sequence[Column], options: ReadOptions, close: Callable[[], None]
    ) -> None:
        if not (columns := [column for column in columns if len(column.values)]):
            raise InputError("it holds no samples; capture or save it again")
        limits.check_channels(len(columns))
        self.info, self._as_rows, self._close = info, options.all_channels, close
        info.channels = tuple(column.name for column in columns)
        chosen = select_channels(info, options, lambda: first_signal(info, lambda i: columns[i].fault()))
        self.columns = [columns[index] for index in chosen]
        rates = {column.rate for column in self.columns if limits.is_rate(column.rate)}
        if len(rates) > 1:
            raise InputError(f"{listed(info.selected)} differ in rate; choose channels of one rate")
        info.sample_rate = rates.pop() if rates else info.sample_rate
        counts = {len(column.values) for column in self.columns}
        info.samples = self._count = min(counts)
        if len(counts) > 1:
            info.warnings.append("its channels differ in length, and are read as far as the shortest")
        self.seconds: np.ndarray | None = None
        """Of each sample from the first, where the file stamps them."""
        self._mender, self._lock = Mender(info.warnings), threading.Lock()

    def take_times(self, seconds: np.ndarray) -> None:
        """Set the rate from each sample's time, and keep the times unless they are even."""
        if not (np.abs(seconds) < 1e30).all():
            raise InputError("its times are damaged; copy or save it again")
        timing = judge_times(seconds := seconds.astype(float) - float(seconds[0]))
        self.info.sample_rate, self.seconds = timing.rate, None if timing.even else seconds
        self.info.warnings += timing.warnings

    def _rows(self, start: int, count: int) -> np.ndarray:
        part = slice(min(start, self._count), min(start + count, self._count))
        with self._lock, np.errstate(invalid="ignore"):
            return np.column_stack([column.values[part] for column in self.columns])

    def read(self, start: int, count: int) -> np.ndarray:
        return as_samples(self._mender.mend_at(self._rows, start, count), self._as_rows)

    def times(self, start: int, count: int) -> np.ndarray | None:
        return None if self.seconds is None else self.seconds[start : start + count]

    def close(self) -> None:
        self._close()
