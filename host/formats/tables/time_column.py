"""Which column tells the time, in which unit, and which columns only count rows."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ..reading.channels import is_trigger, only_counts, plain_name
from .layout import Layout
from .numbers import decimal_mark_in, number_in
from .separators import Kind
from .stamp_spellings import spelling_in
from .stamps import DAY

_UNITS = {
    1e-12: "ps",
    1e-9: "ns nsec nanos nanosecond nanoseconds",
    1e-6: "us \u03bcs usec micros microsecond microseconds \u043c\u043a\u0441 \u5fae\u79d2",
    1e-3: "ms msec millis millisecond milliseconds \u043c\u0441 \u6beb\u79d2",
    1.0: "s sec secs second seconds sekunden",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    DAY: "d day days",
}
SECONDS_IN = {word: seconds for seconds, words in _UNITS.items() for word in words.split()}
_TIME_NAMES = (
    "t ts time times timestamp datetime date elapsed epoch uptime zeit uhrzeit zeitstempel datum temps "
    "tiempo tempo tijd tid czas fecha hora \u0432\u0440\u0435\u043c\u044f \u65f6\u95f4 \u6642\u9593"
)
_TIME_WORDS = frozenset(_TIME_NAMES.split())
_DATE_WORDS = frozenset(("date", "datetime", "datum", "fecha", "timestamp"))
_COUNTER = re.compile(
    r"|x|n|i|k|#|no\.?|nr\.?|id|idx|index|row|seq(uence)?|(sample|point)s?(no|number|index)?|unnamed.*"
)
_SPREADSHEET_EPOCH = -25569 * DAY


@dataclass(frozen=True)
class TimeColumn:
    index: int
    unit: float | None = None
    """Seconds for each unit, where the cells are numbers and not stamps."""
    epoch: float | None = None
    """Seconds since 1970 at the value zero, where the numbers are dates."""
    clock: int | None = None
    """The column with the time of day, where `index` holds only the date."""
    note: str = ""
    guessed: bool = False
    """Whether it has no name that says so, and was chosen because its first rows rise."""
    unit_assumed: bool = False


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold())


def first_values(layout: Layout, index: int) -> np.ndarray:
    cells = layout.column(index)
    mark = decimal_mark_in(cells) or ("," if layout.separator == ";" else ".")
    return np.array([value for cell in cells if (value := number_in(cell, mark)) is not None]).clip(
        -1e30, 1e30
    )


def _stated_unit(layout: Layout, index: int) -> float | None:
    written = re.search(r"(?<=[\d ])[^\W\d]+$", layout.column(index)[0])
    words = [layout.header.units[index].casefold(), written[0].casefold() if written else ""]
    words += _words(layout.header.names[index])[::-1]
    return next((SECONDS_IN[word] for word in words if word in SECONDS_IN), None)


def _rises(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(len(steps) and (steps < 0).sum() <= len(steps) // 20 and (steps > 0).any())


def _rises_evenly(values: np.ndarray) -> bool:
    steps = np.diff(values)
    if len(steps) < 2 or steps.min() < 0 or (usual := np.median(steps)) <= 0:
        return False
    return bool(
        np.mean(np.abs(steps - usual) <= 0.01 * usual) > 0.9
        or (len(steps) >= 30 and np.mean(steps > 0) > 0.9)
    )


def find_counters(layout: Layout) -> set[int]:
    """Columns that number the rows, where there is something else to read."""
    numbers = [index for index, kind in enumerate(layout.kinds) if kind is Kind.NUMBER]
    counters = set()
    for index in numbers:
        name = plain_name(layout.header.names[index])
        if (name or index == 0) and _COUNTER.fullmatch(name) and _stated_unit(layout, index) is None:
            values = first_values(layout, index)
            counts = (
                len(values) > 1 and np.median(np.diff(values)) == 1 and _rises(values) and values[0] < 1e8
            )
            if counts or (name not in ("", "x", "i") and _rises(values)):
                counters.add(index)
    return counters if len(counters) < len(numbers) else counters - {*numbers[-1:]}


def find_time_column(layout: Layout, counters: set[int]) -> TimeColumn | None:
    if stamped := _stamp_column(layout):
        return stamped
    numbers = [
        index for index, kind in enumerate(layout.kinds) if kind is Kind.NUMBER and index not in counters
    ]
    named = [index for index in numbers if is_named_as_time(layout, index)]
    if named:
        named.sort(
            key=lambda index: is_trigger(layout.header.names[index])
        )  # Saleae's `Trigger [s]` restarts
        # A spreadsheet rounds nanoseconds since 1970 to one value; the elapsed time beside them survives.
        moving = (index for index in named if len(set(layout.column(index))) > 1)
        return _numeric_column(layout, next(moving, named[0]))
    if len(numbers) < 2 or counters or plain_name(layout.header.names[numbers[0]]) not in ("", "x", "x-axis"):
        return None
    first = first_values(layout, numbers[0])
    is_rounded_x = layout.header.names[numbers[0]] and len(set(first)) > 8 and np.diff(first).min() >= 0
    if _rises_evenly(first) or is_rounded_x:
        return replace(_numeric_column(layout, numbers[0]), guessed=True)
    last = first_values(layout, numbers[-1])
    if not layout.header.names[numbers[-1]] and only_counts(last) and (last % 1).any():
        return replace(_numeric_column(layout, numbers[-1]), guessed=True)
    return None


def find_axis(layout: Layout) -> set[int]:
    """In a table with no time, a first column that rises in equal steps: a year, or a position."""
    numbers = [index for index, kind in enumerate(layout.kinds) if kind is Kind.NUMBER]
    steps = np.diff(first_values(layout, numbers[0])) if len(numbers) > 1 else np.empty(0)
    is_axis = len(steps) >= 16 and steps.min() > 0 and np.ptp(steps) < 1e-3 * steps.min()
    return {numbers[0]} if is_axis else set()


def is_named_as_time(layout: Layout, index: int) -> bool:
    """`Time (ms)` and `seconds_elapsed` are; `response_time`, and a `T` that goes up and down, are not."""
    words, values = _words(layout.header.names[index]), first_values(layout, index)
    unit = layout.header.units[index].casefold()
    is_a_unit = plain_name(layout.header.names[index]) in SECONDS_IN  # `ms`, and not the wire `D1`
    if not (_TIME_WORDS.intersection(words) or unit in SECONDS_IN or is_a_unit):
        return False
    plainly = len(words) > 0 and words[0] in _TIME_WORDS - {"t"} and set(words[1:]) <= {*SECONDS_IN, "stamp"}
    if plainly and layout.kinds.count(Kind.NUMBER) > 1:
        return True
    if words == ["t"] and unit and unit not in SECONDS_IN:
        return False
    return _rises(values) or (plainly and (len(values) == 1 or _rises(-values)))


def _stamp_column(layout: Layout) -> TimeColumn | None:
    dates: list[int] = []
    clocks: list[int] = []
    for index, kind in enumerate(layout.kinds):
        if kind is Kind.STAMP and (spelling := spelling_in(layout.column(index)[0])):
            dated = "year" in spelling.spans or "first" in spelling.spans
            if dated and "hour" in spelling.spans and len(set(layout.column(index))) > 1:
                return TimeColumn(index)
            (dates if dated else clocks).append(index)
    if dates and clocks and ":" not in layout.column(dates[0])[0]:
        return TimeColumn(dates[0], clock=clocks[0])
    if not clocks and any(
        kind is Kind.NUMBER and is_named_as_time(layout, index) for index, kind in enumerate(layout.kinds)
    ):
        return None  # the date of the run, beside its running time
    return TimeColumn((clocks or dates)[0]) if clocks or dates else None


def _numeric_column(layout: Layout, index: int) -> TimeColumn:
    cells, values, unit = layout.column(index), first_values(layout, index), _stated_unit(layout, index)
    first, words = float(values[0]) if len(values) else 0.0, set(_words(layout.header.names[index]))
    compact = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-3])([0-5]\d){1,2})?"
    if unit is None and all(re.fullmatch(compact, cell) for cell in cells):
        return TimeColumn(index)
    for guess, name in ((1.0, "seconds"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns")):
        if unit in (None, guess) and 6e8 < first * guess < 4.2e9:
            return TimeColumn(index, guess, 0, note=f"in {name} since 1970")
    if (unit is None or unit > 1) and 2e4 < first < 8e4 and _are_spreadsheet_days(values, words):
        return TimeColumn(index, DAY, _SPREADSHEET_EPOCH, note="in a spreadsheet's days")
    if unit:
        return TimeColumn(index, unit)
    return TimeColumn(index, 1.0, note="taken as seconds (--rate overrides this)", unit_assumed=True)


def with_unit_from_rate(layout: Layout, time: TimeColumn, rate: float) -> TimeColumn:
    """Give times with no unit the one in which they agree with the header's `rate`."""
    if time.unit_assumed and len(values := first_values(layout, time.index)) > 1:
        step = (values[-1] - values[0]) / (len(values) - 1)
        for name in ("ms", "us", "ns", "ps"):
            if abs(step * SECONDS_IN[name] * rate - 1) < 0.1:
                return replace(
                    time, unit=SECONDS_IN[name], note=f"in {name}, to agree with the header's rate"
                )
    return time


def _are_spreadsheet_days(values: np.ndarray, words: set[str]) -> bool:
    if words & (_DATE_WORDS - {"timestamp"}):
        return True
    step = float(np.median(np.diff(values))) if len(values) > 1 else 0
    round_as_seconds = abs(float(f"{step:.2g}") - step) <= 1e-4 * step
    return (
        not round_as_seconds and step * DAY > 0.5 and abs(step * DAY - round(step * DAY)) < 1e-3 * step * DAY
    )
