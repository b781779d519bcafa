"""The interface that every reader offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Self

import numpy as np

CHUNK = 1 << 20


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user said about a file."""

    format: str | None = None
    rate: float | None = None
    channels: tuple[str, ...] = ()
    """The channels to read, by name. By default the first."""
    all_channels: bool = False
    """Read rows of shape (samples, channels): the named channels, or all of them where none is named."""


@dataclass(kw_only=True)
class RecordingInfo:
    name: str
    format: str
    samples: int | None
    """None for a pipe."""
    sample_rate: float | None = None
    center_frequency: float | None = None
    start_time: datetime | None = None
    """The wall clock at the first sample; naive where the file names no zone."""
    channels: tuple[str, ...] = ("0",)
    """Every channel in the file."""
    selected: tuple[str, ...] = ("0",)
    """The channels that `read` returns."""
    buses: dict[str, range] = field(default_factory=dict)
    """The numbers of the bits, lowest first, of each channel that is a bus."""
    files: tuple[Path, ...] = ()
    """Every file that is read, so that no output replaces one."""
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Reading may add more."""


class Recording(ABC):
    """Samples, by position.

    I/Q comes as complex numbers, with integers scaled to +-1. Real integers stay codes, and other values
    come as stored. No sample is NaN or infinite. Arrays have one dimension unless `all_channels` was asked.
    """

    info: RecordingInfo

    @abstractmethod
    def read(self, start: int, count: int) -> np.ndarray:
        """`count` samples, fewer only at the end. Safe from several threads.

        On a pipe this looks ahead without consuming, so it reaches only what `chunks` has not yet passed.
        """

    def chunks(self, size: int = CHUNK, start: int = 0) -> Iterator[np.ndarray]:
        """Every sample from `start` on. A pipe yields what has arrived without waiting for a full chunk."""
        while len(chunk := self.read(start, size)):
            yield chunk
            start += len(chunk)

    def times(self, start: int, count: int) -> np.ndarray | None:
        """Seconds from the first sample, where the file stamps each one."""
        return None

    def codebook(self) -> np.ndarray | None:
        """Where a sample is stored in two bytes: the sample for each of the 65,536 codes."""
        return None

    def read_codes(self, start: int, count: int) -> np.ndarray:
        """As `read`, but uint16 indices into the codebook."""
        raise TypeError(f"{self.info.format} has no codebook")

    def close(self) -> None:  # noqa: B027 - most readers hold nothing open
        """Release files and scratch space."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Stretch(Recording):
    """Part of another recording, with positions counted from its own start."""

    def __init__(self, whole: Recording, start: int = 0, count: int | None = None) -> None:
        self._whole, self._start, self._count = whole, start, count
        samples = whole.info.samples
        if samples is not None:
            left = max(samples - start, 0)
            samples = self._count = left if count is None else min(count, left)
        self.info = replace(whole.info, samples=samples)

    def _within(self, start: int, count: int) -> tuple[int, int]:
        return self._start + start, count if self._count is None else max(min(count, self._count - start), 0)

    def read(self, start: int, count: int) -> np.ndarray:
        return self._whole.read(*self._within(start, count))

    def chunks(self, size: int = CHUNK, start: int = 0) -> Iterator[np.ndarray]:
        for chunk in self._whole.chunks(size, self._start + start):
            if count := self._within(start, len(chunk))[1]:
                yield chunk[:count]
            start += len(chunk)
            if self._count is not None and start >= self._count:
                return

    def times(self, start: int, count: int) -> np.ndarray | None:
        return self._whole.times(*self._within(start, count))

    def codebook(self) -> np.ndarray | None:
        return self._whole.codebook()

    def read_codes(self, start: int, count: int) -> np.ndarray:
        return self._whole.read_codes(*self._within(start, count))

    def close(self) -> None:
        self._whole.close()
