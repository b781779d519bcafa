"""Tektronix ISF. RigolWFM takes every code as signed, and drops a last byte that looks like a line's end."""

import re

from ....golden.errors import InputError
from ..reading import limits
from ..reading.columns import Column, ColumnRecording, scaled_values, stored_values
from ..reading.source import Source, Spans
from ..reading.timing import rate_of_step
from ..recording import ReadOptions, Recording, RecordingInfo

_HEADER_BYTES = 1 << 13
_CURVE = re.compile(rb"(?i)CURVE? #([1-9])(\d+)")
_KINDS = {"RI": "i", "RP": "u", "FP": "f"}


def read(source: Source, options: ReadOptions) -> Recording:
    info = RecordingInfo(name=source.name, format="isf", samples=None, files=source.files)
    columns: dict[str, Column] = {}
    position, end = 0, source.size or 0
    while position < end and (curve := _CURVE.search(head := source.read_at(position, _HEADER_BYTES))):
        limits.check_channels(len(columns) + 1)
        digits = int(curve[1])
        start, size = position + curve.start(2) + digits, int(curve[2][:digits])
        if start + size > end:
            info.warnings.append(f"the file is cut off: {start + size - end:,} bytes of its data are missing")
        data = Spans(source, [(start, min(size, end - start))])
        column = _column(head[: curve.start()].decode("latin-1"), data, info)
        name = column.name if column.name not in columns else f"{column.name}.{len(columns)}"
        columns[name] = Column(name, column.values, column.rate)
        position = start + size
    if not columns:
        raise InputError("it holds no binary curve; save the waveform again, as ISF or CSV")
    return ColumnRecording(info, list(columns.values()), options, source.close)


def _column(header: str, data: Spans, info: RecordingInfo) -> Column:
    def text(key: str, default: str = "") -> str:
        """A key may be cut short, as SCPI allows."""
        found = re.findall(rf'(?i)(?:^|[:;\s]){key}\w* "?([^;",]*)', header)
        return found[-1].strip().upper() if found else default

    try:
        gain, zero, offset = float(text("YMU", "1")), float(text("YOF", "0")), float(text("YZE", "0"))
        dtype = (
            f"{'<' if text('BYT_O') == 'LSB' else '>'}{_KINDS[text('BN_F', 'RI')]}{int(text('BYT_N', '2'))}"
        )
        values, step = stored_values(data, dtype), float(text("XIN", "0"))
    except (ValueError, KeyError, TypeError) as error:
        raise InputError("its ISF header is damaged; copy or save it again") from error
    if text("PT_F") == "ENV":
        info.assumptions.append("it is an envelope, whose lowest and highest values alternate")
    return Column(text("WFI", "CH1")[:60], scaled_values(values, gain, zero, offset), rate_of_step(step))
