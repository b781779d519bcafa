"""What `Watch` reports. Positions count input samples from the set-up, and go on counting after a reset."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...golden.detector import Event
from .identity import Losses


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """Words of the board's front end, before dither and sync."""

    words: np.ndarray
    first: int
    """The position of the first word."""
    step: int
    """Input samples for each word."""
    trigger: int | None = None
    """The position that fired the pin, which is the start of its event."""


@dataclass(frozen=True, kw_only=True)
class Gap:
    """A time in which the board could not be followed."""

    start: datetime
    """When it last answered as it should, in UTC."""
    end: datetime
    cause: str
    samples: int
    """The last position before the gap."""
    outcome: str
    """`kept`: the board ran on, and its events of that time follow. `reset`: it was set up again, so nothing
    is known of that time. `lost`: it was still gone when the watch ended."""

    def to_json(self) -> dict[str, Any]:
        times = {name: getattr(self, name).isoformat(timespec="milliseconds") for name in ("start", "end")}
        seconds = round((self.end - self.start).total_seconds(), 3)
        return {**vars(self), **times, "seconds": seconds}


@dataclass(frozen=True, kw_only=True)
class Update:
    """What a board has found since the update before."""

    samples: int
    armed: bool
    events: list[Event]
    """`details` holds `fired`, whether it fired the trigger pin; `time` where the rate is known; `kind`
    with sync."""
    peaks: list[float]
    """The highest score of each period, or of each few where periods are short."""
    saved: list[Path]
    losses: Losses
    """Since the watch began."""
    clock_stopped: bool
    outside_range: float = 0.0
    """The share of the words since the set-up. It is an estimate where the bitstream does not count them."""
    dropped: float | None = None
    """With sync, the share that it left unjudged."""
    warnings: list[str] = field(default_factory=list)
    """That either share has become large, or small again, or that the board is gone. The last update sums
    the shares up."""
    threshold: float = 0.0
    single: bool = False
    waiting: bool = False
    """Whether the trigger pin can fire."""
    connected: bool = True
    started: list[int] = field(default_factory=list)
    """Where firings began. Each comes once, with its event or before it."""
    gaps: list[Gap] = field(default_factory=list)
    """Those that have ended."""
    snapshot: Record | None = None
    """The answer to `look`."""
    records: list[Record] = field(default_factory=list)
    """The answer to `force`, and with `keep_records` the words around firings."""
