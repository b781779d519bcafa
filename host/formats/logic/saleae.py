"""Saleae's binary exports: Logic 2's versions 0 and 1, and Logic 1's analog one."""

import re
import struct
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from ....golden.errors import InputError
from ..reading import limits
from ..reading.changes import ChangeRecording, Changes, Timebase
from ..reading.channels import numbered, select_channels
from ..reading.columns import Column, ColumnRecording, stored_values
from ..reading.source import Source, Spans
from ..reading.timing import rate_of_step
from ..recording import ReadOptions, Recording, RecordingInfo

_MAGIC = b"<SALEAE>"
_DIGITAL, _ANALOG = 0, 1
_PART_HEADERS = {
    (0, _DIGITAL): "<IddQ",
    (1, _DIGITAL): "<IdddQ",
    (0, _ANALOG): "<dQQQ",
    (1, _ANALOG): "<dddqQ",
}
_MOST_CHANNELS = 32
_CUT_OFF = "the file is cut off; it is read up to there"


def is_logic1_analog(head: bytes, size: int | None) -> bool:
    """It has no mark, but its header accounts for its size."""
    if len(head) < 20:
        return False
    samples, channels, step = struct.unpack_from("<QId", head)
    return 0 < channels <= _MOST_CHANNELS and size == 20 + 4 * samples * channels and 1e-10 < step < 10


def read(source: Source, options: ReadOptions) -> Recording:
    info = RecordingInfo(name=source.name, format="saleae", samples=None, files=source.files)
    head = source.head(20)
    if is_logic1_analog(head, source.size):
        samples, channels, step = struct.unpack("<QId", head)
        spans = [Spans(source, [(20 + 4 * samples * n, 4 * samples)]) for n in range(channels)]
        columns = [
            Column(name, stored_values(data, "<f4"), rate_of_step(step))
            for name, data in zip(numbered(channels), spans, strict=True)
        ]
        return ColumnRecording(info, columns, options, source.close)
    number = re.fullmatch(r"(?:digital|analog)_(\d{1,2})\.bin", source.file_name)
    name = f"Channel {number[1]}" if number else "0"
    if _kind(head)[1] == _ANALOG:
        return _analog(source, name, info, options)
    return _digital(source, name, info, options)


def _kind(head: bytes) -> tuple[int, int]:
    kind = struct.unpack_from("<ii", head, 8) if head.startswith(_MAGIC) and len(head) >= 16 else None
    if kind not in _PART_HEADERS:
        raise InputError("it is no binary export of Saleae's; in Logic, choose File, Export Data")
    return kind


def _parts(source: Source, warnings: list[str]) -> Iterator[tuple[list[float], int, int]]:
    """Each stretch of the capture: its header's fields, and the offset and length of its numbers."""
    version, kind = _kind(head := source.head(24))
    layout, width = struct.Struct(_PART_HEADERS[version, kind]), 8 if kind == _DIGITAL else 4
    position, parts = (24, int.from_bytes(head[16:], "little")) if version else (16, 1)
    limits.check_parts(parts, "stretches")
    if parts > 1:
        warnings.append(f"its {parts:,} stretches were captured apart; the period shifts between them")
    for _ in range(parts):
        if len(header := source.read_at(position, layout.size)) < layout.size:
            break
        *fields, count = layout.unpack(header)
        position += layout.size
        yield fields, position, min(count, ((source.size or 0) - position) // width) * width
        if (position := position + count * width) > (source.size or 0):
            break
    else:
        return
    warnings.append(_CUT_OFF)


def _analog(source: Source, name: str, info: RecordingInfo, options: ReadOptions) -> Recording:
    parts = list(_parts(source, info.warnings))
    rate, downsample = parts[0][0][-2:] if parts else (0, 1)
    values = stored_values(Spans(source, [part[1:] for part in parts]), "<f4")
    return ColumnRecording(info, [Column(name, values, rate / max(downsample, 1))], options, source.close)


def _digital(source: Source, name: str, info: RecordingInfo, options: ReadOptions) -> Recording:
    """Each channel has a file of its own, so those beside this one are the capture's other channels."""
    files = {}
    for number in range(_MOST_CHANNELS if name != "0" else 0):
        file = f"digital_{number}.bin"
        is_beside = source.packed_beside is None and source.beside(file, b"^" + _MAGIC, len(_MAGIC))
        if is_beside or file == source.file_name:
            files[f"Channel {number}"] = file
    info.channels, info.files = tuple(files if name in files else [name]), source.files
    select_channels(info, options, lambda: info.channels.index(name))
    loaded = []
    for channel in info.selected:
        if channel == name:
            loaded.append(_levels(source, info.warnings))
        elif source.path:
            other = Source.open(source.path.with_name(files[channel]))
            with closing(other):
                loaded.append(_levels(other, info.warnings))
    source.close()
    begin = min(times[0] for (times, _), _, _ in loaded)
    with np.errstate(all="ignore"):
        changes = [Changes(times - begin, levels) for (times, levels), _, _ in loaded]
        base = Timebase(end=max(end for _, end, _ in loaded) - begin, rate=loaded[0][2])
        return ChangeRecording(info, changes, base, options)


def _levels(source: Source, warnings: list[str]) -> tuple[Changes, float, float | None]:
    """In seconds; then the end of the capture, and its rate."""
    times, levels, end, rate = [], [], 0.0, None
    if _kind(source.head(16))[1] != _DIGITAL:
        raise InputError(f"{source.file_name} is not digital; export it again")
    for (level, *stated, begin, end), offset, size in _parts(source, warnings):  # noqa: B007 - the last counts
        times.append(np.concatenate([[begin], np.frombuffer(source.read_at(offset, size), "<f8")]))
        levels.append((np.arange(len(times[-1])) + bool(level)).astype(np.uint8) & 1)
        rate = stated[0] if stated else None
    if not times:
        raise InputError("it is cut off before its first sample; export it again")
    changes = Changes(np.concatenate(times), np.concatenate(levels))
    return changes, changes.times[-1] if _CUT_OFF in warnings else end, rate
