"""Tables whose numbers have a radix: those of Vivado's ILA, SignalTap, LiteScope and Saleae Logic 1."""

import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ....golden.errors import InputError
from ..reading import limits
from ..reading.changes import Timebase
from ..reading.channels import plain_name
from ..reading.source import Source
from ..reading.timing import judge_times
from ..recording import ReadOptions, Recording, RecordingInfo
from ..tables.layout import is_blank
from ..tables.numbers import number_in
from ..tables.separators import COMMENT
from ..tables.text import text_lines
from ..tables.time_column import SECONDS_IN
from .buses import WIDEST, Bus, bits_in, bus_recording

_RADIXES = {"hex": 16, "bin": 2, "oct": 8, "dec": 10, "sign": 10}
_ILA_BOOKKEEPING = re.compile(r"(?i:sample.in.(buffer|window))|TRIGGER|GAP")
_LITESCOPE_BOOKKEEPING = ("scope_clk", "scope_trig")
_MOST_HEADER_LINES = 10_000
_SURE_TO_HAVE_A_LETTER = 16
"""So many different hexadecimal numbers."""


class _Text:
    """The rows of a table, from its header on."""

    def __init__(self, source: Source, format: str, header: str) -> None:
        self.info = RecordingInfo(name=source.name, format=format, samples=None, files=source.files)
        self._source = source
        self._lines = (
            line for line in text_lines(source) if not is_blank(line) and not re.match(COMMENT, line)
        )
        self.above: list[str] = []
        for line in islice(self._lines, _MOST_HEADER_LINES):
            if re.search(header, line):
                break
            self.above.append(line)
        else:
            raise InputError(f"it lacks the header of a {format} export; leave out --format")
        self._separator = max(",;\t", key=line.count)
        self.names = self.cells(line)
        while self.names and not self.names[-1]:
            self.names.pop()
        limits.check_channels(len(self.names))

    def cells(self, line: str) -> list[str]:
        if '"' not in line:
            return [cell.strip() for cell in line.split(self._separator)]
        # Vivado quotes characters without escaping them, so a cell may hold a quote or a comma.
        mark = self._separator
        cells = re.findall(rf'(?:^|{mark}) *(".{{0,400}}?"(?= *(?:{mark}|$))|[^{mark}]*)', line)
        return [re.sub(r'^"(.*)"$', r"\1", cell.strip()).strip() for cell in cells]

    def row_if(self, pattern: str) -> list[str] | None:
        """The next row, if it matches."""
        line = next(self._lines, None)
        if line is not None and re.search(pattern, line):
            return self.cells(line)
        self._lines = chain([line] if line else [], self._lines)  # type: ignore[assignment]
        return None

    def columns(self) -> list[list[str]]:
        columns: list[list[str]] = [[] for _ in self.names]
        rows = self._whole_rows()
        while batch := list(islice(rows, 256)):
            for column, cells in zip(columns, zip(*batch, strict=False), strict=False):
                column += map(sys.intern, cells)
        if not columns[0]:
            raise InputError("it has no whole row of data; check that the export finished")
        size = self._source.size or 0
        has_end = bool(re.search(rb"[\r\n]", self._source.read_at(max(size - 4, 0), 4)))
        lengths = {len(cell) for cell in columns[-1][:-1]}
        if not has_end and len(lengths) == 1 and len(columns[-1][-1]) < lengths.pop():
            self._cut_off()
            columns = [column[:-1] for column in columns]
        self._source.close()
        return columns

    def _whole_rows(self) -> Iterator[list[str]]:
        for number, line in enumerate(self._lines):
            row = self.cells(line)
            if len(row) >= len(self.names) and not any(row[len(self.names) :]):
                if row[: len(self.names)] != self.names:
                    yield row
            elif len(row) > len(self.names) or next(self._lines, None) is not None:
                raise InputError(
                    f"its data row {number:,} has {len(row)} cells where the header has {len(self.names)}; "
                    "export it again"
                )
            else:
                self._cut_off()

    def _cut_off(self) -> None:
        self.info.warnings.append("the last line is cut off; the table is read up to there")


def _bus(name: str, cells: list[str], times: np.ndarray, stated: str, bits: range | None = None) -> Bus:
    """`stated` is the file's word for the radix. Without one, the cells' spelling decides."""
    bits = bits or bits_in(name)
    radix = next((radix for word, radix in _RADIXES.items() if word in stated.lower()), None)
    if (mark := {2: "b", 16: "h"}.get(radix or 0)) and cells[-1].endswith(mark):  # as SignalTap shows them
        cells = [cell.removesuffix(mark) for cell in cells]
    spelt = {cell for cell in set(cells) if not re.search("[xXzZ]", cell)}
    lengths = {len(cell) for cell in spelt}
    if radix is None and stated.lower() != "ascii":
        if bits and lengths == {len(bits)} and not "".join(spelt).strip("01"):
            radix = 2
        elif any("." in cell for cell in spelt):
            radix = 10
        elif any(re.search("[a-fA-F]|^0.", cell) for cell in spelt):
            radix = 16
        else:
            is_padded = bits and lengths == {-(-len(bits) // 4)} and not any("-" in cell for cell in spelt)
            radix = 16 if is_padded and len(spelt) < _SURE_TO_HAVE_A_LETTER else 10
    if stated.lower() == "ascii":
        cells, radix, bits = [str(ord(cell)) if len(cell) == 1 else "" for cell in cells], 10, range(8)
    if radix == 10 and any("." in cell for cell in spelt) and stated.lower() != "ascii":
        radix = None  # fixed point
    if not bits:
        is_wire = spelt <= {"0", "1"}
        bits = range(1 if is_wire else min(max(lengths) * {2: 1, 8: 3}.get(radix or 0, 4), WIDEST))
    return Bus(name=name, bits=bits, times=times, cells=cells, radix=radix)


def _numbers(cells: list[str], what: str) -> np.ndarray:
    values = [number_in(cell) for cell in cells]
    if None in values or np.abs(numbers := np.array(values, float)).max() > 1e30:
        raise InputError(f"its {what} column holds a cell that is no number; export it again")
    return numbers


def read_ila(source: Source, options: ReadOptions) -> Recording:
    text = _Text(source, "ila", r"(?i)Sample.in.(Buffer|Window)")
    radixes = text.row_if(r"(?i)^\W*(Radix|UNSIGNED)") or []
    if not radixes:
        text.info.assumptions.append("it states no radixes, so each is judged from its column's digits")
    columns = text.columns()
    rows, buses = np.arange(len(columns[0])), []
    for name, cells, radix in zip(text.names, columns, [*radixes, *[""] * len(columns)], strict=False):
        is_probe = not _ILA_BOOKKEEPING.fullmatch(name)
        buses.append(replace(_bus(name, cells, rows, radix if is_probe else "dec"), is_listed=is_probe))
        if plain_name(name) == "sampleinwindow" and (windows := cells.count("0")) > 1:
            text.info.assumptions.append(
                f"its {windows:,} capture windows are joined; the period may shift there"
            )
    return bus_recording(text.info, buses, Timebase(end=len(rows), tick=None), options)


def read_signaltap(source: Source, options: ReadOptions) -> Recording:
    text = _Text(source, "signaltap", r"(?i)^\W*time unit:")
    groups = {}
    for line in text.above:
        first, *others = [cell for cell in text.cells(line) if cell] or [""]
        if first.endswith("=") and others:
            groups[first.rstrip(" =")] = others
    members = {name for others in groups.values() for name in others[:-1]}
    stamps, *columns = text.columns()
    rows, buses = np.arange(len(stamps)), []
    for name, cells in zip(text.names[1:], columns, strict=True):
        *bits, radix = groups.get(name, ["", "dec"] if name in members else [""])
        bus = _bus(name, cells, rows, radix, bits_in(name) or range(len(bits)))
        buses.append(replace(bus, is_listed=name not in members))
    times = _numbers(stamps, "time")
    if (np.diff(times) == 1).all():
        text.info.assumptions.append("its times only count the samples, as when no clock period is set")
    elif unit := SECONDS_IN.get(text.names[0].partition(":")[2].strip().lower()):
        timing = judge_times(times * unit)
        text.info.sample_rate = timing.rate
        text.info.warnings += timing.warnings
    return bus_recording(text.info, buses, Timebase(end=len(rows), tick=None), options)


def read_litescope(source: Source, options: ReadOptions) -> Recording:
    text = _Text(source, "litescope", r"^(?!sep=)[^,]+(,[^,]+)*,$|scope_clk")
    widths = text.row_if(r"\d") or []
    widths = widths[: len(text.names)]
    if len(widths) < len(text.names) or not all(re.fullmatch(r"[1-9]\d{0,3}", width) for width in widths):
        raise InputError("its second line does not give each signal's width; export it again")
    columns = dict(zip(text.names, text.columns(), strict=True))
    others = [cells for name, cells in columns.items() if name not in _LITESCOPE_BOOKKEEPING]
    if "scope_clk" in columns and all(cells[: len(cells) // 2 * 2 : 2] == cells[1::2] for cells in others):
        text.info.assumptions.append("each sample has two rows, for the halves of scope_clk; one is read")
        columns = {name: cells[::2] for name, cells in columns.items()}
    rows = np.arange(len(columns[text.names[0]]))
    buses = [
        _bus(name, columns[name], rows, "bin", range(int(width)))
        for name, width in zip(text.names, widths, strict=True)
    ]
    buses = [replace(bus, is_listed=bus.name not in _LITESCOPE_BOOKKEEPING) for bus in buses]
    return bus_recording(text.info, buses, Timebase(end=len(rows), tick=None), options)


def read_logic1(source: Source, options: ReadOptions) -> Recording:
    """Saleae Logic 1's changes, with all channels in one number, or with sample numbers for times."""
    text = _Text(source, "logic1", r"(?i)^\W*(Time ?\[s\]|Sample)\W")
    stamps, *columns = text.columns()
    times = _numbers(stamps, "first")
    times -= times[0]
    buses = []
    for name, cells in zip(text.names[1:], columns, strict=True):
        packed = re.fullmatch(r"Data ?\[(\w+)\]", name)
        cells = [re.sub(r"^0x|^0b(?=[01 ]{4})| ", "", cell) for cell in cells] if packed else cells
        bus = _bus("Data" if packed else name, cells, times, packed[1] if packed else "dec")
        buses.append(replace(bus, path=name))
    timing = judge_times(times)
    tick = None if text.names[0].lower() == "sample" else 1
    base = Timebase(end=0, tick=tick, rate=timing.rate if tick and timing.even else None)
    return bus_recording(text.info, buses, base, options)
