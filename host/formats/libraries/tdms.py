"""NI's TDMS, through npTDMS."""

import re
from collections import Counter
from typing import Any

import numpy as np

from ..reading.columns import Column, ColumnRecording
from ..reading.limits import is_number
from ..reading.source import Source
from ..reading.timing import rate_of_step
from ..recording import ReadOptions, Recording, RecordingInfo


def load() -> Any:
    import nptdms

    return nptdms


def read(source: Source, options: ReadOptions) -> Recording:
    file = load().TdmsFile.open(source.file)
    info = RecordingInfo(name=source.name, format="tdms", samples=None, files=source.files)
    if file.file_status.incomplete_final_segment:
        info.warnings.append("the file is cut off; it is read up to there")
    channels = [channel for group in file.groups() for channel in group.channels() if len(channel)]
    numeric = [channel for channel in channels if channel.dtype.kind in "biufc"]
    numeric.sort(key=_is_clock)
    uses = Counter(channel.name for channel in numeric)
    columns = []
    for channel in numeric:
        name = channel.name if uses[channel.name] == 1 else f"{channel.group_name}/{channel.name}"
        step, is_logic = channel.properties.get("wf_increment"), channel.dtype.kind == "b"
        values = channel[:].astype("u1") if is_logic else channel
        columns.append(Column(name, values, rate_of_step(step) if is_number(step) else None, is_logic))
    recording = ColumnRecording(info, columns, options, source.close)
    signal = numeric[info.channels.index(info.selected[0])]
    channels.sort(key=lambda channel: channel.group_name != signal.group_name)
    clocks = (c for c in channels if len(c) == info.samples and _is_clock(c) and c is not signal)
    if info.sample_rate in (None, 1) and (clock := next(clocks, None)) is not None:  # 1 is LabVIEW's default
        elapsed = clock[:] - clock[0]
        recording.take_times(elapsed / np.timedelta64(1, "s") if clock.dtype.kind == "M" else elapsed)
        info.assumptions.append(f"the time is the channel {clock.name}")
    return recording


def _is_clock(channel: Any) -> bool:
    in_seconds = channel.properties.get("unit_string", "s") in ("s", "")
    is_named = re.fullmatch(r"(?i)t|time(stamp)?( ?[(\[]s[)\]])?", channel.name)
    return channel.dtype.kind == "M" or (channel.dtype.kind == "f" and in_seconds and bool(is_named))
