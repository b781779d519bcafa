"""Generated waveforms whose period or level wanders, with known faults: mains, pulses and a keyed carrier."""

from typing import NamedTuple

import numpy as np

from ..series.labels import Span

_CLEAN_PERIODS = 20  # at the start, so that any trigger has armed before the first fault
_MAINS_HZ = 50
_PULSE_SHARE = 0.3
_PULSE_EDGE = 0.004  # of the period


class Waveform(NamedTuple):
    samples: np.ndarray
    period: float
    """The usual one, in samples."""
    faults: list[Span]
    pin: np.ndarray | None = None
    """A sync pin's level at each sample. It rises where a period starts."""


def _fault_periods(periods: int, faults: int, random: np.random.Generator) -> np.ndarray:
    """One in each equal share of the signal, at least half a share apart."""
    share = (periods - _CLEAN_PERIODS) / max(faults, 1)
    return (_CLEAN_PERIODS + (np.arange(faults) + random.uniform(0.2, 0.7, faults)) * share).astype(int)


def _spans(phase: np.ndarray, starts: np.ndarray, length: float) -> list[Span]:
    """`phase` counts periods at each sample, as do `starts` and `length`."""
    firsts, ends = np.searchsorted(phase, [starts, starts + length])
    return [(int(first), int(end) - 1) for first, end in zip(firsts, ends, strict=True)]


def mains(
    samples_per_cycle: float = 256,
    *,
    cycles: int = 4000,
    sags: int = 15,
    depth: float = 0.1,
    wander_hz: float = 0.1,
    noise: float = 0.003,
    seed: int = 0,
) -> Waveform:
    """50 Hz of peak 1, with 2 % of third and 3 % of fifth harmonic. A sag lasts a cycle, from any phase."""
    random = np.random.default_rng(seed)
    nominal = np.arange(round(cycles * samples_per_cycle)) / samples_per_cycle
    swing = np.sin(2 * np.pi * (nominal / random.uniform(600, 1500) + random.uniform()))
    phase = random.uniform() + np.cumsum(1 + wander_hz / _MAINS_HZ * swing) / samples_per_cycle
    angle = 2 * np.pi * phase
    volts = np.sin(angle) + 0.02 * np.sin(3 * angle + 0.5) + 0.03 * np.sin(5 * angle + 2)
    faults = _spans(phase, _fault_periods(cycles, sags, random) + random.uniform(size=sags), 1)
    for first, last in faults:
        volts[first : last + 1] *= 1 - depth
    volts += random.normal(0, noise, len(volts))
    return Waveform(volts.astype(np.float32), samples_per_cycle, faults, phase % 1 < 0.5)


def pulse_train(
    period: float = 2000,
    *,
    periods: int = 1000,
    notches: int = 20,
    notch: float = 0.01,
    ramp: float = 0.0,
    jitter: float = 0.0,
    noise: float = 0.02,
    seed: int = 0,
) -> Waveform:
    """Pulses from 0 to 1 that fill 30 % of each period. A notch drops one to 0 for `notch` of a period.

    The speed rises by `ramp` from start to end, and each period's length deviates by `jitter`, as an RMS.
    """
    random = np.random.default_rng(seed)
    lengths = period / np.linspace(1, 1 + ramp, periods) * random.normal(1, jitter, periods)
    starts = np.concatenate([[0], np.cumsum(lengths)])
    phase = np.interp(np.arange(int(period / 2), int(starts[-1])), starts, np.arange(periods + 1))
    place = phase % 1
    levels = np.clip(np.minimum(place, _PULSE_SHARE - place) / _PULSE_EDGE, 0, 1)
    within = random.uniform(0.1 * _PULSE_SHARE, 0.9 * _PULSE_SHARE - notch, notches)
    faults = _spans(phase, _fault_periods(periods, notches, random) + within, notch)
    for first, last in faults:
        levels[first : last + 1] = 0
    levels += random.normal(0, noise, len(levels))
    return Waveform(levels.astype(np.float32), float(lengths.mean()), faults, place < 0.1)


def keyed_carrier(
    period: int = 8000,
    *,
    periods: int = 200,
    drift: float = 0.05,
    level: float = 1.0,
    noise: float = 0.003,
    seed: int = 0,
) -> Waveform:
    """I/Q of a remote control that repeats one word of 24 bits and a pause. It has no fault.

    Its level wanders over a span of `drift`, from one extreme to the other in about ten periods.
    """
    random = np.random.default_rng(seed)
    chips = np.concatenate([*([1, 1, 1, 0] if bit else [1, 0, 0, 0] for bit in random.integers(2, size=24))])
    chips = np.pad(chips, (0, 32))
    position = np.arange(period * periods)
    keying = chips[position % period * len(chips) // period]
    swing = np.sin(2 * np.pi * (position / period / random.uniform(15, 25) + random.uniform()))
    carrier = level * (1 + drift / 2 * swing) * np.exp(2j * np.pi * random.uniform(-0.1, 0.1) * position)
    hiss = random.normal(0, noise, (len(position), 2)) @ [1, 1j]
    return Waveform((keying * carrier + hiss).astype(np.complex64), period, [])
