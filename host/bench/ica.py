"""What the ICA scan of a spectrogram costs, beside SciPy's FFTs alone."""

import numpy as np

from ...golden.signals.paper import D_CLEAN_SAMPLES, signal_d
from ..formats.reading.memory import ArrayRecording
from ..formats.recording import RecordingInfo, Stretch
from ..scanning.method import Execution, Request
from ..scanning.methods.ica import IcaMethod
from .figure import Measurement, cpu_seconds

_REPEATS = 15
_SLICES_A_CALL = 32  # keeps the baseline's output in the processor's cache too


def measure_ica() -> list[Measurement]:
    """The trained scan, from samples in memory to events, on WLAN with hopping Bluetooth."""
    import scipy.fft

    samples = signal_d().samples
    recording = ArrayRecording(RecordingInfo(name="signal D", format="npy", samples=len(samples)), samples)
    training = Stretch(recording, 0, D_CLEAN_SAMPLES)
    plan = IcaMethod().plan(
        Request(
            recording=recording, origin=0, training=training, training_is_clean=True, options={}, state={}
        )
    )
    size = plan.settings["fft_size"]
    slices = samples[: len(samples) - len(samples) % size].reshape(-1, size)

    def scan() -> None:
        list(plan.steps(recording, Execution()))

    def transform() -> None:
        for first in range(0, len(slices), _SLICES_A_CALL):
            scipy.fft.fft(slices[first : first + _SLICES_A_CALL])

    # Taking turns exposes both to the same load.
    seconds = np.min([(cpu_seconds(scan), cpu_seconds(transform)) for _ in range(_REPEATS)], axis=0)
    ours, ffts = (seconds * 1e9 / len(samples)).tolist()
    return [Measurement("ICA scan", ours, "ns a sample", "SciPy's complex64 FFTs", ffts)]
