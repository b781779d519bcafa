"""Samples for an export's test bench: generated, or the user's own."""

from typing import Any, NamedTuple

import numpy as np

from ....golden.core import WORD_END, WORD_MIN
from ....golden.cores.stages import sync_of
from ....golden.errors import InputError
from ....golden.framing import Sync
from ....golden.word_frontend import WordFrontEnd
from .design import IQ_FULL_SCALE, Loaded
from .detectors import bins_of, exported

MOST_SAMPLES = 1 << 21


class Stimulus(NamedTuple):
    samples: np.ndarray
    sync: np.ndarray
    """The level of the sync input at each."""


def generated_words(settings: Any) -> int:
    return settings.armed_from + 4 * exported(settings).fault_words(settings)


def generated_stimulus(loaded: Loaded, seed: int = 0) -> Stimulus:
    """A warm-up, a healthy stretch, a fault in the rarest bins, and two more healthy stretches.

    With sync the periods vary in length, and an early start, a late one and none at all follow.
    """
    settings, front_end, framing = loaded
    rng, count, detector = np.random.default_rng(seed), generated_words(settings), exported(settings)
    stretch = detector.fault_words(settings)
    bins = detector.bins(settings, rng, count, fault=slice(-3 * stretch, -2 * stretch))
    words = np.floor(
        settings.low + (bins + rng.random(count)) * (settings.high - settings.low) / bins_of(settings)
    )
    words[-stretch:][:2] = WORD_MIN, WORD_END - 1
    pin = np.zeros(len(words), bool)
    if sync := sync_of(settings, framing):
        words, pin = _in_periods(words, sync, rng)
    if front_end.measure == "slope":
        words = _with_slopes(words, WORD_MIN if front_end.iq_shift is None else 0)
    return Stimulus(_samples_of(words, front_end, rng), np.repeat(pin, front_end.decimate))


def _in_periods(words: np.ndarray, sync: Sync, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each period starts with an edge of both the words and the pin, and ends at rest."""
    parts = np.split(words, range(sync.shortest, len(words), sync.shortest))
    lengths = [sync.smoothing + 1, *rng.integers(sync.shortest, sync.longest + 1, len(parts))]
    lengths += [sync.shortest - 1, sync.period, sync.longest + 1, sync.lost_after + sync.smoothing + 1]
    periods = [np.resize(part, n) for part, n in zip([words, *parts, *[words] * 4], lengths, strict=True)]
    words, starts = np.concatenate(periods), np.cumsum(lengths[:-1])
    pin = np.zeros(len(words), bool)
    pin[starts] = True
    if sync.mode == "edge":
        step = -sync.hysteresis if sync.falling else sync.hysteresis
        for start in starts:
            words[max(start - sync.smoothing, 0) : start] = sync.level - step
            words[start : start + sync.smoothing] = sync.level
        for start, length in zip(starts, lengths[1:], strict=True):  # no other edge once the gate listens
            tail = words[start + max(sync.holdoff - sync.smoothing, sync.smoothing) : start + length]
            (np.maximum if sync.falling else np.minimum)(tail, sync.level - np.sign(step), out=tail)
    return words, pin ^ sync.falling


def _with_slopes(slopes: np.ndarray, least: int) -> np.ndarray:
    """Words that change by `slopes`, and jump to the middle where they would leave their range."""
    words, word = np.empty_like(slopes), 0.0
    for n, slope in enumerate(slopes.tolist()):
        words[n] = word = word + slope if least <= word + slope < WORD_END else (least + WORD_END) // 2
    return words


def _samples_of(words: np.ndarray, front_end: WordFrontEnd, rng: np.random.Generator) -> np.ndarray:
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


def checked_stimulus(given: Any, loaded: Loaded) -> Stimulus:
    """`given` is an array, or the path of a .npy file. The sync input gets an edge once a period."""
    settings, front_end, framing = loaded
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
    pin = np.zeros(len(samples), bool)
    if sync := sync_of(settings, framing):
        pin[1 :: sync.period * front_end.decimate] = True
        pin ^= sync.falling
    return Stimulus(samples.astype(np.int16), pin)
