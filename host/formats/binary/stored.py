"""Samples that lie frame after frame, as in raw, WAV, SigMF and .npy files."""

from collections.abc import Callable

import numpy as np

from ....golden.errors import InputError
from ..reading.channels import as_samples, select_channels
from ..reading.missing import Mender, counted
from ..reading.source import BLOCK_BYTES, Spans, read_array
from ..recording import ReadOptions, Recording, RecordingInfo
from ..sample_types import SampleType


class StoredRecording(Recording):
    """Reads by position, so its memory does not depend on the file's size.

    A frame holds one sample of each of `info.channels`.
    """

    def __init__(
        self,
        info: RecordingInfo,
        data: Spans,
        sample_type: SampleType,
        options: ReadOptions,
        close: Callable[[], None],
    ) -> None:
        self.info, self.data, self.sample_type, self._close = info, data, sample_type, close
        self._frame = sample_type.size * len(info.channels)
        self._count, spare = divmod(data.size, self._frame)
        if not self._count:
            raise InputError(f"it holds no whole sample, only {counted(data.size, 'byte')} of data")
        if spare:
            info.warnings.append(cut_off_warning(spare))
        info.samples = self._count
        self._chosen, self._as_rows = select_channels(info, options), options.all_channels
        self._mender = Mender(info.warnings)

    def _stored(self, start: int, count: int) -> np.ndarray:
        """The chosen channels' bytes."""
        count = max(min(count, self._count - start), 0)
        if len(self.info.channels) == 1 and len(self._chosen) == 1:
            return self._frames(start, count)
        size, step = self.sample_type.size, max(BLOCK_BYTES // self._frame, 1)
        chosen = np.empty((count, len(self._chosen)), f"V{size}")
        for done in range(0, count, step):
            frames = self._frames(start + done, min(step, count - done)).view(chosen.dtype)
            chosen[done : done + step] = frames.reshape(-1, len(self.info.channels))[:, self._chosen]
        return chosen.ravel().view(np.uint8)

    def _frames(self, start: int, count: int) -> np.ndarray:
        stored = read_array(self.data, min(start, self._count) * self._frame, count * self._frame)
        if len(stored) < count * self._frame:
            raise InputError(f"{self.info.name} shrank while it was being read; let its writer finish")
        return stored

    def _rows(self, start: int, count: int) -> np.ndarray:
        return self.sample_type.decode(self._stored(start, count)).reshape(-1, len(self._chosen))

    def read(self, start: int, count: int) -> np.ndarray:
        if self.sample_type.component.kind == "f":
            rows = self._mender.mend_at(self._rows, start, count)
        else:
            rows = self._rows(start, count)
        if len(self._chosen) > 1 and not self._as_rows:
            rows = self.sample_type.scaled(rows)
        return as_samples(rows, self._as_rows)

    def codebook(self) -> np.ndarray | None:
        is_one_channel = len(self._chosen) == 1 and not self._as_rows
        if self.sample_type.size != 2 or self.sample_type.component.kind == "f" or not is_one_channel:
            return None
        return self.sample_type.decode(np.arange(1 << 16, dtype=np.uint16).view(np.uint8))

    def read_codes(self, start: int, count: int) -> np.ndarray:
        if self.sample_type.size != 2:
            return super().read_codes(start, count)
        return self._stored(start, count).view(np.uint16)

    def close(self) -> None:
        self._close()


def cut_off_warning(spare: int) -> str:
    return f"the data is cut off in mid-sample; it is read up to there, leaving {counted(spare, 'byte')}"
