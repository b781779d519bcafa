"""Samples that arrive through a pipe, frame after frame."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..reading.channels import as_samples, select_channels
from ..reading.missing import Mender
from ..reading.piped import Arrival, PipedRecording
from ..recording import ReadOptions, RecordingInfo
from ..sample_types import SampleType
from .stored import cut_off_warning


class PipedSamples(PipedRecording):
    def __init__(
        self,
        info: RecordingInfo,
        blocks: Iterable[bytes],
        sample_type: SampleType,
        options: ReadOptions,
        close: Callable[[], None],
    ) -> None:
        self.info, self.sample_type = info, sample_type
        super().__init__(info, self._decoded(blocks, select_channels(info, options), options), close)

    def _decoded(self, blocks: Iterable[bytes], chosen: list[int], options: ReadOptions) -> Iterator[Arrival]:
        mender, position, spare, channels = Mender(self.info.warnings), 0, b"", len(self.info.channels)
        for block in blocks:
            block = spare + block
            whole = len(block) - len(block) % (self.sample_type.size * channels)
            spare = block[whole:]
            rows = self.sample_type.decode(np.frombuffer(block, np.uint8, whole).copy()).reshape(-1, channels)
            if chosen != list(range(channels)):
                rows = rows[:, chosen]
            if len(chosen) > 1 and not options.all_channels:
                rows = self.sample_type.scaled(rows)
            mender.mend_next(rows, position)
            position += len(rows)
            yield as_samples(rows, options.all_channels), None
        if spare:
            self.info.warnings.append(cut_off_warning(len(spare)))
