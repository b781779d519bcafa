"""Settings of the KL score with hops, in words, and the upper limits that a build of the wide core fixes."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..arithmetic import ceil_div, power_of_two_from
from ..core import WORD_END, WORD_MIN, Field
from ..errors import InputError, require_whole
from ..framing import Sync
from ..hops import FRACTION_BITS, WORD, HopGrid, to_fixed
from ..kl.settings import BINNER_FIELDS, LONGEST_WINDOW, MOST_BINS, MOST_REFERENCES, THRESHOLD, KlSettings

if TYPE_CHECKING:
    from .model import HopModel

LANES = (1, 2, 4, 8, 16, 32, 64)
USUAL_BINS = 16
FEWEST_HOP_CLOCKS = 8
"""What the core needs to work out where the next hop ends, however few its bins."""
LONGEST_PERIOD = 1 << 30
LONGEST_CORE_WINDOW = (1 << 16) - 1
MOST_CORE_HOPS = (1 << 16) - 1
_MOST_KEPT_COUNTS = 1 << 26

_FIELDS = (
    Field("hops", "in a period"),
    Field("step", f"a hop, in 2^-{FRACTION_BITS} words"),
    Field("last_step", "the same for the last hop of a period"),
    Field("window_hops", "hops in a window"),
    Field("bins", "bins in use"),
    Field("references", "earlier periods to compare with"),
    *BINNER_FIELDS,
    Field("pin_sync", "1 to start each period at an edge of the sync input"),
    Field("pin_falling", "1 to take the falling edge"),
    Field("pin_holdoff", "words after a start in which edges are ignored"),
    Field("pin_shortest", "words of each period that its hops cover; a start that comes sooner is early"),
    Field("pin_longest", "words after an edge at which the next is late"),
    Field("pin_lost_after", "words after an edge at which the sync is lost"),
    THRESHOLD,
)


@dataclass(frozen=True, kw_only=True)
class HopSettings:
    """Everything that fixes the trigger's output. Lengths count words; `low` and `high` are words too."""

    period: float
    """With `sync`, the part of each period that is judged, which is `sync.shortest`."""
    hops: int
    window_hops: int
    threshold: float
    """In bits."""
    bins: int = USUAL_BINS
    references: int = 1
    low: int = WORD_MIN
    high: int = WORD_END
    """The first word above the binned range."""
    sync: Sync | None = None
    """From a pin."""
    event_gap: int = -1
    """Quiet words that still join two runs into one event. By default the window, and at least a hop."""

    def __post_init__(self) -> None:
        if not 2 <= self.period <= LONGEST_PERIOD:
            raise InputError(f"the period is {self.period:,.10g} words; give 2 to {LONGEST_PERIOD:,}")
        require_whole("references", self.references, 1, MOST_REFERENCES)
        require_whole("bins", self.bins, 2, MOST_BINS)
        most = _MOST_KEPT_COUNTS // (self.references * self.bins)
        if self.hops > most:
            raise InputError(
                f"a period of {self.hops:,} hops is more than the {most:,} that {self.bins} bins and "
                f"{self.references} references allow; use a longer --hop"
            )
        require_whole("the number of hops in a period", self.hops, 1, most)
        require_whole("the number of hops in a window", self.window_hops, 1, self.hops)
        require_whole("the window", self.window, 2, LONGEST_WINDOW)
        assert self.sync is None or (self.sync.mode, self.sync.shortest) == ("pin", self.period)
        gap = self._per_word(self.event_gap).event_gap
        object.__setattr__(self, "event_gap", max(gap, self._longest(1) - 1))  # hops in a row are one run
        for name in ("hops", "window_hops", "bins", "references", "low", "high"):
            object.__setattr__(self, name, int(getattr(self, name)))  # NumPy integers would overflow

    @cached_property
    def grid(self) -> HopGrid:
        return HopGrid(to_fixed(self.period), int(self.hops))

    @property
    def window(self) -> int:
        """The mean length, rounded. A window may hold a word more or less, and that is not corrected."""
        return (2 * int(self.window_hops) * self.grid.period + self.hops * WORD) // (2 * self.hops * WORD)

    @property
    def fullest_window(self) -> int:
        return self._longest(self.window_hops)

    @property
    def shortest_hop(self) -> int:
        return self.grid.step >> FRACTION_BITS

    @property
    def score_scale(self) -> int:
        """The integer score S over this is the divergence in bits."""
        return self._scoring.score_scale

    @property
    def threshold_score(self) -> int:
        """The trigger fires where S exceeds this."""
        return self._scoring.threshold_score

    @property
    def armed_hop(self) -> int:
        """How many hops have ended when the first is judged."""
        return self.references * self.hops + self.window_hops

    @property
    def armed_from(self) -> int:
        """The first word that is judged, among those that sync passes."""
        return self.grid.boundary(self.armed_hop) - 1

    @property
    def history(self) -> int:
        """How many earlier words a hop's score depends on, at most."""
        return self.references * math.ceil(self.period) + self.fullest_window

    def bin_of(self, words: np.ndarray) -> np.ndarray:
        return self._scoring.bin_of(words)

    def model(self) -> "HopModel":
        from .model import HopModel

        return HopModel(self)

    def core_values(self) -> dict[str, int]:
        values = self._scoring.core_values() | {
            "hops": self.hops,
            "step": self.grid.step,
            "last_step": self.grid.last_step,
            "window_hops": self.window_hops,
        }
        if sync := self.sync:
            lengths = ("falling", "holdoff", "shortest", "longest", "lost_after")
            values |= {"pin_sync": 1, **{f"pin_{name}": int(getattr(sync, name)) for name in lengths}}
        return {field.name: values.get(field.name, 0) for field in _FIELDS}

    def _longest(self, hops: int) -> int:
        return ceil_div((hops - 1) * self.grid.step + self.grid.last_step, WORD)

    @cached_property
    def _scoring(self) -> KlSettings:
        return self._per_word(self.event_gap)

    def _per_word(self, event_gap: int) -> KlSettings:
        """Bins, scale and threshold are those of the score at every word, and do not depend on the period."""
        shared = {name: getattr(self, name) for name in ("threshold", "bins", "references", "low", "high")}
        return KlSettings(period=self.window, window=self.window, event_gap=event_gap, **shared)


def shortest_hop(lanes: int, bins: int) -> int:
    """In words. The core works off a hop's counts at one bin a clock."""
    return lanes * max(bins, FEWEST_HOP_CLOCKS)


def require_lanes(lanes: Any) -> None:
    if lanes not in LANES:
        raise InputError(f"--lanes is {lanes}; choose from {', '.join(map(str, LANES))}")


@dataclass(frozen=True, kw_only=True)
class WideLimits:
    """What a build fixes. Within these every setting can change at run time."""

    lanes: int = 1
    """Words in a clock."""
    max_period: int
    max_hops: int
    """In a period. These cost memory, and the period itself does not."""
    max_window: int = 2047
    max_window_hops: int = 64
    max_bins: int = USUAL_BINS
    max_references: int = 2

    settings_type: ClassVar[type] = HopSettings

    def __post_init__(self) -> None:
        require_lanes(self.lanes)
        require_whole("--max-references", self.max_references, 1, MOST_REFERENCES)
        require_whole("--max-bins", self.max_bins, 2, MOST_BINS)
        require_whole("--max-hops", self.max_hops, 1, MOST_CORE_HOPS)
        require_whole("the most hops in a window", self.max_window_hops, 1, MOST_CORE_HOPS)
        require_whole("--max-period", self.max_period, self.shortest_hop, LONGEST_PERIOD)
        require_whole("--max-window", self.max_window, self.shortest_hop, LONGEST_CORE_WINDOW)

    @property
    def shortest_hop(self) -> int:
        return shortest_hop(self.lanes, self.max_bins)

    @classmethod
    def tight(cls, settings: HopSettings, lanes: int = 1) -> "WideLimits":
        """The smallest build that serves `settings`."""
        require_lanes(lanes)
        require_hop(settings, lanes, settings.bins)
        if settings.fullest_window > LONGEST_CORE_WINDOW or settings.hops > MOST_CORE_HOPS:
            raise InputError(
                f"the wide core takes windows of up to {LONGEST_CORE_WINDOW:,} words and {MOST_CORE_HOPS:,} "
                f"hops a period, not {settings.fullest_window:,} and {settings.hops:,}; "
                "change --window or --hop, or decimate"
            )
        return cls(
            lanes=lanes,
            max_period=math.ceil(settings.period),
            max_hops=settings.hops,
            max_window=settings.fullest_window,
            max_window_hops=settings.window_hops,
            max_bins=settings.bins,
            max_references=settings.references,
        )

    @classmethod
    def shared(cls, settings: HopSettings, lanes: int = 1) -> "WideLimits":
        tight = cls.tight(settings, lanes)
        return cls(
            lanes=lanes,
            max_period=max(1 << 20, power_of_two_from(tight.max_period)),
            max_hops=min(max(512, power_of_two_from(tight.max_hops)), MOST_CORE_HOPS),
            max_window=min(max(2048, power_of_two_from(tight.max_window)), LONGEST_CORE_WINDOW),
            max_window_hops=max(128, settings.window_hops),
            max_bins=tight.max_bins,  # more would need longer hops
            max_references=max(2, settings.references),
        )

    @property
    def fields(self) -> tuple[Field, ...]:
        return _FIELDS

    def neutral_settings(self) -> HopSettings:
        return HopSettings(period=self.shortest_hop, hops=1, window_hops=1, bins=2, threshold=0)

    def check(self, settings: HopSettings) -> None:
        needed = {
            "bins": settings.bins,
            "references": settings.references,
            "period": math.ceil(settings.period),
            "hops": settings.hops,
            "window": settings.fullest_window,
        }
        require_hop(settings, self.lanes, self.max_bins)
        for name, value in needed.items():
            if value > (limit := getattr(self, f"max_{name}")):
                cure = "a longer --hop" if name == "hops" else f"at most {limit:,}"
                raise InputError(
                    f"{name} {value:,} is above this build's limit of {limit:,}; "
                    f"use {cure}, or build with --max-{name} {value}"
                )
        if settings.window_hops > self.max_window_hops:
            raise InputError(
                f"a window of {settings.window_hops:,} hops is above this build's limit of "
                f"{self.max_window_hops:,}; use a longer --hop, or build with this --window and --hop"
            )


def require_hop(settings: HopSettings, lanes: int, bins: int, decimate: int = 1, most_hops: int = 0) -> None:
    """The cure keeps within `most_hops` a period, if that is given."""
    least = shortest_hop(lanes, bins)
    if settings.shortest_hop >= least:
        return
    hops = min(int(settings.period // least), most_hops or MOST_CORE_HOPS)
    cure = f"{hop_flag(settings.period, hops, decimate)} or more" if hops else "a longer period"
    raise InputError(
        f"a hop of {settings.grid.hop:,.6g} words is too short for the wide core with {lanes_text(lanes)} "
        f"and {bins} bins, which needs {least:,}; use {cure}, or fewer {'lanes or ' * (lanes > 1)}bins"
    )


def hop_flag(period: float, hops: int, decimate: int) -> str:
    """For messages. The flag counts input samples."""
    return f"a --hop of {math.ceil(period * decimate / hops):,} {'samples' if decimate > 1 else 'words'}"


def lanes_text(lanes: int) -> str:
    return f"{lanes} lane{'s' * (lanes > 1)}"
