"""Several sensor files, each at its own rate, as the channels of one recording."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....golden.errors import InputError
from ...units import format_duration
from ..reading.channels import find_name, listed
from ..recording import ReadOptions, Recording, RecordingInfo
from .registry import open_recording

_ROUNDING = 1e-7  # seconds


class Combined(Recording):
    """Has the rows of the fastest file. The others repeat their last value, masked, until their next."""

    def __init__(self, parts: Sequence[Recording], channels: Sequence[str] = ()) -> None:
        self._parts = parts
        pace = max(range(len(parts)), key=lambda n: parts[n].info.sample_rate or 0)
        times = [_seconds(part) for part in parts]
        self._times, starts = times[pace], [part.info.start_time for part in parts]
        names = _channel_names(parts)
        self._columns = [_column(name, names) for name in channels] or list(range(len(names)))
        self.info = RecordingInfo(
            name=" + ".join(part.info.name for part in parts),
            format="combined",
            samples=len(self._times),
            sample_rate=parts[pace].info.sample_rate,
            start_time=starts[pace],
            channels=names,
            selected=tuple(names[column] for column in self._columns),
            files=tuple(file for part in parts for file in part.info.files),
            assumptions=[f"positions are the rows of {parts[pace].info.name}"],
        )
        if len(clocks := [start.timestamp() for start in starts if start]) == len(parts):
            times = [seconds + (clock - clocks[pace]) for seconds, clock in zip(times, clocks, strict=True)]
        else:
            self.info.assumptions.append("the files are taken to start together")
        # For each row, each file's newest sample; -1 before its first.
        self._newest = [np.searchsorted(seconds, self._times + _ROUNDING, "right") - 1 for seconds in times]
        self._newest[pace] = np.arange(len(self._times))
        for part, seconds in zip(parts, times, strict=True):
            self._compare_spans(part.info, seconds)

    def _compare_spans(self, part: RecordingInfo, seconds: np.ndarray) -> None:
        self.info.warnings += [f"{part.name}: {warning}" for warning in part.warnings]
        if seconds[0] > self._times[-1] or seconds[-1] < 0:
            raise InputError(f"{part.name} covers another time than the other files; scan it on its own")
        apart = max(abs(seconds[0]), abs(seconds[-1] - self._times[-1]))
        if apart > 1 + 1 / (part.sample_rate or 1):
            self.info.warnings.append(
                f"{part.name} starts or ends {format_duration(apart)} apart from the fastest file, "
                "and only that file's time is scanned"
            )

    def read(self, start: int, count: int) -> np.ndarray:
        rows = np.arange(start, min(start + count, len(self._times)))
        if not rows.size:
            return np.empty((0, len(self._columns)))
        blocks = []
        for part, newest in zip(self._parts, self._newest, strict=True):
            wanted = np.maximum(newest[rows], 0)
            values = part.read(int(wanted[0]), int(wanted[-1] - wanted[0]) + 1)[wanted - wanted[0]]
            held = newest[rows] == np.where(rows > 0, newest[rows - 1], -1)
            blocks.append(np.ma.masked_array(values, np.repeat(held[:, None], values.shape[1], axis=1)))
        return np.ma.concatenate(blocks, axis=1)[:, self._columns]

    def times(self, start: int, count: int) -> np.ndarray:
        return self._times[start : start + count]

    def close(self) -> None:
        for part in self._parts:
            part.close()


def open_combined(paths: Sequence[str], reading: ReadOptions) -> Combined:
    """`--rate` applies to the files that have no rate of their own."""
    with ExitStack() as opened:
        each = replace(reading, rate=None, channels=(), all_channels=True)
        parts = [opened.enter_context(open_recording(path, each)) for path in paths]
        for part in parts:
            part.info.sample_rate = part.info.sample_rate or reading.rate
        combined = Combined(parts, reading.channels)
        opened.pop_all()
    return combined


def _seconds(part: Recording) -> np.ndarray:
    info = part.info
    if not info.samples:
        raise InputError(f"{info.name} is a pipe or empty; --combine-files needs files with samples")
    if not info.sample_rate:
        raise InputError(f"{info.name} has no time column and no sample rate; give --rate")
    times = part.times(0, info.samples)
    # Phones log the odd row with an earlier time, which the table reader warns of; it waits for the clock.
    return np.arange(info.samples) / info.sample_rate if times is None else np.maximum.accumulate(times)


def _channel_names(parts: Sequence[Recording]) -> tuple[str, ...]:
    stems = [Path(part.info.name).stem for part in parts]
    if len(set(stems)) < len(stems):
        stems = [f"{stem}-{number}" for number, stem in enumerate(stems, 1)]
    return tuple(
        f"{stem}:{name}" for stem, part in zip(stems, parts, strict=True) for name in part.info.selected
    )


def _column(wanted: str, names: Sequence[str]) -> int:
    if (column := find_name(wanted, names)) is None:
        raise InputError(f"the files have no channel {wanted!r}; give --channel one of: {listed(names)}")
    return column
