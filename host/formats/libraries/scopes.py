"""Binary files of Rigol, Keysight, Siglent, Tektronix, LeCroy, R&S and Yokogawa scopes, by RigolWFM."""

import sys
from pathlib import Path
from typing import Any
from unittest.mock import MagicMock

from ....golden.errors import InputError
from ..reading.columns import Column, ColumnRecording
from ..reading.source import Source
from ..reading.timing import rate_of_step
from ..recording import ReadOptions, Recording, RecordingInfo


def load() -> Any:
    # It plots and downloads too. Those modules take most of its start, and nothing here may use them.
    sys.modules.update(dict.fromkeys(("requests", "matplotlib", "matplotlib.pyplot"), MagicMock()))
    import RigolWFM.wfm

    return RigolWFM.wfm


def read(source: Source, options: ReadOptions) -> Recording:
    library, path = load(), _main_file(source)
    with open(path, "rb") as file:
        head = file.read(1 << 13)
    try:
        # Its public function would go by the extension, and people rename files.
        name = "input.wfm" if path.suffix.lower() == ".wfm" else "input.bin"
        model = library._detect_model_from_header(head, path.stat().st_size, name)
    except library.Parse_WFM_Error:
        raise InputError(
            "it is cut off, or of no scope that kltrig knows; save the waveform as CSV"
        ) from None
    waveform = library.Wfm.from_file(str(path), model)
    companions = (path.with_suffix(suffix) for suffix in (".Wfm.bin", ".wvf", ".WVF"))
    files = (*filter(Path.is_file, companions), *source.files)
    info = RecordingInfo(name=source.name, format="scope", samples=None, files=files)
    info.assumptions.append(f"it was saved by a {waveform.header_name}, and its values are scaled as there")
    if getattr(waveform, "frame_count", 1) > 1:
        info.warnings.append(f"only the first of its {waveform.frame_count:,} frames is read")
    if model == "LeCroy" and (segments := _lecroy_segments(head)) > 1:
        info.warnings.append(
            f"its {segments:,} segments were triggered apart; the period shifts between them"
        )
    names = ("I", "Q") if getattr(waveform, "iq_info", None) else ("CH1", "CH2", "CH3", "CH4")
    columns = [
        Column(names[channel.channel_number - 1], channel.volts, rate_of_step(_step(channel)))
        for channel in waveform.channels
        if channel.volts is not None
    ]
    logic_rate = rate_of_step(waveform.logic_seconds_per_point or 0)
    columns += [
        Column(name, bits, logic_rate, is_logic=True) for name, bits in waveform.logic_channels.items()
    ]
    return ColumnRecording(info, columns, options, source.close)


def _main_file(source: Source) -> Path:
    """R&S and Yokogawa describe the samples in a second file, which is the one that the library opens."""
    assert source.path
    if source.file_name.lower().endswith(".wfm.bin"):
        source.beside(source.file_name[: -len(".wfm.bin")] + ".bin", b"<Database")
    elif source.suffix == ".wvf":
        source.beside(source.path.stem + ".hdr")
    return source.files[0]


def _lecroy_segments(head: bytes) -> int:
    described = head[head.index(b"WAVEDESC") :]
    is_sequence = described[16:26] == b"LECROY_2_3" and any(described[48:52])  # it has trigger times
    return int.from_bytes(described[144:148], "little" if described[34] else "big") * is_sequence


def _step(channel: Any) -> float:
    """Channels may differ in their time base, which only their own times show."""
    stated, times = channel.seconds_per_point, channel.times
    spanned = (times[-1] - times[0]) / (len(times) - 1) if times is not None and len(times) > 1 else stated
    return float(stated if abs(spanned - stated) <= 0.02 * abs(stated) else spanned)
