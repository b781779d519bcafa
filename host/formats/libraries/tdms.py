"""NI's TDMS, through npTDMS."""

from collections import Counter
from typing import Any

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
    uses = Counter(channel.name for channel in numeric)
    columns = []
    for channel in numeric:
        name = channel.name if uses[channel.name] == 1 else f"{channel.group_name}/{channel.name}"
        step, is_logic = channel.properties.get("wf_increment"), channel.dtype.kind == "b"
        values = channel[:].astype("u1") if is_logic else channel
        columns.append(Column(name, values, rate_of_step(step) if is_number(step) else None, is_logic))
    return ColumnRecording(info, columns, options, source.close)
