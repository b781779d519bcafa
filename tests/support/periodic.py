"""Generated periodic I/Q signals, for checking that calibration serves more than a few recordings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kltrig.golden.errors import InputError

_Pattern = Callable[[np.random.Generator, np.ndarray, np.ndarray, float], tuple[np.ndarray, np.ndarray]]
NEIGHBOUR_AT = 0.35  # of the rate
_BANDWIDTH = 0.25  # of the rate, for noise-like signals


@dataclass(frozen=True, kw_only=True)
class PeriodicSignal:
    """A seeded signal whose strongest part has amplitude 1. The seed also draws its slots, bits or pulses."""

    kind: str
    """One of `KINDS`."""
    period: float
    periods: float
    seed: int = 0
    snr_db: float | None = 20.0
    """None for no noise."""
    idle: tuple[tuple[float, float], ...] = ()
    """Stretches, as shares of the length, in which the sender is off."""
    neighbour_db: float | None = None
    """The power of a second carrier at `NEIGHBOUR_AT`, which sends bursts at random."""

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"there is no signal {self.kind!r}; choose from {', '.join(KINDS)}")

    def generate(self) -> np.ndarray:
        """The samples, as complex64."""
        rng = np.random.default_rng(self.seed)
        count = int(self.period * self.periods)
        phase, frame = np.modf(np.arange(count) / self.period + rng.random())
        envelope, carrier = _PATTERNS[self.kind](rng, phase, frame.astype(np.int64), self.period)
        for start, end in self.idle:
            envelope[int(start * count) : int(end * count)] = 0
        samples = (envelope * carrier).astype(np.complex64)
        if self.neighbour_db is not None:
            samples += 10 ** (self.neighbour_db / 20) * _neighbour(rng, count, self.period)
        if self.snr_db is not None:
            samples += 10 ** (-self.snr_db / 20) * white_noise(rng, count)
        return samples


def white_noise(rng: np.random.Generator, count: int) -> np.ndarray:
    """Complex Gaussian noise of power 1."""
    return rng.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(0.5**0.5)


def _band_limited(noise: np.ndarray, bandwidth: float) -> np.ndarray:
    taps = np.sinc(np.arange(-24, 25) * bandwidth) * np.blackman(49)
    taps = (taps / np.linalg.norm(taps)).astype(np.float32)
    return np.convolve(noise.real, taps, "same") + 1j * np.convolve(noise.imag, taps, "same")


def _keyed(steps: np.ndarray) -> np.ndarray:
    """A carrier whose phase advances by `steps` cycles a sample."""
    angles = (2 * np.pi * (np.cumsum(steps) % 1)).astype(np.float32)
    return np.cos(angles) + 1j * np.sin(angles)


def _random_fsk(rng: np.random.Generator, count: int) -> np.ndarray:
    return _keyed(rng.choice([-1 / 16, 1 / 16], count // 4 + 1).repeat(4)[:count])


def _tdma(
    rng: np.random.Generator, phase: np.ndarray, frame: np.ndarray, period: float
) -> tuple[np.ndarray, np.ndarray]:
    """Slots at their own powers with guard gaps, holding fresh data: noise-like, or of constant envelope."""
    slots = int(rng.choice([3, 4, 6, 8]))
    levels = 10 ** (-rng.uniform(3, 9, slots) / 20) * (rng.random(slots) > 0.25)
    levels[0] = 1
    within, slot = np.modf(phase * slots)
    envelope = levels[slot.astype(np.int64)] * (within < 0.92)
    if rng.random() < 0.5:
        return envelope, _band_limited(white_noise(rng, len(phase)), _BANDWIDTH)
    return envelope, _random_fsk(rng, len(phase))


def _ook(
    rng: np.random.Generator, phase: np.ndarray, frame: np.ndarray, period: float
) -> tuple[np.ndarray, np.ndarray]:
    """A remote control: one code word in long and short pulses, then a pause."""
    bits = rng.integers(2, size=int(np.clip(period // 40, 6, 24)))
    within, bit = np.modf(phase * len(bits) / rng.uniform(0.5, 0.85))
    widths = np.append(np.where(bits, 0.75, 0.25), 0)[np.minimum(bit.astype(np.int64), len(bits))]
    return (within < widths).astype(np.float64), _keyed(np.full(len(phase), rng.uniform(-0.05, 0.05)))


def _fsk(
    rng: np.random.Generator, phase: np.ndarray, frame: np.ndarray, period: float, duty: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Two tones with no gap: a fixed header, then fresh data."""
    symbols = int(period // max(4, period // 4096))
    bits = rng.integers(2, size=(frame[-1] + 1, symbols), dtype=np.int8)
    bits[:, : symbols // 3] = bits[0, : symbols // 3]
    steps = (bits[frame, (phase * symbols).astype(np.int64)] - 0.5) / 8
    return (phase < duty).astype(np.float64), _keyed(steps)


def _fsk_bursts(
    rng: np.random.Generator, phase: np.ndarray, frame: np.ndarray, period: float
) -> tuple[np.ndarray, np.ndarray]:
    return _fsk(rng, phase, frame, period, rng.uniform(0.3, 0.7))


def _pulsed(
    rng: np.random.Generator, phase: np.ndarray, frame: np.ndarray, period: float
) -> tuple[np.ndarray, np.ndarray]:
    """A radar: one pulse a period, for 0.2 to 10 % of it."""
    duty = max(10 ** rng.uniform(-2.7, -1), 8 / period)
    return (phase < duty).astype(np.float64), _keyed(np.where(phase < duty, (phase / duty - 0.5) / 8, 0))


def _beacon(
    rng: np.random.Generator, phase: np.ndarray, frame: np.ndarray, period: float
) -> tuple[np.ndarray, np.ndarray]:
    """A time signal: each period starts with a dip, whose length is a random bit."""
    dips = rng.choice([0.1, 0.2], frame[-1] + 1)[frame]
    return np.where(phase < dips, 0.15, 1.0), _keyed(np.full(len(phase), rng.uniform(0.01, 0.05)))


def _neighbour(rng: np.random.Generator, count: int, period: float) -> np.ndarray:
    """On for about a quarter of the time, in bursts of about a third of a period."""
    lengths = rng.exponential([period, period / 3], (int(count / period * 2) + 8, 2))
    on = np.searchsorted(np.cumsum(lengths), np.arange(count)) % 2 == 1
    return _band_limited(on * white_noise(rng, count), 0.1) * _keyed(np.full(count, NEIGHBOUR_AT))


_PATTERNS: dict[str, _Pattern] = {
    "tdma": _tdma,
    "ook": _ook,
    "fsk": _fsk,
    "fsk-bursts": _fsk_bursts,
    "pulsed": _pulsed,
    "beacon": _beacon,
}
KINDS = tuple(_PATTERNS)
