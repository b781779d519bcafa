"""A table's columns by name, as numbers, text and times."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pyarrow.compute as pc

from ....golden.errors import InputError
from ..reading.channels import find_name
from ..reading.missing import RunningWarning, counted
from ..reading.source import Source
from .body import data_blocks, first_lines
from .cells import Block
from .clock import Clock
from .complex_numbers import read_complex
from .keys import stated_rate
from .layout import find_layout
from .numbers import NumberReader, decimal_mark_in
from .separators import SEPARATOR_NAMES, Kind
from .stamps import ORDERS, StampReader, has_doubtful_order
from .text import text_blocks, text_of
from .time_column import TimeColumn, find_axis, find_counters, find_time_column, with_unit_from_rate

_MARKS = {"decimal-comma": ",", "decimal-point": "."}


@dataclass
class Rows:
    numbers: dict[int, np.ndarray]
    """float64 by the column's index; not finite where a cell holds no value."""
    texts: dict[int, list[str]]
    times: np.ndarray | None
    """Seconds from the table's first row."""
    origin: float | None
    """Seconds since 1970 of the table's first row, where it has a date."""


class Table:
    """`hints` are the words after `--format csv:`. A pipe's rows can be read once."""

    def __init__(self, source: Source, hints: Sequence[str] = ()) -> None:
        if text_of(source.head(1 << 14, least=4)) is None:
            raise InputError("it is not text; give --format if it holds raw samples")
        self._source, self._hints = source, hints
        self._given_mark = next((_MARKS[hint] for hint in hints if hint in _MARKS), None)
        lines, self._piped_text = first_lines(source)
        self.layout = layout = find_layout(lines, self._given_mark)
        self.counters: set[int] = set()
        self.time: TimeColumn | None = None
        if "no-time" not in hints:
            self.counters = find_counters(layout)
            self.time = find_time_column(layout, self.counters)
            self.counters = self.counters or (set() if self.time else find_axis(layout))
        self.time_column = self.time.index if self.time else None
        self.names, self.units = self._unique_names(), layout.header.units
        numbers = [index for index, kind in enumerate(layout.kinds) if kind is Kind.NUMBER]
        self.mark = self._given_mark or decimal_mark_in(row[i] for row in layout.sample[:50] for i in numbers)
        if self.time and (stated := stated_rate(layout.header.keys, self.mark)):
            self.time = with_unit_from_rate(layout, self.time, stated[0])
        self.warnings: list[str] = []
        if layout.doubtful_line:
            self.warnings.append(
                f"line {layout.doubtful_line} looks like damaged data, and is not read as a row"
            )
        self.start_time: datetime | None = None
        """When the first row was taken, once it has been read; naive where the table names no zone."""
        self.assumptions = [self._describe_layout()]

    def find(self, *names: str) -> int | None:
        """The column of the first of `names` that the table has, whatever its case, spacing and unit."""
        return next((index for name in names if (index := find_name(name, self.names)) is not None), None)

    def read(self, numbers: Iterable[int] = (), texts: Iterable[int] = (), time: bool = True) -> Rows:
        """Whole columns."""
        parts = list(self.blocks(numbers, texts, time))
        return Rows(
            {index: np.concatenate([part.numbers[index] for part in parts]) for index in parts[0].numbers},
            {index: [cell for part in parts for cell in part.texts[index]] for index in parts[0].texts},
            None if parts[0].times is None else np.concatenate([part.times for part in parts]),
            parts[-1].origin,
        )

    def blocks(
        self, numbers: Iterable[int] = (), texts: Iterable[int] = (), time: bool = True, iq: bool = False
    ) -> Iterator[Rows]:
        """The columns, some rows at a time. With `iq` the numbers are complex."""
        readers, texts = {index: self._number_reader() for index in numbers}, list(texts)
        clock = self._clock() if time else None
        blank_rows, blank, rows = RunningWarning(self.warnings), 0, 0
        for block in self._cell_blocks([*(clock.columns if clock else ()), *readers, *texts], self.warnings):
            blank, rows = blank + block.blank_lines, rows + block.rows
            double_spaced = rows > 4 and abs(blank - rows) <= 2
            if blank and not self.time and not double_spaced:
                blank_rows.set(
                    f"skipped {counted(blank, 'empty row')} among the data; if samples are missing there, "
                    "the period shifts: write NaN for each"
                )
            if not block.rows:
                continue
            values = {}
            for index, reader in readers.items():
                with block.locating(self.names[index]):
                    cells = block.cells[index]
                    values[index] = read_complex(cells, reader) if iq else reader.read(cells)
                self.units[index] = self.units[index] or reader.unit
            words = {index: pc.utf8_trim_whitespace(block.cells[index]).to_pylist() for index in texts}
            times = clock.read(block) if clock else None
            self.start_time = clock.start_time if clock else None
            yield Rows(values, words, times, clock.origin if clock else None)
        if not rows:
            raise InputError("it has no whole row of data")

    def _clock(self) -> Clock | None:
        if self.time is None:
            return None
        order = next((ORDERS[hint] for hint in self._hints if hint in ORDERS), None)
        stamps = StampReader(self.assumptions, order)
        clock = Clock(self.time, self.names[self.time.index], stamps, self._number_reader(), self.warnings)
        if self._source.size is not None and has_doubtful_order(self.layout.column(self.time.index)[0]):
            clock.survey(self._cell_blocks(clock.columns, []))
        return clock

    def _number_reader(self) -> NumberReader:
        return NumberReader(self.layout.separator, self.mark, self.assumptions, bool(self._given_mark))

    def _cell_blocks(self, columns: list[int], warnings: list[str]) -> Iterator[Block]:
        text = self._piped_text if self._source.size is None else text_blocks(self._source)
        for lines, first_line in data_blocks(text, self.layout, warnings):
            yield Block(lines, first_line, self.layout, columns or [0])

    def _unique_names(self) -> list[str]:
        """Columns with no name are numbered from 0, leaving out the time."""
        names: list[str] = []
        taken: set[str] = set()
        axes = {*self.counters, self.time_column, self.time.clock if self.time else None}
        number = 0
        for index, name in enumerate(self.layout.header.names):
            if index in axes or (not name and self.layout.kinds[index] is Kind.EMPTY):
                name = name or ("time" if index == self.time_column else f"column {index + 1}")
            else:
                name, number = name or str(number), number + 1
            while name in taken:
                name = f"{name}.{index + 1}"
            names.append(name)
            taken.add(name)
        return names

    def _describe_layout(self) -> str:
        layout = self.layout
        separator = SEPARATOR_NAMES.get(layout.separator)
        parts = [f"cells are separated by {separator}" if separator else "there is one column"]
        parts += ["with decimal commas"] * (self.mark == ",")
        parts += ["with no header"] * (not layout.header.lines)
        return f"{', '.join(parts)}; the data starts on line {layout.skipped + 1}"
