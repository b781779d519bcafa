"""A log of events that is whole after each line, so that it survives whatever ends the program."""

import csv
import json
import os
from collections.abc import Mapping
from typing import Any

from ...golden.errors import InputError
from ..formats.event_log import EVENT_SUFFIXES, FIRST_COLUMNS
from ..output import PathLike, check_output, csv_text

_COLUMNS = (*FIRST_COLUMNS, "fired", "received", "losses", "file", "format_version")
_WITH_KINDS = (*FIRST_COLUMNS, "kind", *_COLUMNS[len(FIRST_COLUMNS) :])


class LiveLog:
    """Adds the rows of `formats.event_log` to a file, which may hold those of an earlier run."""

    def __init__(self, path: PathLike, inputs: tuple[PathLike, ...] = ()) -> None:
        self._path = check_output(path, inputs, EVENT_SUFFIXES)
        self._as_csv = self._path.suffix.lower() == ".csv"
        self._columns: tuple[str, ...] = _COLUMNS
        self._is_new = not (self._path.exists() and self._path.stat().st_size)
        if not self._is_new:
            with self._path.open(encoding="utf-8", errors="replace") as file:
                first = file.readline(1 << 16).strip()
            self._columns = _WITH_KINDS if first == ",".join(_WITH_KINDS) else _COLUMNS
            ours = (
                first == ",".join(self._columns)
                if self._as_csv
                else first[:1] == "{" and '"format_version"' in first
            )
            if not ours:
                raise InputError(f"{path} holds something other than a log of `watch`; choose another name")

    def keep_kinds(self) -> bool:
        """Call it before `add`. False for a table that was begun without that column."""
        if self._is_new or not self._as_csv:
            self._columns = _WITH_KINDS
        return self._columns == _WITH_KINDS

    def add(self, rows: list[Mapping[str, Any]]) -> None:
        """Also makes the file, where there are no rows yet."""
        with self._path.open("a", encoding="utf-8", errors="backslashreplace", newline="") as file:
            if self._as_csv:
                writer = csv.DictWriter(file, self._columns, extrasaction="ignore")
                if not file.tell():
                    writer.writeheader()
                writer.writerows(
                    {k: csv_text(v) if isinstance(v, str) else v for k, v in r.items()} for r in rows
                )
            else:
                file.writelines(json.dumps(row, allow_nan=False) + "\n" for row in rows)
            file.flush()
            os.fsync(file.fileno())
