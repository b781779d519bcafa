"""A log of events that is whole after each line, so that it survives whatever ends the program."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from ...golden.errors import InputError
from ..formats.event_log import EVENT_SUFFIXES, FIRST_COLUMNS, Row, append_whole, log_text
from ..output import PathLike, check_output
from .updates import Gap

GAPS_SUFFIX, GAPS_VERSION = ".gaps.jsonl", 1
_DETAILS = ((), ("kind",), ("kind", "scale", "deviation", "unit"))
"""The columns that a table may have between the first and the last ones."""
_LAST_COLUMNS = ("fired", "received", "losses", "file", "format_version")
_LONGEST_ROW = 1 << 16


def _columns(details: Sequence[str]) -> tuple[str, ...]:
    return (*FIRST_COLUMNS, *details, *_LAST_COLUMNS)


class LiveLog:
    """Adds the rows of `formats.event_log` to a file, which may hold those of an earlier run."""

    def __init__(self, path: PathLike, inputs: tuple[PathLike, ...] = ()) -> None:
        self._path = check_output(path, inputs, EVENT_SUFFIXES)
        self._as_csv = self._path.suffix.lower() == ".csv"
        self._details: tuple[str, ...] = ()
        self._is_new = not (self._path.exists() and self._path.stat().st_size)
        if not self._is_new:
            with self._path.open(encoding="utf-8", errors="replace") as file:
                first = file.readline(_LONGEST_ROW).strip()
            self._details = next((each for each in _DETAILS if first == ",".join(_columns(each))), ())
            ours = (
                first == ",".join(_columns(self._details))
                if self._as_csv
                else first[:1] == "{" and '"format_version"' in first
            )
            if not ours:
                raise InputError(f"{path} holds something other than a log of `watch`; choose another name")

    def keep_kinds(self, *, with_sizes: bool) -> list[str]:
        """Call it before `add`. Returns the columns that a table lacks, since it was begun without them."""
        wanted = _DETAILS[1 + with_sizes]
        if self._is_new or not self._as_csv:
            self._details = wanted
        return [name for name in wanted if name not in self._details]

    def add(self, rows: Sequence[Row]) -> None:
        """Also makes the file, where there are no rows yet."""
        _append(self._path, rows, _columns(self._details) if self._as_csv else None)

    def add_gap(self, gap: Gap, port: str) -> None:
        """Goes into a file beside the log, since readers of version 1 take each of its rows for an event."""
        row = {**gap.to_json(), "file": port, "format_version": GAPS_VERSION}
        _append(self._path.with_name(self._path.name + GAPS_SUFFIX), [row], None)


def _append(path: Path, rows: Sequence[Row], columns: Sequence[str] | None) -> None:
    try:
        with path.open("ab", buffering=0) as file:
            text = log_text(rows, columns, with_header=not file.tell())
            append_whole(file, _end_of_a_torn_row(path, as_csv=columns is not None) + text)
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}. It is incomplete, but its rows are whole"
        ) from error


def _end_of_a_torn_row(path: Path, *, as_csv: bool) -> str:
    """A power cut, or the first release on a full disk, can leave half a row for the next to run into."""
    with path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - _LONGEST_ROW, 0))
        torn = file.read().rpartition(b"\n")[2]
    if not torn:
        return ""
    logging.getLogger(__name__).warning(
        f"{path} ended in a row that may be cut short; it stays on a line of its own"
    )
    return '"\n' if as_csv and torn.count(b'"') % 2 else "\n"
