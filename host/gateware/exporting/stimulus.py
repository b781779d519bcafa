"""Samples for an export's test bench: generated, or the user's own."""

from typing import Any

import numpy as np

from ....golden.core import WORD_END, WORD_MIN
from ....golden.errors import InputError
from ....golden.word_frontend import WordFrontEnd
from .design import IQ_FULL_SCALE
from .detectors import exported

MOST_SAMPLES = 1 << 21


def generated_words(settings: Any) -> int:
    return settings.armed_from + 4 * exported(settings).fault_words(settings)


def generated_samples(settings: Any, front_end: WordFrontEnd, seed: int = 0) -> np.ndarray:
    """A warm-up, a healthy stretch, a fault in the rarest bins, and two more healthy stretches."""
    rng, count, detector = np.random.default_rng(seed), generated_words(settings), exported(settings)
    stretch = detector.fault_words(settings)
    bins = detector.bins(settings, rng, count, fault=slice(-3 * stretch, -2 * stretch))
    words = np.floor(
        settings.low + (bins + rng.random(count)) * (settings.high - settings.low) / settings.bins
    )
    words[-stretch:][:2] = WORD_MIN, WORD_END - 1

    samples = np.repeat(words, front_end.decimate)
    if front_end.decimate > 1:
        samples += rng.integers(-3, 4, len(samples))
    if front_end.iq_shift is not None:
        points = (
            (np.abs(samples) + 0.5)
            * (1 << front_end.iq_shift)
            * np.exp(2j * np.pi * rng.random(len(samples)))
        )
        return np.clip(np.c_[points.real, points.imag], -IQ_FULL_SCALE, IQ_FULL_SCALE - 1).astype(np.int16)
    if front_end.measure == "amplitude":
        samples *= rng.choice([-1, 1], len(samples))
    return np.clip(samples, WORD_MIN, WORD_END - 1).astype(np.int16)


def checked_samples(given: Any, settings: Any, front_end: WordFrontEnd) -> np.ndarray:
    """`given` is an array, or the path of a .npy file."""
    if not isinstance(given, np.ndarray | list):
        try:
            given = np.lib.format.open_memmap(given, mode="r")
        except (OSError, ValueError, EOFError) as error:
            raise InputError(
                f"cannot read --vectors {given} ({error}); give a .npy file of integers"
            ) from error
    samples, iq = np.asarray(given), front_end.iq_shift is not None
    end = IQ_FULL_SCALE if iq else WORD_END
    wanted = f"{'rows of I and Q' if iq else 'one row of samples'}, as integers from {-end} to {end - 1}"
    if samples.dtype.kind not in "iu" or samples.ndim == 0 or samples.shape[1:] != ((2,) if iq else ()):
        raise InputError(f"--vectors holds {samples.dtype} of shape {samples.shape}; give {wanted}")
    least = (settings.armed_from + 1) * front_end.decimate
    if not least <= len(samples) <= MOST_SAMPLES:
        raise InputError(
            f"--vectors has {len(samples):,} samples; give at least {least:,}, which is the warm-up, "
            f"and at most {MOST_SAMPLES:,}"
        )
    if samples.min() < -end or samples.max() >= end:
        raise InputError(f"--vectors runs from {samples.min()} to {samples.max()}; give {wanted}")
    return samples.astype(np.int16)
