"""A table as a recording: one sample a row."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from ....golden.errors import InputError
from ..reading.changes import ChangeRecording, Changes, Timebase
from ..reading.channels import (
    CONSTANT,
    COUNTS,
    as_samples,
    first_signal,
    is_constant,
    listed,
    only_counts,
    pair_in,
    select_channels,
)
from ..reading.memory import ArrayRecording
from ..reading.missing import Mender, RunningWarning, counted
from ..reading.piped import Arrival, PipedRecording
from ..reading.source import Source
from ..reading.timing import SHIFTS, Timing, even_but_rounded, judge_times
from ..recording import ReadOptions, Recording, RecordingInfo
from . import keys
from .complex_numbers import is_complex
from .numbers import number_in
from .row_series import turn_rows
from .separators import Kind, kind_of
from .table import Table
from .time_column import first_values, is_named_as_time


class _Labelled:
    units: dict[str, str]
    """By channel."""


class TableRecording(ArrayRecording, _Labelled):
    pass


class PipedTable(PipedRecording, _Labelled):
    pass


class ChangeTable(ChangeRecording, _Labelled):
    pass


def read(source: Source, options: ReadOptions) -> Recording:
    hints, turned = (options.format or "").split(":")[1:], turn_rows(source)
    reader = _Reader(source, options, hints)
    recording = reader.piped() if source.size is None and not reader.lists_changes else reader.whole()
    if source.size is not None and reader.time_is_a_signal:
        reader = _Reader(source, options, [*hints, "no-time"])
        recording = reader.whole()
    if recording.info.samples is not None:
        source.close()
    if turned:
        recording.info.assumptions[0] = "the samples stand side by side, in one line for each channel"
    recording.info.start_time = reader.table.start_time
    recording.units = dict(zip(reader.table.names, reader.table.units, strict=True))
    return recording


class _Reader:
    def __init__(self, source: Source, options: ReadOptions, hints: list[str]) -> None:
        self._source, self._options, self._hints = source, options, hints
        self.table = table = Table(source, hints)
        self._info = RecordingInfo(
            name=source.name,
            format="csv",
            samples=None,
            center_frequency=keys.center_frequency(table.layout.header.keys, table.mark),
            files=source.files,
            assumptions=table.assumptions,
            warnings=table.warnings,
        )
        self._alternating = keys.alternates_i_and_q(table.layout.header.keys)
        self._stated_rate = keys.stated_rate(table.layout.header.keys, table.mark)
        self.time_is_a_signal = False
        self._columns = self._choose_columns()
        self._mender = Mender(table.warnings, "empty, NaN or infinite", "row")
        self._rows = 0
        self.lists_changes, self._capture_end = _lists_changes(table, self._columns), 0.0
        cells = (cell for index in self._columns for cell in table.layout.column(index))
        self._complex = not self._alternating and any(map(is_complex, cells))
        if table.time:
            note = f", {table.time.note}" if table.time.note else ""
            table.assumptions.append(
                f"the time is column {table.time.index + 1}, {table.names[table.time.index]!r}{note}"
            )
        if self._alternating:
            table.assumptions.append("I and Q alternate in one column, so two rows are one sample")

    def _choose_columns(self) -> list[int]:
        table, info, options = self.table, self._info, self._options
        numbers = [index for index, kind in enumerate(table.layout.kinds) if kind is Kind.NUMBER]
        channels = [i for i in numbers if i not in {*table.counters, table.time_column}]
        channels = [i for i in channels if not (table.time and is_named_as_time(table.layout, i))]
        # A column that was passed over, or that starts empty, is still there for whoever names it.
        asked = options.channels
        named = [each for name in asked for each in pair_in(name, table.names) or [name]]
        channels += [i for name in named if (i := table.find(name)) is not None and i not in channels]
        if not channels:
            raise InputError(
                f"it has no column of numbers, only {listed(table.names)}; export the values too"
            )
        _report_left_out(table, channels)
        names = [table.names[index] for index in channels]
        if len(stated := keys.channel_names(table.layout.header.keys, table.names)) == len(names):
            renamed = {old: new for old, new in zip(names, stated, strict=True) if old not in stated}
            names, asked = stated, tuple(renamed.get(name, name) for name in asked)
        info.channels = tuple(names)
        is_logic = _are_levels(table, channels)

        def default() -> int:
            return first_signal(info, lambda index: self._fault_of(channels[index], is_logic))

        chosen = [
            channels[index] for index in select_channels(info, replace(options, channels=asked), default)
        ]
        _take_own_time(table, chosen)
        return chosen

    def _fault_of(self, column: int, is_logic: bool) -> str | None:
        """The first rows raise a suspicion, and the whole column must bear it out."""
        first = first_values(self.table.layout, column)
        if self._source.size is None or "no-time" in self._hints:
            return None
        if is_logic and is_constant([first]):
            blocks = Table(self._source, self._hints).blocks([column], time=False)
            return CONSTANT if is_constant(part.numbers[column] for part in blocks) else None
        if only_counts(first) and len(self._info.channels) > 1:
            whole = Table(self._source, self._hints).read([column], time=False).numbers[column]
            return COUNTS if only_counts(whole) else None
        return None

    def _arrivals(self) -> Iterator[Arrival]:
        """Rows of values. Empty rows wait for a later value, so those at the end are left out."""
        waiting: list[Arrival] = []
        for part in self.table.blocks(self._columns, iq=self._complex):
            rows = np.column_stack([part.numbers[index] for index in self._columns])
            self._rows += len(rows)
            filled = np.isfinite(rows).any(axis=1)
            end = len(rows) - int(filled[::-1].argmax()) if filled.any() else 0
            if end:
                yield _joined([*waiting, _cut((rows, part.times), slice(end))])
                waiting = []
            waiting.append(_cut((rows, part.times), slice(end, None)))
        empty = sum(len(rows) for rows, _ in waiting)
        if empty == self._rows:
            raise InputError(f"{listed(self._info.selected)} holds no finite value; choose another --channel")
        if empty == 1 and self.lists_changes and (times := _joined(waiting)[1]) is not None:
            self._capture_end = float(times[0])  # Saleae closes a capture with a row of X
        elif empty:
            self._info.warnings.append(f"left out {counted(empty, 'row')} with no value at the end")

    def _samples(self, rows: np.ndarray) -> np.ndarray:
        if self._alternating:
            rows = rows[0::2] + 1j * rows[1::2]
        return as_samples(rows, self._options.all_channels)

    def _settle_rate(self, timing: Timing) -> bool:
        """Set the rate, and say whether the rows' own times are needed beside it."""
        info, given = self._info, self._options.rate
        rate = keys.choose_rate(self._stated_rate, timing.rate, info.assumptions, info.warnings)
        info.sample_rate = rate / 2 if rate and self._alternating else rate
        info.warnings += timing.warnings
        return not given or bool(info.sample_rate and abs(info.sample_rate / given - 1) < 0.01)

    def _as_changes(self, rows: np.ndarray, times: np.ndarray, timing: Timing) -> ChangeTable | None:
        """None where the rows are samples after all. A clock's changes are even too, but slower."""
        own = self._stated_rate[0] if self._stated_rate else None
        if timing.even and (self._options.rate or own or 0) <= 1.5 * (timing.rate or 0):
            return None
        changes = [Changes(times, levels) for levels in rows.T]
        return ChangeTable(self._info, changes, Timebase(end=self._capture_end, rate=own), self._options)

    def whole(self) -> TableRecording | ChangeTable:
        rows, times = _joined(self._arrivals())
        if times is not None and self.table.time and self.table.time.guessed:
            self.time_is_a_signal = bool(np.mean(times[1:] < times[:-1]) > 0.05) if len(times) > 1 else False
        if (promised := keys.stated_rows(self.table.layout.header.keys)) and self._rows < promised:
            self._info.warnings.append(f"the header promises {promised:,} rows, but there are {self._rows:,}")
        for column, values in zip(self._columns, rows.T, strict=True):
            if not np.isfinite(values).any():
                raise InputError(
                    f"{self.table.names[column]} holds no finite value; choose another --channel"
                )
        self._mender.mend_next(rows, 0)
        timing = _timing(times)
        if self.lists_changes and times is not None and (changes := self._as_changes(rows, times, timing)):
            return changes
        if times is not None and not timing.even:
            timing = _without_rounding(self.table, times) or timing
        is_exact = timing.rate and timing.even and not (timing.warnings or self.table.start_time)
        if not self._settle_rate(timing):
            times = None
        elif times is not None and is_exact:
            times = np.arange(len(times), dtype=float)  # without the rounding of the stamps
            times /= (self._options.rate or self._info.sample_rate or 1) * (1 + self._alternating)
        if self._alternating:
            if len(rows) % 2:
                self._info.warnings.append("the last I has no Q; the data is read up to there")
            rows, times = _cut((rows, times), slice(len(rows) // 2 * 2))
            times = None if times is None else times[::2]
        if not len(rows):
            raise InputError("it holds no whole sample")
        return TableRecording(self._info, self._samples(rows), times)

    def piped(self) -> PipedTable:
        return PipedTable(self._info, self._piped_samples(), self._source.close)

    def _piped_samples(self) -> Iterator[Arrival]:
        arrivals = self._arrivals()
        first = next(arrivals)
        timed = self._settle_rate(_timing(first[1]))
        rate, warning = self._info.sample_rate, RunningWarning(self._info.warnings)
        position, off_step, last_time, spare = 0, 0, None, _cut(first, slice(0))
        for rows, times in chain([first], arrivals):
            self._mender.mend_next(rows, position)
            position += len(rows)
            if times is not None and last_time is not None and rate and not self._alternating:
                steps = np.diff(times, prepend=last_time) * rate
                if count := int(np.count_nonzero(np.abs(steps - 1) > 0.5)):
                    off_step += count
                    warning.set(f"{counted(off_step, 'later row')} with a gap or an uneven time step{SHIFTS}")
            last_time = None if times is None else times[-1]
            if self._alternating:
                both = _joined([spare, (rows, times)])
                whole = len(both[0]) // 2 * 2
                (rows, times), spare = _cut(both, slice(whole)), _cut(both, slice(whole, None))
                times = None if times is None else times[::2]
            yield self._samples(rows), times if timed else None


def _report_left_out(table: Table, channels: list[int]) -> None:
    layout, texts, empty = table.layout, [], []
    for index, (name, kind) in enumerate(zip(table.names, layout.kinds, strict=True)):
        if index in channels:
            continue
        if index in table.counters:
            table.assumptions.append(f"column {index + 1}, {name!r}, only numbers the rows")
            if not table.time and not all(cell.lstrip("-").isdigit() for cell in layout.column(index)):
                table.assumptions[-1] += "; if it is the time, head it like 'time (ms)', or give --rate"
        elif kind is Kind.TEXT and re.match(r"[-+]?\d+[-.,:/] ?\d", cell := layout.column(index)[0]):
            table.warnings.append(f"column {name} is left out: {cell[:40]!r} is no number or time")
        elif kind is Kind.TEXT:
            texts.append(name)
        elif kind is Kind.EMPTY and layout.header.names[index] and name.lower() not in layout.header.keys:
            empty.append(name)
    if texts:
        table.assumptions.append(f"columns of text are left out: {listed(texts)}")
    if empty:
        table.assumptions.append(f"columns that start empty are read only with --channel: {listed(empty)}")


def _timing(times: np.ndarray | None) -> Timing:
    return judge_times(np.empty(0) if times is None else times)


def _without_rounding(table: Table, times: np.ndarray) -> Timing | None:
    if not (table.time and table.time.unit):
        return None
    cells = table.layout.column(table.time.index)
    spellings = [re.fullmatch(r"[-+]?\d[.,](\d+)[eE][-+]?\d+", cell) for cell in cells]
    if not all(spellings) or (first := number_in(cells[0], table.mark)) is None or abs(first) > 1e30:
        return None
    digits = 1 + max(len(spelling[1]) for spelling in spellings if spelling)
    return even_but_rounded(times + first * table.time.unit, min(digits, 17))


def _take_own_time(table: Table, chosen: list[int]) -> None:
    """Where the column of times is repeated, each channel goes by the one to its left."""
    names = table.layout.header.names
    if not table.time or not (name := names[table.time.index]):
        return
    repeats = [index for index, other in enumerate(names) if other == name]
    own = [max((index for index in repeats if index < column), default=repeats[0]) for column in chosen]
    if any(table.layout.column(index) != table.layout.column(own[0]) for index in own[1:]):
        raise InputError(
            "its channels have times of their own; read one at a time, or export one time column"
        )
    if len(repeats) > 1:
        table.time, table.time_column = replace(table.time, index=own[0]), own[0]


def _are_levels(table: Table, columns: list[int]) -> bool:
    cells = {row[index] for row in table.layout.sample for index in columns}
    return all(number_in(cell) in (0, 1) or kind_of(cell) is Kind.EMPTY for cell in cells)


def _lists_changes(table: Table, chosen: list[int]) -> bool:
    """Saleae, Kingst and DSView write a row for each change of a logic level."""
    if not table.time or not re.match(r"(?i)time( ?\[s\]|\(s\))", table.names[table.time.index]):
        return False
    layout, columns = table.layout, []
    for index in range(table.time.index + 1, len(layout.kinds)):
        if layout.header.names[index] == layout.header.names[table.time.index]:
            break
        columns.append(index)
    columns = [index for index in {*columns, *chosen} if layout.kinds[index] is Kind.NUMBER]
    levels = [[row[index] for index in columns] for row in layout.sample if row[table.time.index]]
    changes = sum(earlier != later for earlier, later in pairwise(levels))
    return changes > (len(levels) - 2) / 2 and changes > 0 and _are_levels(table, columns)


def _cut(arrival: Arrival, rows: slice) -> Arrival:
    return arrival[0][rows], None if arrival[1] is None else arrival[1][rows]


def _joined(arrivals: Iterable[Arrival]) -> Arrival:
    """Appends to buffers, since keeping the parts to join them at the end would double the memory."""
    values, seconds, width, timed = bytearray(), bytearray(), 1, False
    dtype: np.dtype = np.dtype(float)
    for rows, times in arrivals:
        values += rows.tobytes()
        seconds += b"" if times is None else times.tobytes()
        width, dtype, timed = rows.shape[1], rows.dtype, times is not None
    return np.frombuffer(values, dtype).reshape(-1, width), np.frombuffer(seconds) if timed else None
