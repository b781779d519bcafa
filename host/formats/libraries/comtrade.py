"""COMTRADE, as a .cfg and .dat pair or as one .cff file, through the comtrade package."""

import codecs
import re
from collections import Counter
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import numpy as np

from ....golden.errors import InputError
from ..reading import limits
from ..reading.columns import Column, ColumnRecording
from ..reading.source import Source
from ..recording import ReadOptions, Recording, RecordingInfo

_SECTION = re.compile(rb"(?im)^\W{0,3}--- *file type: *([a-z]+)[^\r\n]{0,40}--- *\r?\n")
_STAMP = re.compile(r"(?m)^ *\d+[/.-]\w+[/.-]\d+ *, *\d+:\d+:\d+(?:[.,](\d{1,9}))?.*")
_MISSING = "99999"
_ANALOG_BYTES = {"BINARY": 2, "BINARY32": 4, "FLOAT32": 4}


def load() -> Any:
    import comtrade

    return comtrade


def read(source: Source, options: ReadOptions) -> Recording:
    library, (described, data) = load(), _parts(source)
    info = RecordingInfo(name=source.name, format="comtrade", samples=None, files=source.files)
    text, config = _plain(_decoded(described)), library.Cfg(ignore_warnings=True)
    config.read(text)
    limits.check_channels(config.analog_count + config.status_count)
    promised = config.sample_rates[-1][1]
    rows, count = _whole_rows(data, config)
    if count < promised:
        info.warnings.append(f"the file is cut off: it has {count:,} of {promised:,} samples")
    elif count > promised:
        info.warnings.append(f"only the {promised:,} samples that are declared are read, of {count:,}")
    record = library.Comtrade(ignore_warnings=True, use_numpy_arrays=True, use_double_precision=True)
    record.read(text, rows)
    ids = [*record.analog_channel_ids, *record.status_channel_ids]
    uses, columns = Counter(ids), []
    for index, (name, values) in enumerate(zip(ids, [*record.analog, *record.status], strict=True)):
        name = name if name and uses[name] == 1 else f"{name}.{index + 1}"
        columns.append(Column(name, np.asarray(values)[:count], is_logic=index >= config.analog_count))
    recording = ColumnRecording(info, columns, options, source.close)
    if len(rates := {rate for rate, _ in config.sample_rates}) == 1 and limits.is_rate(rate := rates.pop()):
        info.sample_rate = rate
    else:
        recording.take_times(np.asarray(record.time[: info.samples]))
    return recording


def _parts(source: Source) -> tuple[bytes, bytes]:
    """The configuration, and the data."""
    content, stem = source.head(source.size or 0), PurePath(source.file_name).stem
    if _SECTION.match(content):
        sections, start, kind = {}, 0, b""
        for mark in _SECTION.finditer(content):
            sections[kind], start, kind = content[start : mark.start()], mark.end(), mark[1].upper()
            if kind == b"DAT":
                return sections.get(b"CFG", b""), content[start:]
        raise InputError("it is cut off before its data; copy it again")
    is_config = source.suffix == ".cfg"
    other = source.beside(name := stem + (".dat" if is_config else ".cfg"), most=1 << 62)
    if other is None:
        raise InputError(f"{name} is not beside it; put it there")
    return (content, other) if is_config else (other, content)


def _decoded(config: bytes) -> str:
    """Recorders write their local code page. Only the channels' names depend on the guess."""
    if config.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return config.decode("utf-16", "replace")
    has_words = re.search(rb"[\x81-\xfe]{4}", config)
    for encoding in ("utf-8-sig", *("gbk",) * bool(has_words)):
        with suppress(UnicodeDecodeError):
            return config.decode(encoding)
    return config.decode("cp1252", "replace")


def _plain(config: str) -> str:
    """Without the station and the dates, which are not used and which the package is strict about.

    Every revision is read as 1999's: for 1991's, the package would take the code -1 for a missing sample.
    """
    lines = re.sub(r"\r\n?", "\n", config).partition("\n")[2]
    # The number of decimals tells the unit of the time stamps.
    return ",,1999\n" + _STAMP.sub(lambda stamp: f"01/01/2000,00:00:00.{stamp[1] or 0}", lines)


def _whole_rows(data: bytes, config: Any) -> tuple[bytes | list[str], int]:
    """The package would fill what is missing with zeros."""
    if width := _ANALOG_BYTES.get(config.ft.upper()):
        return data, len(data) // (8 + width * config.analog_count + 2 * -(-config.status_count // 16))
    text = data.decode("utf-8-sig", "replace").rstrip("\x1a\0")
    rows = [row for row in text.splitlines() if row.strip()]
    is_short = rows and rows[-1].count(",") <= config.analog_count + config.status_count
    if is_short or (len(rows) < config.sample_rates[-1][1] and not text.endswith(("\n", "\r"))):
        del rows[-1:]
    return [_plain_row(row, config) for row in rows], len(rows)


def _plain_row(row: str, config: Any) -> str:
    cells = row.replace(" ", "").split(",")[: 2 + config.analog_count + config.status_count]
    analog = slice(2, 2 + config.analog_count)
    cells[analog] = [cell or _MISSING for cell in cells[analog]]
    return ",".join(cells)
