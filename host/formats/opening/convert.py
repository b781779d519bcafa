"""Saves a recording's samples as .npy."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ....golden.errors import InputError
from ...output import PathLike, check_output, whole_file
from ...units import parse_length
from ..reading.timing import SHIFTS
from ..recording import Recording, RecordingInfo, Stretch
from .describe import read_options
from .registry import open_recording


def convert(
    path: PathLike,
    out: PathLike,
    *,
    format: str | None = None,
    rate: float | str | None = None,
    channel: str | Sequence[str] | None = None,
    start: int | str | None = None,
    count: int | str | None = None,
) -> RecordingInfo:
    """Write the samples of `path` to the .npy file `out`, and return what was written.

    I/Q is complex. Integers from raw, WAV and SigMF files are scaled to +-1, and other values are as stored.
    Several channels become the columns of one array.
    """
    check_output(out, [path], [".npy"])
    with open_recording(os.fspath(path), read_options(format, rate, channel)) as recording:
        info = recording.info
        first = parse_length(start or 0, info.sample_rate, "--start")
        length = None if count is None else parse_length(count, info.sample_rate, "--count")
        with whole_file(out, info.files) as scratch, scratch.open("wb") as file:
            written = _write_npy(file, _scaled_chunks(recording, first, length))
            if not written:
                raise InputError(
                    f"--start and --count leave no sample of {info.name}; give a stretch within it"
                )
        saved = "; the rows are saved without their times, so the period shifts there"
        return replace(
            info, samples=written, warnings=[text.replace(SHIFTS, saved) for text in info.warnings]
        )


def _scaled_chunks(recording: Recording, first: int, length: int | None) -> Iterator[np.ndarray]:
    sample_type = None if recording.info.format == "npy" else getattr(recording, "sample_type", None)
    for chunk in Stretch(recording, first, length).chunks():
        yield sample_type.scaled(chunk) if sample_type else chunk


def _write_npy(file: BinaryIO, chunks: Iterator[np.ndarray]) -> int:
    """A pipe's length is known only at its end; NumPy pads its header so that it can be rewritten then."""

    def write_header(like: np.ndarray, count: int) -> None:
        header = np.lib.format.header_data_from_array_1_0(like[:0]) | {"shape": (count, *like.shape[1:])}
        file.seek(0)
        np.lib.format.write_array_header_1_0(file, header)

    count = 0
    for chunk in map(np.ascontiguousarray, chunks):
        if not count:
            write_header(chunk, 0)
        file.write(chunk.data)
        count += len(chunk)
    if count:
        write_header(chunk, count)
    return count
