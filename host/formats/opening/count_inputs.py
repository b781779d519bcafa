"""Opens whatever `counts` is given as rows of counts: logs, their rotated parts, tables and arrays."""

import re
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace

from ....golden.errors import InputError
from ..logs.alert_times import zone_named
from ..logs.alerts import AlertLog
from ..logs.buckets import Bucketing
from ..logs.count_tables import CountTable
from ..logs.live_alerts import open_piped
from ..logs.patterns import ALERTS
from ..reading.archives import unpack_if_compressed
from ..reading.errors import naming
from ..reading.source import Source
from ..recording import ReadOptions, Recording
from ..tables.table import Table
from ..tables.text import text_lines, text_of
from .registry import read_source

_SNIFFED_BYTES = 1 << 16


def open_counts(
    paths: Sequence[str],
    reading: ReadOptions,
    *,
    bucket: float | None = None,
    group_by: str | None = None,
    year: int | None = None,
    time_zone: str | None = None,
) -> Recording:
    """Several paths are the parts of one log, in any order. A log from a pipe may be live."""
    reading = replace(reading, all_channels=True)
    kind, *hints = (reading.format or "").lower().split(":")
    if group_by is None and reading.channels == ("total",):
        group_by = "none"
    bucketing = Bucketing(
        seconds=3600 if bucket is None else bucket,
        group_by=group_by or "severity",
        year=year,
        zone=None if time_zone is None else zone_named(time_zone),
    )
    log = AlertLog(bucketing)
    for path in paths:
        with ExitStack() as opened:
            source = opened.enter_context(closing(Source.open(path)))
            log.add_source(source)
            with naming(source.name):
                head = _text_head(source, may_be_empty=len(paths) > 1)
                if head is not None and kind in ("", "alerts", "csv", "tsv", "txt"):
                    if kind == "alerts" or not head or (not kind and re.search(ALERTS, head)):
                        if source.size is None and len(paths) == 1:
                            recording = open_piped(log, source, reading)
                            opened.pop_all()
                            return recording
                        log.add_lines(text_lines(source))
                        continue
                    table = CountTable(Table(source, hints), bool(reading.channels))
                    if table.lists_alerts:
                        _add_table(log, table, group_by)
                        continue
                    if len(paths) == 1:
                        return table.counts(replace(log.info, format="csv"), reading, bucket)
                if len(paths) > 1:
                    raise InputError("it is not a log or a table of alerts; scan it as one file, on its own")
            opened.pop_all()
        return read_source(source, reading)
    with naming(log.info.name):
        return log.recording(reading)


def _text_head(source: Source, may_be_empty: bool) -> str | None:
    if not source.head(1):
        if may_be_empty:  # a log that has just been rotated
            return ""
        raise InputError("it is empty; check the program that wrote it")
    unpack_if_compressed(source)
    seen = source.head(_SNIFFED_BYTES, least=1)
    # A live log must be known by its first lines, since the rest may take hours.
    while not re.search(ALERTS, (head := text_of(seen)) or ""):
        if seen == (seen := source.head(_SNIFFED_BYTES, least=len(seen) + 1)):
            break
    if source.size is None and head and not re.search(ALERTS, head):
        source.spool()  # a table is read twice
    return head


def _add_table(log: AlertLog, table: CountTable, group_by: str | None) -> None:
    possible = table.groupings()
    if group_by is not None and group_by not in possible:
        raise InputError(f"it has no column named {group_by}; add one, or give --group-by none")
    if not log.buckets:
        log.buckets.bucketing = replace(log.buckets.bucketing, group_by=group_by or possible[0])
    table.add_alerts(log)
