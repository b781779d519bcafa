"""Settings of the mask, in words, and the upper limits that a build fixes."""

import math
import zlib
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..arithmetic import ceil_div, power_of_two_from
from ..core import SCORE_BITS, WORD_END, WORD_MIN, Field
from ..errors import InputError, require_whole
from ..framing import Sync
from ..hops import FRACTION_BITS, WORD, HopGrid, to_fixed
from ..kl.settings import BIN_SHIFT, BINNER_FIELDS
from .channels import (
    BINS,
    CHANNELS,
    MOST_VALUE,
    RATIO_BITS,
    RATIO_FRACTION_BITS,
    REASON_BITS,
    SCORE_SCALE,
    SHAPE,
)
from .learnt import COLUMNS, MOST_VISITS, LearntMask
from .logs import OCTAVE

if TYPE_CHECKING:
    from .model import MaskModel

MODES = ("free", "edge", "pin", "track")
FEWEST_HOPS = 4
MOST_PLACES = 4096
LONGEST_HOP = (1 << 15) - 1
SHORTEST_TRACKED_HOP = 2
MOST_MEMORY = 128
WHOLE_JITTER = 16
HIGHEST_LIMIT = 1 << 20
FULL_RATE_HOP = 64
"""From this many words a hop, the core takes a word every clock."""
CLOCKS_A_HOP = FULL_RATE_HOP * 7 // 8
"""What the core needs, since tracking can shorten a hop by an eighth."""
USUAL_LIMITS = (4.5, 4.5, 4.0, 3.5, 5.0, 5.0, 4.5, 3.5, 4.0, 4.0, 3.0)

_FIELDS = (
    Field("hops", "in a period"),
    Field("places", "rows of the mask: the hops, or with an edge or a pin those of the longest period"),
    Field("step", f"a hop, in 2^-{FRACTION_BITS} words"),
    Field("last_step", "the same for the last hop of a period"),
    Field("floor_scale", "round(2^17 / hops)"),
    Field("mode", ", ".join(f"{number} {mode}" for number, mode in enumerate(MODES))),
    Field("holdoff_hops", "hops after a start in which edges are ignored"),
    Field("early_hops", "a start after fewer hops is early"),
    Field("lost_hops", "hops after a start from which the signal is lost"),
    Field("edge_falling", "1 if a falling edge starts a period"),
    Field("edge_level", "a word, in two's complement", signed=True),
    Field("edge_hysteresis", "in words"),
    Field("edge_smoothing", "in words"),
    *BINNER_FIELDS,
    Field("memory_shift", "log2 of the periods that the mask remembers"),
    Field("warm_up", "periods before the first is judged"),
    Field("freeze", "1 to stop learning once the memory is full"),
    Field("learnt", "1 to start from the learnt mask that is built in"),
    Field("jitter", f"in 1/{WHOLE_JITTER} hops"),
    Field("least_spread", "in 1/64 of a word's step"),
    *(Field(f"limit_{channel.name}", "round(256 * log2(limit))") for channel in CHANNELS),
    Field(
        "threshold",
        f"floor(threshold * 2^{RATIO_FRACTION_BITS}), then {REASON_BITS} ones",
        SCORE_BITS,
        live=True,
    ),
)


def clocks_per_word(hop_words: int) -> int:
    """The core's pace, which gives the shortest hop that tracking can make its `CLOCKS_A_HOP`."""
    return ceil_div(CLOCKS_A_HOP, max(hop_words * 7 // 8, 1))


@dataclass(frozen=True, kw_only=True)
class MaskSettings:
    """Everything that fixes the mask's output. Lengths count words; `low` and `high` are words too."""

    period: float
    hops: int
    threshold: float = 1.0
    limits: tuple[float, ...] = USUAL_LIMITS
    """For each channel, the deviation that scores 1, in units of its spread."""
    low: int = WORD_MIN
    high: int = WORD_END
    """The first word above the binned range."""
    sync: Sync | None = None
    track: bool = False
    memory: int = 32
    warm_up: int = 6
    freeze: bool = False
    jitter: int = 0
    """In sixteenths of a hop."""
    least_spread: int = 32
    """In 1/64 of a word's step."""
    learnt: LearntMask | None = None
    """What the mask holds after a reset. By default nothing."""
    event_gap: int = -1
    """Quiet words that still join two runs into one event. By default 9/8 of the period."""

    def __post_init__(self) -> None:
        if not (math.isfinite(self.period) and self.period >= FEWEST_HOPS):
            raise InputError(f"the period is {self.period:g} words; give at least {FEWEST_HOPS}")
        require_whole("the number of hops in a period", self.hops, FEWEST_HOPS, MOST_PLACES)
        require_whole("the number of hops in the longest period", self.places, FEWEST_HOPS, MOST_PLACES)
        require_whole(
            "--hop, in words,", self.hop_words, SHORTEST_TRACKED_HOP if self.track else 1, LONGEST_HOP
        )
        assert not (self.track and self.sync)
        require_whole("the low end of the range", self.low, WORD_MIN, WORD_END - 1)
        require_whole("the high end of the range", self.high, self.low + 1, WORD_END)
        if not 2 <= self.memory <= MOST_MEMORY or self.memory != power_of_two_from(self.memory):
            raise InputError(f"--memory is {self.memory}; give a power of two from 2 to {MOST_MEMORY}")
        require_whole("--warm-up", self.warm_up, 2, MOST_VISITS)
        require_whole("--jitter, in sixteenths of a hop,", self.jitter, 0, WHOLE_JITTER)
        require_whole("--noise-floor, in 1/64 words,", self.least_spread, 1, MOST_VALUE)
        if not (math.isfinite(self.threshold) and self.threshold >= 0):
            raise InputError(f"the threshold is {self.threshold}; give 0 or more")
        if len(self.limits) != len(CHANNELS) or not all(1 <= limit <= HIGHEST_LIMIT for limit in self.limits):
            raise InputError(f"the mask needs {len(CHANNELS)} limits, each from 1 to {HIGHEST_LIMIT:,}")
        if self.learnt and self.learnt.places != self.places:
            raise InputError(
                f"the learnt mask has {self.learnt.places:,} places, and these settings {self.places:,}; "
                "learn again with --train or --train-length"
            )
        if self.event_gap == -1:
            object.__setattr__(self, "event_gap", math.ceil(self.period * 9 / 8))
        require_whole("the event gap", self.event_gap, 0, 1 << 48)

    @cached_property
    def grid(self) -> HopGrid:
        return HopGrid(to_fixed(self.period), int(self.hops))

    @property
    def mode(self) -> str:
        return self.sync.mode if self.sync else "track" if self.track else "free"

    @property
    def hop_words(self) -> int:
        return self.grid.step >> FRACTION_BITS

    @property
    def places(self) -> int:
        return max(self._hops_within(self.sync.longest), self.hops) if self.sync else self.hops

    def _hops_within(self, words: int) -> int:
        return words * WORD // self.grid.step

    @property
    def count_shift(self) -> int:
        """Histograms hold counts shifted up by this, so that a whole hop is 2^15 to 2^16."""
        return 16 - self.hop_words.bit_length()

    @property
    def limit_logs(self) -> list[int]:
        return [round(OCTAVE * math.log2(limit)) for limit in self.limits]

    @property
    def least_spreads(self) -> list[int]:
        """For each channel. A divergence gets about what one word in an empty bin gives."""
        unit = 1 << self.count_shift
        return [*[self.least_spread] * SHAPE, max(unit >> 1, 32), max(unit >> 5, 32)]

    @property
    def score_scale(self) -> int:
        return SCORE_SCALE

    @property
    def threshold_score(self) -> int:
        """The trigger fires where the score exceeds this, which its low bits alone cannot bring about."""
        ratio = math.floor(Fraction(float(self.threshold)) * (1 << RATIO_FRACTION_BITS))
        return (min(ratio + 1, 1 << RATIO_BITS) << REASON_BITS) - 1

    @property
    def armed_from(self) -> int:
        """The first word that is judged under `free` sync. The other modes move it as they move the hops."""
        return self.grid.boundary(self.warm_up * self.hops + 1) - 1

    @property
    def learnt_mask(self) -> int:
        """A checksum that is 0 only where there is none."""
        return zlib.crc32(self.learnt.rows) | 1 if self.learnt else 0

    def first_table(self) -> np.ndarray:
        return self.learnt.table() if self.learnt else np.zeros((self.places, COLUMNS), np.int64)

    def bin_of(self, words: np.ndarray) -> np.ndarray:
        offsets = np.asarray(words).astype(np.int32) - self.low
        return np.clip(offsets * BINS // (self.high - self.low), 0, BINS - 1).astype(np.uint8)

    def model(self) -> "MaskModel":
        from .model import MaskModel

        return MaskModel(self)

    def core_values(self) -> dict[str, int]:
        values = {
            "hops": self.hops,
            "places": self.places,
            "step": self.grid.step,
            "last_step": self.grid.step if self.sync else self.grid.last_step,
            "floor_scale": round((1 << 17) / self.hops),
            "mode": MODES.index(self.mode),
            "low": self.low,
            "high": self.high,
            "bin_scale": ceil_div(BINS << BIN_SHIFT, self.high - self.low),
            "memory_shift": int(self.memory).bit_length() - 1,
            "warm_up": self.warm_up,
            "freeze": self.freeze,
            "learnt": self.learnt is not None,
            "jitter": self.jitter,
            "least_spread": self.least_spread,
            "threshold": self.threshold_score,
        }
        for channel, log in zip(CHANNELS, self.limit_logs, strict=True):
            values[f"limit_{channel.name}"] = log
        if sync := self.sync:
            values |= {
                "holdoff_hops": max(self._hops_within(sync.holdoff), 1),
                "early_hops": self._hops_within(sync.shortest),
                "lost_hops": max(self._hops_within(sync.lost_after), self.places),
                "edge_falling": sync.falling,
                "edge_level": sync.level,
                "edge_hysteresis": sync.hysteresis,
                "edge_smoothing": sync.smoothing,
            }
        return {field.name: int(values.get(field.name, 0)) for field in _FIELDS}


@dataclass(frozen=True, kw_only=True)
class MaskLimits:
    """What a build fixes. Within these every setting can change at run time."""

    max_period: int
    max_hops: int = 512
    """Rows of the mask."""
    learnt_mask: int = 0
    """The checksum of the one that is built in, or 0."""

    settings_type: ClassVar[type] = MaskSettings

    def __post_init__(self) -> None:
        require_whole("--max-hops", self.max_hops, FEWEST_HOPS, MOST_PLACES)
        require_whole("--max-period", self.max_period, FEWEST_HOPS, MOST_PLACES * (LONGEST_HOP + 1))

    @classmethod
    def tight(cls, settings: MaskSettings) -> "MaskLimits":
        return cls(
            max_period=math.ceil(settings.period), max_hops=settings.places, learnt_mask=settings.learnt_mask
        )

    @classmethod
    def shared(cls, settings: MaskSettings) -> "MaskLimits":
        return cls(
            max_period=max(1 << 15, power_of_two_from(settings.period)),
            max_hops=max(512, power_of_two_from(settings.places)),
            learnt_mask=settings.learnt_mask,
        )

    @property
    def fields(self) -> tuple[Field, ...]:
        return _FIELDS

    def neutral_settings(self) -> MaskSettings:
        return MaskSettings(period=FEWEST_HOPS, hops=FEWEST_HOPS)

    def check(self, settings: MaskSettings) -> None:
        needed = self.tight(settings)
        if needed.learnt_mask not in (0, self.learnt_mask):
            raise InputError(
                f"this build holds {'another' if self.learnt_mask else 'no'} learnt mask, and one cannot be "
                "sent to it; give the same --profile and --freeze to `build`, or learn from the input itself"
            )
        for name in ("period", "hops"):
            value, limit = getattr(needed, f"max_{name}"), getattr(self, f"max_{name}")
            if value > limit:
                raise InputError(
                    f"{name} {value:,} is above this build's limit of {limit:,}; "
                    f"use at most {limit:,}, or build with --max-{name} {value}"
                )
