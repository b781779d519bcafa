"""Times the edges that start a running board's periods, however far apart they are."""

import time
from dataclasses import dataclass, replace

import numpy as np

from ...golden.errors import InputError
from ...golden.framing import Framing, Sync
from ...golden.kl.settings import KlSettings
from ...golden.progress import Progress
from ...golden.word_frontend import WordFrontEnd
from .board import RunningBoard
from .record import flowing
from .trigger import silent_trigger

_NEVER_FIRES = KlSettings(period=2, window=2, bins=2, threshold=1e6, event_gap=0)
_FEWEST_EDGES = 8
_SHORT_WAIT_SECONDS, _LONG_WAIT_SECONDS = 10, 60


@dataclass(frozen=True)
class Spacing:
    """The healthy distances between starts, in input samples."""

    shortest: int
    longest: int

    @property
    def period(self) -> int:
        return round((self.shortest + self.longest) / 2)

    def deviation(self, period: int) -> int:
        return max(period - self.shortest, self.longest - period)

    def __str__(self) -> str:
        return f"healthy periods lasted {self.shortest:,} to {self.longest:,} samples"


def measure_spacing(
    board: RunningBoard, front_end: WordFrontEnd, sync: Sync, period: int | None, progress: Progress
) -> Spacing:
    """Only the edge of `sync` counts, and not its lengths. The board loses its settings.

    A gate whose period is two words reports a lost sync just after every edge, so its events are the edges.
    """
    framing = Framing(period=2, sync=replace(sync, period=2, tolerance=0))
    board.configure(_NEVER_FIRES, front_end, silent_trigger(board), 1 << 31, framing=framing)
    most, began = board.identity.sizes.events, time.monotonic()
    for status in flowing(board):
        count = status.values["events_written"]
        progress("Timing the edges", count / most)
        patience = _LONG_WAIT_SECONDS if 0 < count < _FEWEST_EDGES else _SHORT_WAIT_SECONDS
        if count >= most or time.monotonic() > began + patience:
            break
    edges = [event.start * front_end.decimate for event in board.events(status)]
    if (spacing := _spacing(edges, period)) is None:
        cure = "the wire to the sync pin" if sync.mode == "pin" else "--sync-level against `kltrig capture`"
        found = (
            f"{len(edges)} edges of the sync, which keep no steady period" if edges else "no edge of the sync"
        )
        raise InputError(
            f"{status.position * front_end.decimate:,} samples had {found}; check {cure}, "
            "or give --period and --sync-tolerance"
        )
    return spacing


def _spacing(edges: list[int], period: float | None) -> Spacing | None:
    if len(edges) < 3:
        return None
    period, starts = period or float(np.median(np.diff(edges))), edges[:1]
    for edge in edges:
        if edge - starts[-1] >= 0.6 * period:  # the gate's holdoff
            starts.append(edge)
    gaps = np.diff(starts)
    near = gaps[np.abs(gaps - period) < period / 3]
    if len(near) < max(0.8 * len(gaps), 2):
        return None
    deviations = np.abs(near - np.median(near))
    healthy = near[deviations <= 4 * np.percentile(deviations, 80) + 2]
    return Spacing(int(healthy.min()), int(healthy.max()))
