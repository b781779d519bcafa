"""From samples to the 12-bit words that the detector sees: tune, measure, decimate, quantise."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .core import WORD_BITS, WORD_END, WORD_MIN
from .errors import InputError

MEASURES = ("value", "amplitude", "power", "db", "frequency", "slope")
DECIMATE_MODES = ("mean", "pick")
MOST_DECIMATION = 1 << 20
NARROWEST_BANDWIDTH = 1 / 2048
_TAPS_PER_BANDWIDTH = 8
_SILENCE = 1e-30  # the power that stands in for zero, so that its logarithm is finite


@dataclass(frozen=True)
class FrontEnd:
    """Makes one value of every `decimate` samples. `tune` and `bandwidth` are fractions of the rate.

    A value depends only on its own block, the `history` samples before it and its position, so any
    cutting of a signal gives the same bits.
    """

    measure: str = "value"
    decimate: int = 1
    decimate_mode: str = "mean"
    tune: float | None = None
    bandwidth: float | None = None

    def __post_init__(self) -> None:
        if self.measure not in MEASURES:
            raise InputError(f"there is no measure {self.measure!r}; choose from {', '.join(MEASURES)}")
        if self.decimate_mode not in DECIMATE_MODES:
            raise InputError(f"there is no decimation mode {self.decimate_mode!r}; choose mean or pick")
        if not 1 <= self.decimate <= MOST_DECIMATION:
            raise InputError(f"--decimate is {self.decimate}; give 1 to {MOST_DECIMATION:,}")
        if self.tune is not None and self.bandwidth is None:
            raise InputError("--tune picks a carrier only with a filter; give its --bandwidth too")
        if self.tune is not None and abs(self.tune) > 0.5:
            raise InputError("--tune is outside the recording; give at most half the sample rate either way")
        if self.bandwidth is not None and not NARROWEST_BANDWIDTH <= self.bandwidth <= 1:
            raise InputError(
                f"--bandwidth must be from 1/{1 / NARROWEST_BANDWIDTH:.0f} of the sample rate to all of it"
            )

    @property
    def history(self) -> int:
        """How many earlier samples a value depends on."""
        return self._filter_history + {"frequency": 1, "slope": self.decimate}.get(self.measure, 0)

    @property
    def band(self) -> tuple[float, float] | None:
        centre = self.tune or 0.0
        return (centre - self.bandwidth / 2, centre + self.bandwidth / 2) if self.bandwidth else None

    @property
    def _filter_history(self) -> int:
        return 0 if self.bandwidth is None else 2 * math.ceil(_TAPS_PER_BANDWIDTH / self.bandwidth / 2)

    def values(self, samples: np.ndarray, position: int = 0) -> np.ndarray:
        """The values of a stretch that starts at sample `position`, with silence assumed before it."""
        return self.decimated(self.measured(samples, position))

    def measured(self, samples: np.ndarray, position: int = 0) -> np.ndarray:
        """One value a sample. Integer codes stay integers under `value`, `amplitude` and `slope`.

        The slope is the change of the value, or of I/Q's amplitude, over one block; 0 in the first block.
        """
        samples = np.asarray(samples)
        if self.measure == "slope":
            iq = np.iscomplexobj(samples) or self.bandwidth is not None
            levels = replace(self, measure="amplitude" if iq else "value").measured(samples, position)
            slopes = np.zeros_like(levels)
            np.subtract(levels[self.decimate :], levels[: -self.decimate], out=slopes[self.decimate :])
            return slopes
        if self.bandwidth is not None:
            from .tuner import pick_carrier

            taps = self._filter_history + 1
            samples = pick_carrier(samples, position, self.tune or 0.0, self.bandwidth, taps)
        if np.iscomplexobj(samples):
            return self._measure_iq(samples)
        if self.measure == "frequency":
            raise InputError("--measure frequency needs I/Q; on real samples add --tune and --bandwidth")
        if self.measure in ("power", "db"):
            return self._from_power(np.square(samples, dtype=np.float64))
        values = samples.astype(np.int64 if samples.dtype.kind in "iub" else np.float64)
        return np.abs(values, out=values) if self.measure == "amplitude" else values

    def _measure_iq(self, samples: np.ndarray) -> np.ndarray:
        if self.measure == "value":
            raise InputError("I/Q has no single value; use --measure amplitude, power, db or frequency")
        i, q = samples.real.astype(np.float64), samples.imag.astype(np.float64)
        if self.measure == "frequency":
            # Spelt out, because a complex product may round differently at the end of an array.
            angles = np.zeros(len(samples))
            angles[1:] = np.arctan2(
                q[1:] * i[:-1] - i[1:] * q[:-1] + 0.0, i[1:] * i[:-1] + q[1:] * q[:-1] + 0.0
            )
            return angles
        i *= i
        q *= q
        i += q
        return self._from_power(i)

    def _from_power(self, power: np.ndarray) -> np.ndarray:
        if self.measure == "db":
            return 10 * np.log10(np.maximum(power, _SILENCE))
        return np.sqrt(power, out=power) if self.measure == "amplitude" else power

    def decimated(self, values: np.ndarray) -> np.ndarray:
        """One value for each whole block; the mean of codes is floored."""
        if self.decimate == 1:
            return values
        blocks = values[: len(values) - len(values) % self.decimate].reshape(-1, self.decimate)
        if self.decimate_mode == "pick":
            return blocks[:, 0]
        sums = blocks.sum(axis=1)
        return sums // self.decimate if values.dtype.kind in "iu" else sums / self.decimate

    def words_in(self, length: int) -> int:
        """A length in input samples as words, rounded half up."""
        return (2 * length + self.decimate) // (2 * self.decimate)


def fits_codes(low: float, high: float) -> bool:
    """Whether a range can be one of 12-bit codes."""
    return low == int(low) and high == int(high) and low >= WORD_MIN and high <= WORD_END


@dataclass(frozen=True)
class Quantiser:
    """Turns values in the range [low, high) into words. With `codes` the values are the words already."""

    low: float
    high: float
    codes: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.high - self.low < math.inf:
            raise InputError(f"the range {self.low:g}:{self.high:g} is empty; its low end must be the lower")

    @classmethod
    def for_values(cls, values: np.ndarray, low: float, high: float) -> "Quantiser":
        """Only the type of `values` matters: integers in a whole-number range that fits a word are codes."""
        return cls(low, high, values.dtype.kind in "iu" and fits_codes(low, high))

    @property
    def word_range(self) -> tuple[int, int]:
        """The range as `low` and `high` of the detector's settings."""
        return (int(self.low), int(self.high)) if self.codes else (WORD_MIN, WORD_END)

    def words(self, values: np.ndarray) -> np.ndarray:
        if self.codes:
            return np.clip(values, WORD_MIN, WORD_END - 1).astype(np.int16)
        with np.errstate(over="ignore"):
            scaled = np.subtract(values, self.low, dtype=np.float64)
            scaled *= 1 << WORD_BITS
            scaled /= self.high - self.low
        words = np.clip(scaled, 0, (1 << WORD_BITS) - 1, out=scaled).astype(np.int16)
        words += WORD_MIN
        return words


class ValueStream:
    """A front end for a signal that comes in chunks, starting at sample `position`."""

    def __init__(self, front_end: FrontEnd, position: int = 0) -> None:
        self._front_end = front_end
        self._position = position
        self._earlier_samples = np.empty(0)
        self._part_block = np.empty(0)

    def update(self, samples: np.ndarray) -> np.ndarray:
        kept, new = len(self._earlier_samples), len(samples)
        if kept:
            samples = np.concatenate([self._earlier_samples, samples])
        values = self._front_end.measured(samples, self._position - kept)[kept:]
        self._earlier_samples = samples[max(len(samples) - self._front_end.history, 0) :].copy()
        self._position += new
        return self.decimate(values)

    def decimate(self, values: np.ndarray) -> np.ndarray:
        """As `update`, for values that are measured already."""
        if len(self._part_block):
            values = np.concatenate([self._part_block, values])
        self._part_block = values[len(values) - len(values) % self._front_end.decimate :].copy()
        return self._front_end.decimated(values)
