"""Settings of the KL trigger, in words, and the upper limits that a build fixes."""

import math
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar, Protocol

import numpy as np

from ..arithmetic import ceil_div, power_of_two_from
from ..core import SCORE_BITS, WORD_END, WORD_MIN, CoreSettings, Field
from ..errors import InputError, require_whole

if TYPE_CHECKING:
    from .model import KlModel

LOG_FRACTION_BITS = 13
BIN_SHIFT = 24  # the shortest reciprocal that bins every word of every range exactly
MOST_BINS = 256
MOST_REFERENCES = 8
LONGEST_WINDOW = 1 << 22
LONGEST_DELAY = 1 << 28  # the scan holds references * period bin numbers, a byte each

BINNER_FIELDS = (
    Field("low", "lowest word of the range, in two's complement", signed=True),
    Field("high", "first word above the range, in two's complement", signed=True),
    Field("bin_scale", f"ceil(bins * 2^{BIN_SHIFT} / (high - low))"),
)
THRESHOLD = Field(
    "threshold", f"floor(bits * (2 * window + bins) * 2^{LOG_FRACTION_BITS})", SCORE_BITS, live=True
)
# Their names make the `core_layout` checksum, so one more would lock out every bitstream in the field.
_FIELDS = (
    Field("period", "in words"),
    Field("window", "in words, from 2 to the period"),
    Field("bins", "bins in use"),
    Field("references", "earlier periods to compare with"),
    *BINNER_FIELDS,
    THRESHOLD,
)


def log_table(window: int) -> np.ndarray:
    """L(c) = round(2^13 * log2(2c + 1)) for every count c that the window can hold."""
    return np.rint(np.log2(2.0 * np.arange(window + 1) + 1) * (1 << LOG_FRACTION_BITS)).astype(np.int64)


class Scoring(CoreSettings, Protocol):
    """What the settings of the score at every word share with those of the score once a hop."""

    @property
    def period(self) -> float: ...
    @property
    def window(self) -> int: ...
    @property
    def bins(self) -> int: ...
    @property
    def references(self) -> int: ...
    @property
    def low(self) -> int: ...
    @property
    def high(self) -> int: ...
    @property
    def threshold_score(self) -> int: ...
    @property
    def armed_from(self) -> int: ...
    @property
    def history(self) -> int: ...
    def bin_of(self, words: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True, kw_only=True)
class KlSettings:
    """Everything that fixes the trigger's output. Lengths count words; `low` and `high` are words too."""

    period: int
    window: int
    threshold: float
    """In bits."""
    bins: int = 32
    references: int = 1
    low: int = WORD_MIN
    high: int = WORD_END
    """The first word above the binned range."""
    event_gap: int = -1
    """Quiet words that still join two runs into one event. By default the window."""

    def __post_init__(self) -> None:
        require_whole("references", self.references, 1, MOST_REFERENCES)
        require_whole("the period", self.period, 2, LONGEST_DELAY // self.references)
        require_whole("the window", self.window, 2, LONGEST_WINDOW)
        if self.window > self.period:
            raise InputError(
                f"the window ({self.window:,}) is longer than the period ({self.period:,}); "
                f"use a window from 2 to {self.period:,}"
            )
        require_whole("bins", self.bins, 2, MOST_BINS)
        require_whole("the low end of the range", self.low, WORD_MIN, WORD_END - 1)
        require_whole("the high end of the range", self.high, self.low + 1, WORD_END)
        if not (math.isfinite(self.threshold) and self.threshold >= 0):
            raise InputError(f"the threshold is {self.threshold}; give 0 bits or more")
        if self.event_gap == -1:
            object.__setattr__(self, "event_gap", self.window)
        require_whole("the event gap", self.event_gap, 0, 1 << 48)
        for name in (f.name for f in fields(self) if f.name != "threshold"):
            object.__setattr__(self, name, int(getattr(self, name)))  # NumPy integers would overflow

    @property
    def score_scale(self) -> int:
        """The integer score S over this is the divergence in bits."""
        return (2 * self.window + self.bins) << LOG_FRACTION_BITS

    @property
    def threshold_score(self) -> int:
        """The trigger fires where S exceeds this."""
        return min(math.floor(Fraction(float(self.threshold)) * self.score_scale), (1 << SCORE_BITS - 1) - 1)

    @property
    def armed_from(self) -> int:
        """The first word that is judged."""
        return self.references * self.period + self.window - 1

    @property
    def history(self) -> int:
        """How many earlier words a score depends on."""
        return self.armed_from

    @property
    def bin_scale(self) -> int:
        """A word's bin is its clamped offset from `low` times this, shifted down by `BIN_SHIFT`."""
        return ceil_div(self.bins << BIN_SHIFT, self.high - self.low)

    def bin_of(self, words: np.ndarray) -> np.ndarray:
        offsets = np.asarray(words).astype(np.int32) - self.low
        return np.clip(offsets * self.bins // (self.high - self.low), 0, self.bins - 1).astype(np.uint8)

    def model(self) -> "KlModel":
        from .model import KlModel

        return KlModel(self)

    def core_values(self) -> dict[str, int]:
        values = {field.name: getattr(self, field.name) for field in _FIELDS}
        return values | {"threshold": self.threshold_score}


@dataclass(frozen=True, kw_only=True)
class KlLimits:
    """What a build fixes. Within these every setting can change at run time."""

    max_period: int
    max_window: int = 1024
    max_bins: int = 32
    max_references: int = 2

    settings_type: ClassVar[type] = KlSettings

    def __post_init__(self) -> None:
        require_whole("--max-references", self.max_references, 1, MOST_REFERENCES)
        require_whole("--max-period", self.max_period, 2, LONGEST_DELAY // self.max_references)
        require_whole("--max-window", self.max_window, 2, LONGEST_WINDOW)
        require_whole("--max-bins", self.max_bins, 2, MOST_BINS)

    @classmethod
    def tight(cls, settings: KlSettings) -> "KlLimits":
        """The smallest build that serves `settings`."""
        return cls(
            max_period=settings.period,
            max_window=settings.window,
            max_bins=settings.bins,
            max_references=settings.references,
        )

    @classmethod
    def shared(cls, settings: KlSettings) -> "KlLimits":
        if settings.period > LONGEST_DELAY >> 4:
            return cls.tight(settings)
        return cls(
            max_period=max(1 << 15, power_of_two_from(settings.period)),
            max_window=max(1024, power_of_two_from(settings.window)),
            max_bins=max(32, power_of_two_from(settings.bins)),
            max_references=max(2, settings.references),
        )

    @property
    def fields(self) -> tuple[Field, ...]:
        return _FIELDS

    def neutral_settings(self) -> KlSettings:
        return KlSettings(period=2, window=2, bins=2, threshold=0)

    def check(self, settings: KlSettings) -> None:
        for name in ("period", "window", "bins", "references"):
            value, limit = getattr(settings, name), getattr(self, f"max_{name}")
            if value > limit:
                raise InputError(
                    f"{name} {value:,} is above this build's limit of {limit:,}; "
                    f"use at most {limit:,}, or build with --max-{name} {value}"
                )
