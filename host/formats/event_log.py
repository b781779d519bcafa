"""Events as CSV or JSON Lines. Every row carries the format's version, so logs can be joined and cut."""

import csv
import io
import json
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any, Self, TextIO

from ...golden.detector import Event
from ...golden.errors import InputError
from ..output import PathLike, check_output, csv_text, whole_file
from ..units import counted
from .ordering import Disorder

FORMAT_VERSION = 1
EVENT_SUFFIXES = (".csv", ".jsonl")
FIRST_COLUMNS = ("start", "end", "peak", "score", "time")
_LAST_COLUMNS = ("file", "format_version")

Row = Mapping[str, Any]


class LogError(InputError):
    """The log is at fault, and no input is."""


def event_record(event: Event) -> dict[str, Any]:
    """The event as a JSON object."""
    return {"start": event.start, "end": event.end, "peak": event.peak, "score": event.score, **event.details}


def log_row(event: Event, source: str, channel: str | None = None) -> dict[str, Any]:
    named = {} if channel is None else {"channel": channel}
    return {**event_record(event), **named, "file": source, "format_version": FORMAT_VERSION}


def log_text(rows: Iterable[Row], columns: Sequence[str] | None, *, with_header: bool = False) -> str:
    """CSV with these `columns`, or without them JSON Lines."""
    if columns is None:
        return "".join(json.dumps(row, allow_nan=False) + "\n" for row in rows)
    writer = csv.writer(text := io.StringIO())
    if with_header:
        writer.writerow(columns)
    writer.writerows([csv_text(v) if isinstance(v, str) else v for v in map(r.get, columns)] for r in rows)
    return text.getvalue()


def append_whole(file: io.FileIO, text: str) -> None:
    """Adds all of `text` or none, so that a full disk tears no row."""
    size, left = file.tell(), memoryview(text.encode(errors="backslashreplace"))
    try:
        while left:
            left = left[file.write(left) :]
    except BaseException:
        with suppress(OSError):
            file.truncate(size)
        raise


class EventLog:
    """Takes rows made by `log_row` as their events close. An earlier file stays until the first of them.

    A block that ends well leaves the rows of each input in order of their start. Any other end is reported.
    """

    def __init__(self, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
        self.is_whole = True
        self._path = check_output(path, inputs, EVENT_SUFFIXES)
        self._columns = [*FIRST_COLUMNS, *_LAST_COLUMNS] if self._path.suffix.lower() == ".csv" else None
        self._inputs = [Disorder()]
        self._has_begun = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is not None or not self.is_whole:
            self._report()
        else:
            self.begin()
        if failure in (None, GeneratorExit) and any(rows.lag for rows in self._inputs):
            self._rewrite(self._columns, in_order=True)

    def _report(self) -> None:
        warn, count = logging.getLogger(__name__).warning, sum(rows.count for rows in self._inputs)
        if self._has_begun:
            warn(f"{self._path} is incomplete: it holds {counted(count, 'event')}, but not all was scanned")
        elif self._path.exists():
            warn(f"{self._path} is still that of an earlier run")

    def next_input(self) -> None:
        self._inputs.append(Disorder())

    def begin(self) -> None:
        """Makes the file, though there may be no event."""
        if not self._has_begun:
            self._start_with([], self._columns)

    def interrupt(self) -> None:
        self.is_whole = False
        if not self._path.exists():
            self.begin()

    def add(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        columns = self._columns
        if columns is not None:
            keys = dict.fromkeys(chain(columns, *rows))
            columns = [*(key for key in keys if key not in _LAST_COLUMNS), *_LAST_COLUMNS]
        if not self._has_begun:
            self._start_with(rows, columns)
        else:
            if columns != self._columns:  # a detail that no earlier event had
                self._rewrite(columns)
            with self._naming_the_log(), self._path.open("ab", buffering=0) as file:
                append_whole(file, log_text(rows, columns, with_header=not file.tell()))
        for row in rows:
            self._inputs[-1].see(row["start"])

    def _start_with(self, rows: Sequence[Row], columns: list[str] | None) -> None:
        with self._replacement() as file:
            file.write(log_text(rows, columns, with_header=True))
        self._has_begun, self._columns = True, columns

    def _rewrite(self, columns: list[str] | None, *, in_order: bool = False) -> None:
        with self._replacement() as new, _opened(self._path, "r") as old:
            rows: Iterator[Any] = iter(old) if columns is None else csv.DictReader(old)
            if in_order:
                rows = self._in_order(rows)
            if columns is None:
                new.writelines(rows)
            else:
                writer = csv.DictWriter(new, columns, extrasaction="ignore")
                writer.writeheader()
                writer.writerows(rows)
        self._columns = columns

    def _in_order(self, rows: Iterator[Any]) -> Iterator[Any]:
        def start_of(row: Any) -> int:
            return int((json.loads(row) if self._columns is None else row)["start"])

        for each in self._inputs:
            yield from each.sorted(islice(rows, each.count), start_of)
        yield from rows

    @contextmanager
    def _replacement(self) -> Iterator[TextIO]:
        with self._naming_the_log(), whole_file(self._path) as scratch, _opened(scratch, "w") as file:
            yield file

    @contextmanager
    def _naming_the_log(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise LogError(str(error)) from error
        except OSError as error:
            raise LogError(f"cannot write {self._path}: {error.strerror or error}") from error


def _opened(path: Path, mode: str) -> TextIO:
    return path.open(mode, encoding="utf-8", errors="backslashreplace", newline="")  # type: ignore[return-value]


def open_log(
    log: PathLike | EventLog | None, inputs: Iterable[PathLike] = ()
) -> AbstractContextManager[EventLog | None]:
    """A log that is open already stays so."""
    return nullcontext(log) if log is None or isinstance(log, EventLog) else EventLog(log, inputs)
