"""Picks one carrier from a wide signal: a mixer and a low-pass filter."""

from functools import cache

import numpy as np

from .compiled import compiled

_PHASE_BITS = 14  # spurs lie about 6 dB a bit down
_KAISER_BETA = 6.0  # about 60 dB of stop band
_TILE = 2048


@cache
def _phasors() -> np.ndarray:
    return np.exp(-2j * np.pi * np.arange(1 << _PHASE_BITS) / (1 << _PHASE_BITS)).astype(np.complex64)


@cache
def _low_pass(bandwidth: float, taps: int) -> np.ndarray:
    response = np.sinc(bandwidth * (np.arange(taps) - taps // 2)) * np.kaiser(taps, _KAISER_BETA)
    return (response / response.sum()).astype(np.float32)


@compiled()
def _mix(
    samples: np.ndarray, phase: np.uint64, step: np.uint64, phasors: np.ndarray, out: np.ndarray
) -> None:
    for n in range(len(samples)):
        out[n] = samples[n] * phasors[phase >> np.uint64(64 - _PHASE_BITS)]
        phase += step


@compiled()
def _filter(interleaved: np.ndarray, response: np.ndarray, out: np.ndarray) -> None:
    for start in range(0, len(out), _TILE):
        tile = out[start : start + _TILE]
        for tap in range(len(response)):
            source, weight = interleaved[start + 2 * tap :], response[tap]
            for n in range(len(tile)):
                tile[n] += weight * source[n]


def pick_carrier(samples: np.ndarray, position: int, tune: float, bandwidth: float, taps: int) -> np.ndarray:
    """The band of width `bandwidth` around `tune`, moved to zero and late by half of `taps`.

    An integer phase and a direct filter make each output independent of the chunking; an FFT would not.
    """
    step = round(tune * 2**64) % 2**64
    mixed = np.zeros(taps - 1 + len(samples), np.complex64)
    samples = np.array(samples, np.complex64)
    _mix(samples, np.uint64(position * step % 2**64), np.uint64(step), _phasors(), mixed[taps - 1 :])
    out = np.zeros(len(samples), np.complex64)
    _filter(mixed.view(np.float32), _low_pass(bandwidth, taps), out.view(np.float32))
    return out
