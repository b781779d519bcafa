"""The spectrogram whose cells the detector judges: Hamming windows, no overlap, decibels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft

from ..compiled import compiled
from ..errors import InputError

SHORTEST_FFT = 16
LONGEST_FFT = 1 << 16
_SILENCE = np.float32(1e-30)  # powers are held between these, so that every logarithm is finite
_LOUDEST = np.float32(1e38)
_ONE = np.float32(1)
_ROOT_HALF_BITS = np.float32(0.5**0.5).view(np.int32)
_OCTAVE = np.float32(10 * np.log10(2))
_SERIES = tuple(np.float32(20 / np.log(10) / n) for n in (1, 3, 5))  # of 10 log10((1 + z) / (1 - z))


@dataclass(frozen=True)
class Spectrogram:
    """Cells run from -0.5 of the rate upwards; from 0 for a `real` signal, whose other half is a mirror."""

    size: int = 1024
    real: bool = False

    def __post_init__(self) -> None:
        if not SHORTEST_FFT <= self.size <= LONGEST_FFT or self.size % 2:
            raise InputError(
                f"--fft-size is {self.size}; give an even number from {SHORTEST_FFT} to {LONGEST_FFT:,}"
            )

    @property
    def cells(self) -> int:
        return self.size // 2 + 1 if self.real else self.size

    def edges(self, first: int, last: int) -> tuple[float, float]:
        """The outer edges of a run of cells, as fractions of the rate."""
        lowest = 0.0 if self.real else -0.5
        return max(lowest + (first - 0.5) / self.size, lowest), min(lowest + (last + 0.5) / self.size, 0.5)

    @cached_property
    def _window(self) -> np.ndarray:
        window = (np.hamming(self.size) / np.hamming(self.size).sum()).astype(np.float32)
        if self.real:
            return window
        window[1::2] *= -1  # turns the spectrum by half the rate, which puts its cells in order
        return np.repeat(window, 2)

    def decibels(self, samples: np.ndarray) -> np.ndarray:
        """One row for each whole slice of `samples`. A complex tone of amplitude 1 reads 0 dB."""
        whole = samples[: len(samples) - len(samples) % self.size]
        parts = np.ascontiguousarray(whole, np.float32 if self.real else np.complex64).view(np.float32)
        windowed = _windowed(parts.reshape(-1, len(self._window)), self._window)
        if self.real:
            spectrum = scipy.fft.rfft(windowed)
        else:
            spectrum = scipy.fft.fft(windowed.view(np.complex64), overwrite_x=True)
        return _decibels(spectrum.view(np.float32).reshape(-1)).reshape(-1, self.cells)


@compiled()
def _windowed(slices: np.ndarray, window: np.ndarray) -> np.ndarray:
    """`slices * window`, in about half of NumPy's time."""
    windowed = np.empty_like(slices)
    for row in range(slices.shape[0]):
        for n in range(slices.shape[1]):
            windowed[row, n] = slices[row, n] * window[n]
    return windowed


@compiled(error_model="numpy")
def _decibels(parts: np.ndarray) -> np.ndarray:
    """Within 0.0001 dB. A library's log10 would cost twice as much as the FFT; this series vectorises."""
    levels = np.empty(len(parts) // 2, np.float32)
    for n in range(len(levels)):
        power = parts[2 * n] * parts[2 * n] + parts[2 * n + 1] * parts[2 * n + 1] + _SILENCE
        bits = np.float32(power if power < _LOUDEST else _LOUDEST).view(np.int32)
        octaves = np.int32(bits - _ROOT_HALF_BITS) >> 23
        rest = np.int32(bits - (octaves << 23)).view(np.float32)  # between the roots of 1/2 and 2
        z = (rest - _ONE) / (rest + _ONE)
        series = z * (_SERIES[0] + z * z * (_SERIES[1] + z * z * _SERIES[2]))
        levels[n] = np.float32(np.int32(octaves)) * _OCTAVE + series
    return levels


@compiled()
def cell_bins(levels: np.ndarray, floor: np.ndarray, low: float, high: float, bins: int) -> np.ndarray:
    """The bin of each cell's level above its frequency's floor."""
    numbers = np.empty(levels.shape, np.uint8)
    start, scale, top = np.float32(low), np.float32(bins / (high - low)), np.float32(bins - 1)
    for row in range(levels.shape[0]):
        for cell in range(levels.shape[1]):
            place = (levels[row, cell] - floor[cell] - start) * scale
            place = place if place > 0 else np.float32(0)
            numbers[row, cell] = np.int32(place if place < top else top)
    return numbers
