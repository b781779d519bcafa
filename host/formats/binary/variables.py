"""The arrays of a MATLAB or HDF5 file: each vector, or column of a matrix, is a channel."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....golden.errors import InputError
from ..reading import limits
from ..reading.channels import are_i_and_q, listed
from ..reading.columns import Column, ColumnRecording, Computed, Values
from ..reading.source import Source
from ..reading.timing import judge_times
from ..recording import CHUNK, ReadOptions, Recording, RecordingInfo
from .array_axis import is_axis, past_axis
from .file_names import fill_from_name

_RATE = r"fs|sr|f?samp(le|ling)?(rate|freq(uency)?)(hz)?|rate"
_INTERVAL = r"dt|ts|tinterval|sampleinterval|xdelta|xinc"
_FREQUENCY = r"fc|(center|rfcarrier)freq(uency)?(hz)?|inputcenter"
_TIME = re.compile(r"(?:t|tout|tvec|time(?:vec|stamp)?)s?(|ms|us|ns)")
_SECONDS_IN = {"": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
Arrays = Mapping[str, Any]
"""Whatever has a `shape`, and gives NumPy's arrays when it is indexed."""


def variables_recording(source: Source, format: str, arrays: Arrays, options: ReadOptions) -> Recording:
    info = RecordingInfo(name=source.name, format=format, samples=None, files=source.files)
    channels = _channels(arrays)
    time, unit, times = _take_time(channels, options.channels)
    first = next(iter(channels.values()))
    longest = tuple(name for name in channels if len(channels[name]) == len(first))
    remoteness = partial(_remoteness, (options.channels or longest)[0])
    nearest = sorted(arrays, key=lambda name: (remoteness(name), not re.fullmatch(_RATE, _plain(name))))
    scalars = {name: arrays[name] for name in nearest if math.prod(arrays[name].shape) == 1}
    info.sample_rate, info.center_frequency = _stated_rate(scalars, info), _scalar(scalars, _FREQUENCY)[1]
    is_real = all(channels[name][:0].dtype.kind != "c" for name in longest)
    is_pair = is_real and are_i_and_q([_plain(name) for name in longest])
    info.channels = longest
    if is_pair and not (options.channels or options.all_channels):
        info.assumptions.append(f"{longest[0]} and {longest[1]} are I and Q; --channel reads one of them")
        options = replace(options, channels=(",".join(longest),))
    elif times is None and len(longest) > 1 and is_axis(first[:CHUNK]):
        options, times = past_axis(info, options, first[:])
    if options.all_channels and not options.channels:
        options = replace(options, channels=longest)
    recording = ColumnRecording(info, [Column(*item) for item in channels.items()], options, source.close)
    if len({len(column.values) for column in recording.columns}) > 1:
        raise InputError(f"{listed(info.selected)} differ in length; choose channels of one length")
    recording.read(0, 1)  # refuses a channel with no finite value
    if times is not None and len(times) == info.samples and not options.rate:
        recording.seconds = times - times[0]
    if time and recording.seconds is not None:
        timing = judge_times(recording.seconds)
        info.sample_rate = info.sample_rate or timing.rate
        info.assumptions.append(f"the variable {time} is the time in {unit or 'seconds'}")
        info.warnings += timing.warnings
    fill_from_name(info, source.file_name, options)
    return recording


def _channels(arrays: Arrays) -> dict[str, Values]:
    """The longest first."""
    channels: dict[str, Values] = {}
    for name, array in arrays.items():
        lengths = [length for length in array.shape if length != 1]
        if len(lengths) == 1 and lengths[0]:
            channels[name] = _along(array, 0)
        elif len(lengths) == 2 and min(lengths):
            limits.check_channels(min(lengths))
            channels |= {f"{name}.{index}": _along(array, index) for index in range(min(lengths))}
        limits.check_channels(max(len(channels), 1))
    if not channels:
        raise InputError("it holds no vector or matrix of numbers; save the samples as one")
    return dict(sorted(channels.items(), key=lambda item: -len(item[1])))


def _along(array: Any, index: int) -> Computed:
    """One line of `array`, along its longest axis."""
    time = array.shape.index(max(array.shape))

    def read(start: int, count: int) -> np.ndarray:
        place: list[int | slice] = [min(index, length - 1) for length in array.shape]
        place[time] = slice(start, start + count)
        return array[tuple(place)]

    return Computed(array.shape[time], read)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", re.split("[./]", name)[-1]).lower()


def _remoteness(channel: str, name: str) -> int:
    """A channel's own attributes describe it best, then those of its groups, and last any other."""
    holder = re.sub(r"[^./]*$", "", name)
    return -len(holder) if f"{channel}/".startswith(holder) else 1


def _take_time(channels: dict[str, Values], asked: Sequence[str]) -> tuple[str, str, np.ndarray | None]:
    """Remove the signal's vector that is named as the time. Gives its name, its unit, and it in seconds."""
    signal = next(iter(asked or [name for name in channels if not _TIME.fullmatch(_plain(name))]), "")
    for name in sorted(channels, key=partial(_remoteness, signal)) if len(channels) > 1 else ():
        if not (named := _TIME.fullmatch(_plain(name))):
            continue
        values = channels[name][:]
        if values.dtype.kind != "c" and (np.abs(values) < 1e30).all() and (values[1:] >= values[:-1]).all():
            del channels[name]
            since_1970 = (unit for unit, tick in _SECONDS_IN.items() if 1e9 < float(values[0]) * tick < 4e9)
            unit = named[1] or next(since_1970, "")
            elapsed = values - values[0] if values.dtype.itemsize == 8 else values  # floats would round it
            return name, unit, elapsed.astype(float) * _SECONDS_IN[unit]
    return "", "", None


def _scalar(scalars: Arrays, pattern: str) -> tuple[str, float | None]:
    for name, array in scalars.items():
        if (
            re.fullmatch(pattern, _plain(name))
            and (value := np.ravel(array[()])[0])
            and limits.is_number(value.item())
        ):
            return name, float(str(value))  # a single's 1e-6 stays 1e-6
    return "", None


def _stated_rate(scalars: Arrays, info: RecordingInfo) -> float | None:
    name, rate = _scalar(scalars, f"{_RATE}|{_INTERVAL}")
    if rate and not re.fullmatch(_RATE, _plain(name)):
        rate = float(f"{1 / rate:.15g}")
    if not limits.is_rate(rate):
        return None
    info.assumptions.append(f"the rate is from the variable {name}")
    return rate
