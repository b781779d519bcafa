"""Raw samples behind a short header: SDRangel's, GNU Radio's and MIDAS Blue's."""

import re
import struct
import zlib
from itertools import pairwise
from pathlib import PurePath

import numpy as np

from ....golden.errors import InputError
from ..reading import limits
from ..reading.missing import counted
from ..reading.source import Source, Spans
from ..reading.timing import rate_of_step
from ..recording import ReadOptions, Recording, RecordingInfo
from ..sample_types import SampleType
from .file_names import fill_from_name
from .stored import StoredRecording

GNURADIO = rb"(?s)[\x07\x09]\x07\x02\0.{0,160}?\x02\0\x07rx_rate"
"""A serialised dictionary with that key."""
_GNURADIO_TYPES = ("i1", "<i2", "<i4", "<i4", "<i8", "<f4", "<f8")
_GNURADIO_VALUES = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_GNURADIO_FIXED_BYTES = 149
_BLUE_TYPES = {
    "B": "i1",
    "O": "u1",
    "I": "i2",
    "U": "u2",
    "L": "i4",
    "V": "u4",
    "X": "i8",
    "F": "f4",
    "D": "f8",
}
_BLUE_ORDERS = {b"EEEI": "<", b"IEEE": ">"}


def _recording(
    source: Source, info: RecordingInfo, spans: list[tuple[int, int]], kind: SampleType, options: ReadOptions
) -> Recording:
    """`spans` may promise more than the file holds."""
    size = source.size or 0
    if (missing := sum(spans[-1]) - size) > 0:
        info.warnings.append(f"the file is cut off: {missing:,} bytes of its data are missing")
    info.files = tuple(dict.fromkeys(info.files + source.files))
    info.sample_rate = info.sample_rate if limits.is_rate(info.sample_rate) else None
    info.center_frequency = info.center_frequency if limits.is_rate(info.center_frequency) else None
    info.assumptions.append(f"{kind.describe()}, from the header")
    fill_from_name(info, source.file_name, options)
    data = Spans(source, [(start, min(length, size - start)) for start, length in spans])
    return StoredRecording(info, data, kind, options, source.close)


def is_sdrangel(head: bytes, size: int | None) -> bool:
    """Its header has no mark, but ends in a checksum."""
    return head[20:24] in (b"\x10\0\0\0", b"\x18\0\0\0") and head[28:32] == struct.pack(
        "<I", zlib.crc32(head[:28])
    )


def read_sdrangel(source: Source, options: ReadOptions) -> Recording:
    head = source.head(32)
    rate, frequency, _, bits = struct.unpack_from("<IQQI", head.ljust(32))
    if bits not in (16, 24) or len(head) < 32:
        raise InputError("its header is damaged, or older than SDRangel 4.2; SDRangel's rescuesdriq mends it")
    info = RecordingInfo(
        name=source.name,
        format="sdriq",
        samples=None,
        sample_rate=float(rate),
        center_frequency=float(frequency),
    )
    if not is_sdrangel(head, None):
        info.warnings.append("its header fails its checksum, so the rate and the frequency may be wrong")
    kind = SampleType(np.dtype("<i2" if bits == 16 else "<i4"), True, 0, 1 << (bits - 1))
    return _recording(source, info, [(32, (source.size or 0) - 32)], kind, options)


def read_gnuradio(source: Source, options: ReadOptions) -> Recording:
    """What a File Meta Sink writes: a header before each segment, or all headers in a file beside."""
    info = RecordingInfo(name=source.name, format="gnuradio", samples=None, files=source.files)
    if source.suffix == ".hdr":
        raise InputError(f"it only describes samples; name {PurePath(source.file_name).stem}")
    is_inline = bool(re.match(GNURADIO, source.head(256)))
    headers = (
        b"" if is_inline else source.beside(source.file_name + ".hdr", GNURADIO, limits.METADATA_BYTES) or b""
    )

    def header_at(position: int, count: int) -> bytes:
        return source.read_at(position, count) if is_inline else headers[position : position + count]

    segments: list[dict[str, float]] = []
    spans: list[tuple[int, int]] = []
    position = 0
    while re.match(GNURADIO, fixed := header_at(position, 256)) and len(fixed) >= _GNURADIO_FIXED_BYTES:
        limits.check_parts(len(segments), "segments")
        length = int(_gnuradio_keys(fixed).get("strt", 0))
        if not _GNURADIO_FIXED_BYTES <= length <= limits.HEADER_BYTES:
            break
        segments.append(keys := _gnuradio_keys(header_at(position, length)))
        start = position + length if is_inline else sum(spans[-1]) if spans else 0
        spans.append((start, max(int(keys.get("bytes", 0)), 0)))
        position = sum(spans[-1]) if is_inline else position + length
    if not segments or segments[0].get("type") not in range(len(_GNURADIO_TYPES)):
        raise InputError("it has no sound header of GNU Radio's; give --format if it holds raw samples")
    if (left := (source.size or 0) - sum(spans[-1])) > 0 and not spans[-1][1]:
        spans[-1] = spans[-1][0], left  # a sink that is killed never writes the length
    elif left > 0:
        info.warnings.append(f"the last {left:,} bytes have no sound header, and are left out")
    first = segments[0]
    kind = SampleType.of(_GNURADIO_TYPES[int(first["type"])], bool(first.get("cplx")))
    if (length := int(first.get("size", 0)) // kind.size) > 1:
        info.assumptions.append(f"each item is a vector of {length:,} samples; they are read in a row")
    info.sample_rate, info.center_frequency = first.get("rx_rate"), first.get("rx_freq")
    _report_breaks(segments, info)
    return _recording(source, info, spans, kind, options)


def _gnuradio_keys(header: bytes) -> dict[str, float]:
    keys: dict[str, float] = {}
    for name in ("strt", "bytes", "rx_rate", "rx_freq", "type", "size", "cplx"):
        value = header.partition(b"\x02" + struct.pack(">H", len(name)) + name.encode())[2]
        if name == "cplx":
            keys[name] = value[:1] == b"\0"
        elif value and (layout := _GNURADIO_VALUES.get(value[0])):
            number = struct.unpack_from(layout, value.ljust(9), 1)[0]
            keys |= {name: number} if limits.is_number(number) else {}
    if stamp := re.search(rb"(?s)rx_time\x0c\0\0\0\x02\x0b(.{8})\x04(.{8})", header):
        keys["seconds"], keys["fraction"] = struct.unpack(">Qd", stamp[1] + stamp[2])
    return keys


def _report_breaks(segments: list[dict[str, float]], info: RecordingInfo) -> None:
    changed = [k for k in ("rx_rate", "rx_freq", "type") if len({s[k] for s in segments if k in s}) > 1]
    if changed:
        info.warnings.append(f"its {changed[0]} changes between segments; the first one's is used")
    rate, gaps = info.sample_rate or 0, 0
    for earlier, later in pairwise(segments):
        elapsed = sum(later.get(key, 0) - earlier.get(key, 0) for key in ("seconds", "fraction"))
        gaps += elapsed * rate - earlier.get("bytes", 0) / max(earlier.get("size", 1), 1) > 1.5
    if gaps:
        info.warnings.append(f"rx_time shows {counted(gaps, 'gap')} of lost samples; the period shifts there")


def read_blue(source: Source, options: ReadOptions) -> Recording:
    """`sigmf.convert.blue` wants a path, and reads the header in the data's byte order."""
    head = source.head(512)
    order, data_order = _BLUE_ORDERS.get(head[4:8]), _BLUE_ORDERS.get(head[8:12])
    if len(head) < 512 or not head.startswith(b"BLUE") or not order or not data_order:
        raise InputError("its MIDAS Blue header is cut off or damaged; copy it again")
    detached, extended, extent, start, size, kind = struct.unpack_from(order + "i8xiiddi", head, 12)
    mode, component = chr(head[52]), chr(head[53])
    if detached or kind // 1000 not in (1, 2) or mode not in "SC" or component not in _BLUE_TYPES:
        raise InputError(
            f"it is a MIDAS Blue file of type {kind} and format {mode + component!r}; save it as type 1000, "
            "with scalar or complex numbers and the header attached"
        )
    if not (512 <= start < 1e18 and 0 <= size < 1e18):
        raise InputError("its MIDAS Blue header is damaged; copy it again")
    info = RecordingInfo(name=source.name, format="blue", samples=None)
    step, unit = struct.unpack_from(order + "di", head, 264)
    info.sample_rate = rate_of_step(step) if unit in (0, 1) else None  # none, or seconds
    if kind >= 2000:
        info.assumptions.append("its frames are read in a row")
    keywords = source.read_at(max(extended, 0) * 512, min(extent, limits.HEADER_BYTES))
    if tuned := re.search(rb"(?s)\x07D(.{8})RF_FREQ", keywords):
        info.center_frequency = struct.unpack(order + "d", tuned[1])[0]
    sample_type = SampleType.of(data_order + _BLUE_TYPES[component], mode == "C")
    return _recording(source, info, [(int(start), int(size))], sample_type, options)
