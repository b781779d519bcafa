"""Makes a recording of the rows that a log's reader has gathered."""

import numpy as np

from ..reading import limits
from ..reading.channels import as_samples, select_channels
from ..reading.memory import ArrayRecording
from ..recording import ReadOptions, Recording, RecordingInfo


def stamped_recording(
    info: RecordingInfo, options: ReadOptions, rows: np.ndarray, seconds: np.ndarray | None
) -> Recording:
    """`rows` has a column for each of `info.channels`; the rate is that of the usual step."""
    chosen = select_channels(info, options)
    if seconds is not None:
        seconds = seconds - seconds[0]
        steps = np.diff(seconds)
        if (steps > 0).any() and limits.is_rate(rate := 1 / float(np.median(steps[steps > 0]))):
            info.sample_rate = rate
    if chosen != list(range(rows.shape[1])):
        rows = rows[:, chosen]
    return ArrayRecording(info, as_samples(rows, options.all_channels), seconds)
