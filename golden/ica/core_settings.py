"""Settings of the information content core, in words, and its number formats."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..arithmetic import ceil_div
from ..core import SCORE_BITS, WORD_END, WORD_MIN, Field
from ..errors import InputError, require_whole
from ..kl.settings import BIN_SHIFT, BINNER_FIELDS
from .settings import MOST_TRAINING, IcaSettings

if TYPE_CHECKING:
    from .model import IcaModel

COUNT_BITS = 24
HALVE_AT = 1 << COUNT_BITS - 1
MANTISSA_BITS = 9
LOG_FRACTION_BITS = 12
LONGEST_CORE_CLUSTER = 8
FEWEST_COUNTERS = 32


def mantissa_logs() -> np.ndarray:
    """round(2^12 * log2(1 + m / 2^9)) for the nine bits m that follow a number's leading one."""
    mantissas = 1 + np.arange(1 << MANTISSA_BITS) / (1 << MANTISSA_BITS)
    return np.rint(np.log2(mantissas) * (1 << LOG_FRACTION_BITS)).astype(np.int64)


@dataclass(frozen=True, kw_only=True)
class IcaCoreSettings(IcaSettings):
    """Everything that fixes the core's output. `low` is a word, and `high` the first word above the range."""

    low: int = WORD_MIN
    high: int = WORD_END

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("the low end of the range", self.low, WORD_MIN, WORD_END - 1)
        require_whole("the high end of the range", self.high, self.low + 1, WORD_END)
        if obstacle := core_obstacle(self):
            raise InputError(obstacle)

    @property
    def score_scale(self) -> int:
        """The integer score over this is the information in bits."""
        return 1 << LOG_FRACTION_BITS

    @property
    def threshold_score(self) -> int:
        """The trigger fires where the score exceeds this."""
        return math.floor(self.threshold * self.score_scale)

    @property
    def counters(self) -> int:
        """The most bins that a core built with these settings serves."""
        return max(self.bins, FEWEST_COUNTERS)

    def model(self) -> "IcaModel":
        from .model import IcaModel

        return IcaModel(self)

    def core_values(self) -> dict[str, int]:
        counts = self.counts + (0,) * (self.counters - self.bins)
        return {
            "bins": self.bins,
            "low": int(self.low),
            "high": int(self.high),
            "bin_scale": ceil_div(self.bins << BIN_SHIFT, int(self.high - self.low)),
            "threshold": self.threshold_score,
            "cluster": int(self.cluster),
            "learn": int(self.learn),
            "total": sum(counts),
            **{f"count_{number}": count for number, count in enumerate(counts)},
        }


@dataclass(frozen=True, kw_only=True)
class IcaLimits:
    """What a build of the ICA core fixes: it has a counter, and a field, for each bin."""

    max_bins: int

    settings_type: ClassVar[type] = IcaCoreSettings

    @classmethod
    def tight(cls, settings: IcaCoreSettings) -> "IcaLimits":
        return cls(max_bins=settings.counters)

    @classmethod
    def shared(cls, settings: IcaCoreSettings) -> "IcaLimits":
        return cls.tight(settings)

    @property
    def fields(self) -> tuple[Field, ...]:
        return (
            Field("bins", "bins in use"),
            *BINNER_FIELDS,
            Field("threshold", f"floor(bits * {1 << LOG_FRACTION_BITS})", SCORE_BITS, live=True),
            Field("cluster", "words in a row that must exceed the threshold"),
            Field("learn", "1: each word is added to the histogram"),
            Field("total", "the sum of the counts"),
            *(Field(f"count_{number}", f"trained words in bin {number}") for number in range(self.max_bins)),
        )

    def neutral_settings(self) -> IcaCoreSettings:
        return IcaCoreSettings(counts=(0,) * self.max_bins, threshold=0)

    def check(self, settings: IcaCoreSettings) -> None:
        if settings.counters > self.max_bins:
            raise InputError(f"this build has {self.max_bins} bins; use --bins {self.max_bins} or fewer")


def core_obstacle(settings: IcaSettings) -> str | None:
    """Why the core cannot run `settings`, if it cannot."""
    if settings.memory is not None:
        return "the ICA core has no windowed memory; leave out --memory, or use --freeze"
    if settings.cluster > LONGEST_CORE_CLUSTER:
        return f"--cluster is {settings.cluster}; the ICA core takes 1 to {LONGEST_CORE_CLUSTER}"
    return None


def trained_on(
    words: np.ndarray, *, bins: int = 32, cluster: int = 3, threshold: float | None = None, **fields: Any
) -> IcaCoreSettings:
    """Settings from clean words. What is not given is chosen as `scan` chooses it."""
    from .training import train_on_values

    span = (fields.pop("low"), fields.pop("high")) if "low" in fields else None
    trained = train_on_values(
        np.asarray(words[:MOST_TRAINING], np.int16),
        bins=bins,
        cluster=cluster,
        span=span,
        threshold=threshold,
    )
    low, high = trained.quantiser.word_range
    return IcaCoreSettings(
        counts=trained.counts, low=low, high=high, threshold=trained.threshold, cluster=cluster, **fields
    )
