"""Times the edges that start a running board's periods, however far apart they are."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from ...golden.calibration.starts import Timing, timing_of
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


def measure_spacing(
    board: RunningBoard, front_end: WordFrontEnd, sync: Sync, period: int | None, progress: Progress
) -> Timing:
    """In input samples. Only the edge of `sync` counts, and not its lengths. The board loses its settings.

    A gate with the shortest period reports a fault soon after every edge, so its events are the edges.
    """
    limits: Any = board.identity.limits
    period_of_gate = limits.shortest_hop if board.identity.kind.has_lanes else 2
    sync = replace(sync, period=period_of_gate, tolerance=0)
    if board.identity.kind.has_lanes:
        settings, framing = (
            replace(limits.neutral_settings(), threshold=_NEVER_FIRES.threshold, sync=sync),
            None,
        )
    else:
        settings, framing = _NEVER_FIRES, Framing(period=period_of_gate, sync=sync)
    board.configure(settings, front_end, silent_trigger(board), 1 << 31, framing=framing)
    most, began = board.identity.sizes.events, time.monotonic()
    for status in flowing(board):
        count = status.values["events_written"]
        progress("Timing the edges", count / most)
        patience = _LONG_WAIT_SECONDS if 0 < count < _FEWEST_EDGES else _SHORT_WAIT_SECONDS
        if count >= most or time.monotonic() > began + patience:
            break
    edges, step = [event.start for event in board.events(status)], front_end.decimate
    if (spacing := timing_of([np.array(edges)], period and period / step)) is None:
        cure = "the wire to the sync pin" if sync.mode == "pin" else "--sync-level against `kltrig capture`"
        found = (
            f"{len(edges)} edges of the sync, which keep no steady period" if edges else "no edge of the sync"
        )
        raise InputError(
            f"{status.position * step:,} samples had {found}; check {cure}, "
            "or give --period and --sync-tolerance"
        )
    return replace(spacing, **{n: getattr(spacing, n) * step for n in ("shortest", "longest", "jitter")})
