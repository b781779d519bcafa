"""Takes samples in memory through `scan`, as a user's file goes, and tallies events against known faults."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...golden.detector import Event
from ...golden.series.labels import Span
from ..scanning.result import ScanResult
from ..scanning.scan import scan

LONGEST_EVENT = 4
"""In periods. A longer event finds nothing, or one that never ends would find everything."""


class Tally(NamedTuple):
    found: int
    strays: int
    """Events that find no fault."""


def scan_samples(samples: np.ndarray, pin: np.ndarray | None = None, **options: Any) -> ScanResult:
    """With `pin`, the file has it as a second channel, for `sync="pin"`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "samples.npy")
        if pin is None:
            np.save(path, samples)
        else:
            np.save(path, np.column_stack([samples, pin]))
            options["channel"] = "0"
        return scan(path, **options)


def scores_of(samples: np.ndarray, **options: Any) -> np.ndarray:
    """One score for each sample: a score that stands for several samples is repeated."""
    with tempfile.TemporaryDirectory() as folder:
        scan_samples(samples, scores=Path(folder, "scores.npy"), **options)
        scores = np.load(Path(folder, "scores.npy"))
    return np.repeat(scores, len(samples) // len(scores))


def tally(events: Sequence[Event], faults: Sequence[Span], period: float, lag: float) -> Tally:
    """An event finds a fault that it touches, or follows within `lag` samples."""
    brief = [event for event in events if event.end - event.start < LONGEST_EVENT * period]
    hits = [[event.start <= last + lag and event.end >= first for first, last in faults] for event in brief]
    return Tally(sum(map(any, zip(*hits, strict=True))), len(events) - sum(map(any, hits)))
