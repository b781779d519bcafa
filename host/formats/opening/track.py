"""Any train log as rows of (time, speed, distance), with what it lacks derived."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from ....golden.errors import InputError
from ....golden.series.motion import Odometer
from ..reading.channels import find_name, listed, plain_name
from ..recording import CHUNK, ReadOptions, Recording
from .registry import open_recording

TIME, SPEED, DISTANCE = range(3)
DERIVED_SPEED = "ground speed (m/s)"
"""From distances or a satellite receiver, so not quite 0 at rest."""
UNSCALED_DISTANCE = "distance (speed x s)"
SEVERAL_RUNS = "runs"
_NAMES = {
    "speed": r"(train|ground|gps)?(speed|velocity)(mph|kmh|kph|km/h|m/?s|mps)?|mph|kmh|km/h",
    "distance": r"(distance|dist|odometer|chainage)(travell?ed)?(m|km|mi|miles)?",
    "latitude": r"lat(itude)?(deg)?",
    "longitude": r"(lon|lng|long|longitude)(deg)?",
}
_SPEED_UNITS = {"mph": r"mph", "km/h": r"km/?h|kph", "m/s": r"m/s|mps|\bms\b"}
_METRES = {r"\bkm\b": 1000.0, r"\bmi(les)?\b": 1609.344, r"\b(ft|feet)\b": 0.3048}


@dataclass(frozen=True)
class _Column:
    index: int
    heading: str
    """Its name and unit, in lower-case words."""

    @property
    def speed_unit(self) -> str | None:
        return next((unit for unit, form in _SPEED_UNITS.items() if re.search(form, self.heading)), None)

    @property
    def metres(self) -> float:
        """In one unit of a distance."""
        return next((metres for form, metres in _METRES.items() if re.search(form, self.heading)), 1.0)


class Track(Recording):
    """Holds the rows that have arrived. `info.selected` says in which units they are."""

    def __init__(self, log: Recording, quantity: str, channel: str | None) -> None:
        self._log, self._rows, self._length = log, np.empty((1024, 3)), 0
        columns = _find_columns(log, quantity, channel)
        self._arrivals = self._complete(columns)
        self.info = replace(log.info, selected=_labels(columns, log.info.format))
        if log.times(0, 1) is None and not log.info.sample_rate:
            self.info.assumptions.append(
                "there is no time column, so rows are taken 1 s apart; --rate changes that"
            )
        if log.info.samples is not None:
            self._wait_for(log.info.samples + 1)

    def _complete(self, columns: dict[str, _Column]) -> Iterator[np.ndarray]:
        odometer, position = Odometer(tuple(columns)), 0
        for chunk in self._log.chunks():
            times = self._log.times(position, len(chunk))
            if times is None:
                times = (position + np.arange(len(chunk))) / (self._log.info.sample_rate or 1)
            position += len(chunk)
            values = [
                chunk[:, column.index] * (column.metres if kind == "distance" else 1.0)
                for kind, column in columns.items()
            ]
            try:
                yield odometer.update(np.column_stack([times, *values]))
            except InputError as error:
                raise InputError(f"{self._log.info.name}: {error}") from error
        yield odometer.finish()

    def _wait_for(self, end: int) -> None:
        while self._length < end and (rows := next(self._arrivals, None)) is not None:
            self.append(rows)

    def append(self, rows: np.ndarray) -> None:
        end = self._length + len(rows)
        if end > len(self._rows):
            self._rows = np.resize(self._rows, (2 * end, 3))
        self._rows[self._length : end], self._length = rows, end

    def read(self, start: int, count: int) -> np.ndarray:
        self._wait_for(start + count)
        return self._rows[start : min(start + count, self._length)].copy()

    def chunks(self, size: int = CHUNK, start: int = 0) -> Iterator[np.ndarray]:
        while len(chunk := self.read(start, min(size, max(self._length - start, 1)))):
            yield chunk
            start += len(chunk)

    def times(self, start: int, count: int) -> np.ndarray:
        return self.read(start, count)[:, TIME]

    def close(self) -> None:
        self._log.close()


def open_track(paths: Sequence[str], reading: ReadOptions, quantity: str) -> Track:
    """Several paths are several runs, one after the other, each with its time from 0.

    `--channel` names the column of `quantity`, which is `speed` or `distance`.
    """
    if len(reading.channels) > 1:
        raise InputError(f"give --channel once, to name the column of {quantity}")
    channel, every = next(iter(reading.channels), None), replace(reading, channels=(), all_channels=True)
    with ExitStack() as opened:
        first, *others = (
            Track(opened.enter_context(open_recording(p, every)), quantity, channel) for p in paths
        )
        for run in others:
            if first.info.samples is None or run.info.samples is None:
                raise InputError("a pipe cannot be one of several runs; save it to a file")
            if unit_in(run.info.selected[DISTANCE]) != unit_in(first.info.selected[DISTANCE]) or (
                quantity == "speed" and run.info.selected[SPEED] != first.info.selected[SPEED]
            ):
                raise InputError(
                    f"{run.info.name} has other columns than {first.info.name}; log all runs alike"
                )
            first.append(run.read(0, run.info.samples))
            first.info.samples += run.info.samples
            first.info.format, first.info.files = SEVERAL_RUNS, first.info.files + run.info.files
            first.info.warnings += [f"{run.info.name}: {warning}" for warning in run.info.warnings]
        if not others:
            opened.pop_all()
    return first


def runs_in(track: Recording) -> list[np.ndarray]:
    rows = track.read(0, track.info.samples or CHUNK)
    return np.split(rows, np.flatnonzero(np.diff(rows[:, TIME]) < 0) + 1)


def unit_in(label: str) -> str | None:
    """The unit in one of a track's `info.selected`, or None where its file does not say."""
    unit = label.partition("(")[2].rstrip(")")
    return unit if unit == "m" or unit in _SPEED_UNITS else None


def _find_columns(log: Recording, quantity: str, channel: str | None) -> dict[str, _Column]:
    names, units = log.info.selected, getattr(log, "units", {})
    found: dict[str, int] = {}
    for index, name in enumerate(names):
        for kind, form in _NAMES.items():
            if re.fullmatch(form, plain_name(name).replace("-", "")):
                found.setdefault(kind, index)
    if channel is None and log.info.samples and "distance" in found and len(found) > 1:
        if (
            np.ptp(log.read(0, log.info.samples)[:, found["distance"]]) == 0
        ):  # as in Open Rails' explorer mode
            log.info.assumptions.append(
                f"{names[found.pop('distance')]} never changes, so distance is derived"
            )
    elif channel is not None:
        if (chosen := find_name(channel, names)) is None:
            raise InputError(
                f"{log.info.name} has no channel {channel!r}; give --channel one of: {listed(names)}"
            )
        kind = next((kind for kind in ("speed", "distance") if found.get(kind) == chosen), quantity)
        found = {kind: chosen}
    elif names == ("0",):
        found = {quantity: 0}
    if "distance" in found or not {"latitude", "longitude"} <= found.keys():
        found = {kind: index for kind, index in found.items() if kind in ("speed", "distance")}
    if not found:
        raise InputError(
            f"{log.info.name} has no column of speed, of distance, or of latitude and longitude; "
            f"name the column of {quantity} with --channel, one of: {listed(names)}"
        )
    return {
        kind: _Column(index, f"{names[index]} {units.get(names[index]) or ''}".lower().replace("_", " "))
        for kind, index in found.items()
    }


def _labels(columns: dict[str, _Column], format: str) -> tuple[str, str, str]:
    if "speed" not in columns or format == "gpx":
        return "time (s)", DERIVED_SPEED, "distance (m)"
    unit = columns["speed"].speed_unit
    return (
        "time (s)",
        f"speed ({unit})" if unit else "speed",
        "distance (m)" if len(columns) > 1 else UNSCALED_DISTANCE,
    )
