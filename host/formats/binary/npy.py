"""NumPy's .npy. NumPy parses the header and we read the numbers, so nothing is ever unpickled."""

import io
import math
import warnings
from dataclasses import replace

import numpy as np

from ....golden.errors import InputError
from ..reading import limits
from ..reading.channels import numbered
from ..reading.source import BLOCK_BYTES, Source, Spans, read_array
from ..recording import ReadOptions, Recording, RecordingInfo
from ..sample_types import SampleType
from .array_axis import is_axis, past_axis
from .file_names import fill_from_name
from .stored import StoredRecording

_HEADER_BYTES = 1 << 14


class _Interleaved(Spans):
    """Channels that are stored one after another, presented frame by frame."""

    def __init__(self, source: Source, offset: int, channels: int, samples: int, size: int) -> None:
        super().__init__(source, [(offset, channels * samples * size)])
        self._source, self._offset, self._shape = source, offset, (channels, samples, size)

    def read_into(self, offset: int, target: memoryview) -> int:
        channels, samples, size = self._shape
        frames = np.frombuffer(target, np.uint8).reshape(-1, channels, size)
        for channel in range(channels):
            start = self._offset + channel * samples * size + offset // channels
            stored = read_array(self._source, start, len(frames) * size)
            if len(stored) < len(frames) * size:
                return 0
            frames[:, channel] = stored.reshape(-1, size)
        return len(target)


class _TimedRecording(StoredRecording):
    seconds: np.ndarray | None

    def times(self, start: int, count: int) -> np.ndarray | None:
        return None if self.seconds is None else self.seconds[start : start + count]


def read(source: Source, options: ReadOptions) -> Recording:
    assert source.size is not None
    shape, by_column, dtype, offset = _header(source)
    axes = [length for length in shape if length != 1] or [1]
    if len(axes) > 2 or min(axes) < 1:
        raise InputError(f"its array has the shape {shape}; save samples, or samples by channels")
    samples, channels = max(axes), math.prod(axes) // max(axes)
    limits.check_channels(channels)
    info = RecordingInfo(
        name=source.name, format="npy", samples=None, channels=numbered(channels), files=source.files
    )
    fill_from_name(info, source.file_name, options)
    if channels > 1:
        info.assumptions.append(f"the longer axis of the shape {shape} is time")
    promised, present = samples * channels * dtype.itemsize, source.size - offset
    data = Spans(source, [(offset, min(promised, present))])
    if channels > 1 and (axes[0] == samples) == by_column:
        if present < promised:
            raise InputError("it is cut off, and whole channels are missing; copy or save it again")
        data = _Interleaved(source, offset, channels, samples, dtype.itemsize)
    elif present < promised:
        info.warnings.append(f"the file is cut off: its header promises {samples:,} samples")
    seconds = None
    if channels > 1:
        options, seconds = past_axis(info, options, _rising_column(data, dtype, channels))
    recording = _TimedRecording(info, data, _sample_type(dtype), options, source.close)
    recording.seconds = seconds
    return recording


def _rising_column(data: Spans, dtype: np.dtype, channels: int) -> np.ndarray:
    """The first column, or nothing as soon as a part of it shows that it is no axis."""
    frame, parts = channels * dtype.itemsize, [np.empty(0, dtype)]
    step, end = BLOCK_BYTES // frame * frame, data.size // frame * frame
    for start in range(0, end, step):
        parts.append(read_array(data, start, min(step, end - start)).view(dtype)[::channels].copy())
        if not is_axis(np.concatenate(parts[-2:])):
            return parts[0]
    return np.concatenate(parts)


def _header(source: Source) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    head = io.BytesIO(source.head(_HEADER_BYTES))
    try:
        with warnings.catch_warnings(action="ignore"):
            if np.lib.format.read_magic(head) == (1, 0):
                shape, by_column, dtype = np.lib.format.read_array_header_1_0(head)
            else:
                shape, by_column, dtype = np.lib.format.read_array_header_2_0(head)
    except Exception as error:  # the header is Python source, and its parser fails in many ways
        raise InputError("its .npy header is damaged, cut off or over 10,000 bytes; save it again") from error
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which are never loaded; save an array of numbers")
    if dtype.kind not in "biufc" or dtype.itemsize > (16 if dtype.kind == "c" else 8):
        raise InputError(f"its array is of type {str(dtype)[:80]}; save a plain array of numbers")
    return shape, by_column, dtype, head.tell()


def _sample_type(dtype: np.dtype) -> SampleType:
    if dtype.kind == "c":
        return SampleType.of(f"{dtype.str[0]}f{dtype.itemsize // 2}", True)
    return replace(SampleType.of("u1" if dtype.kind == "b" else dtype.str), zero=0, full_scale=1)
