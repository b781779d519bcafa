"""Reads any recording as a logic analyzer's capture."""

import os
from collections.abc import Sequence

import numpy as np

from ....golden.errors import InputError
from ...output import PathLike
from ..logic.buses import stem_of
from ..opening.registry import open_recording
from ..reading.changes import ChangeRecording, Changes
from ..recording import ReadOptions, Recording
from .capture import Capture, levels_of, pulses_of


def wire_names(path: PathLike) -> list[str]:
    """The single channels, and then the bits of each bus from the lowest."""
    if not os.path.isfile(path) and (os.fspath(path) == "-" or os.path.exists(path)):
        raise InputError(f"{path} is not a file; save the capture, and name it")
    with open_recording(path) as recording:
        info = recording.info
    bits = [f"{stem_of(name)}[{bit}]" for name, bits in info.buses.items() for bit in bits]
    return list(dict.fromkeys([name for name in info.channels if name not in info.buses] + bits))


def read_capture(path: PathLike, names: Sequence[str], rate: float | None = None) -> Capture:
    """`rate` serves where the file states none. The first channel must show both levels."""
    with open_recording(path, ReadOptions(channels=tuple(names), all_channels=True)) as recording:
        if isinstance(recording, ChangeRecording):
            changes, end, tick = recording.changes, recording.end, recording.base.tick
            resolution = recording.base.resolution or (recording.base.rate and 1 / recording.base.rate)
        else:
            changes, end, tick = _changes(recording)
            resolution = None
        rate = recording.info.sample_rate or rate
    if tick is None:
        if not rate:
            raise InputError(f"{path} has no sample rate; give --rate")
        tick = resolution = 1 / rate
    seconds = [times * tick for times, _ in changes]
    levels = levels_of([values for _, values in changes])
    pulses = {name: pulses_of(*wire) for name, *wire in zip(names, seconds, levels, strict=True)}
    return Capture(pulses, 0, end * tick, resolution or _last_digit(np.concatenate(seconds)))


def _changes(recording: Recording) -> tuple[list[Changes], float, float | None]:
    """As a `ChangeRecording` has them, with the end and the tick."""
    kept, position = [], 0
    for chunk in recording.chunks():
        if np.iscomplexobj(chunk):
            raise InputError(f"{recording.info.name} holds I/Q samples; name a capture of the pins")
        rows = np.concatenate([[0], np.unique(np.flatnonzero(chunk[1:] != chunk[:-1]) // chunk.shape[1]) + 1])
        kept.append((position + rows, chunk[rows]))
        position += len(chunk)
    rows, values = (np.concatenate(parts) for parts in zip(*kept, strict=True))
    times = recording.times(0, position)
    if times is None or (len(times) > 1 and np.ptp(np.diff(times)) < 1e-6 * times[1]):
        return [Changes(rows, column) for column in values.T], position, None
    if (np.diff(times) < 0).any():
        raise InputError(f"the times in {recording.info.name} go backwards; export it again")
    return [Changes(times[rows], column) for column in values.T], float(times[-1]), 1


def _last_digit(times: np.ndarray) -> float:
    """The coarsest power of ten of which every time is a multiple; Saleae writes nanoseconds."""
    steps = (10.0**-digits for digits in range(9))
    return next((step for step in steps if np.allclose(np.rint(times / step) * step, times, 0, 1e-10)), 1e-9)
