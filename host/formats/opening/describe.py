"""What a file holds, and how it was read."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...output import PathLike
from ...units import parse_rate
from ..reading.grid import on_grid
from ..recording import ReadOptions, RecordingInfo
from .registry import open_recording

_SURVEYED_SAMPLES = 1 << 24


@dataclass(frozen=True)
class Description:
    info: RecordingInfo
    is_complex: bool
    lowest: float
    highest: float
    """Of the values, or for I/Q of the amplitudes, in the first `surveyed` samples."""
    surveyed: int

    def to_json(self) -> dict[str, Any]:
        info = self.info
        return {
            "file": info.name,
            "format": info.format,
            "samples": info.samples,
            "sample_rate": info.sample_rate,
            "center_frequency": info.center_frequency,
            "channels": list(info.channels),
            "selected": list(info.selected),
            "complex": self.is_complex,
            "duration": info.samples / info.sample_rate if info.samples and info.sample_rate else None,
            "assumptions": info.assumptions,
            "warnings": info.warnings,
        }


def read_options(
    format: str | None, rate: float | str | None, channel: str | Sequence[str] | None
) -> ReadOptions:
    """From the command line's flags. Several channels are read side by side."""
    channels = (channel,) if isinstance(channel, str) else tuple(channel or ())
    return ReadOptions(
        format=format,
        rate=None if rate is None else parse_rate(rate),
        channels=channels,
        all_channels=len(channels) > 1,
    )


def describe(
    path: PathLike,
    *,
    format: str | None = None,
    rate: float | str | None = None,
    channel: str | Sequence[str] | None = None,
) -> Description:
    """Describe a recording, as `kltrig info` does. A pipe is read to its end, to count its samples."""
    with open_recording(os.fspath(path), read_options(format, rate, channel)) as recording:
        info, count, lowest, highest, is_complex = recording.info, 0, np.inf, -np.inf, False
        for chunk in recording.chunks():
            is_complex = np.iscomplexobj(chunk)
            with np.errstate(over="ignore"):
                values = np.abs(chunk) if is_complex else chunk
            lowest, highest = min(lowest, float(values.min())), max(highest, float(values.max()))
            count += len(chunk)
            if info.samples is not None and count >= _SURVEYED_SAMPLES:
                break
        if lowest == highest and count > 1 and len(info.channels) > len(info.selected):
            info.warnings.append(
                f"the channel never changes in its first {count:,} samples; --channel chooses another"
            )
        on_grid(recording)  # so that the warnings say what a scan does about gaps
        if info.samples is None:
            info.samples = count
        return Description(info, is_complex, lowest, highest, count)
