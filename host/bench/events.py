"""The whole `scan` command on a generated signal that is full of events."""

import tempfile
from pathlib import Path

import numpy as np

from ...golden.errors import CheckFailed
from .command import CommandRun, require_memory_reports, run_command
from .figure import Measurement

_PERIOD = 64
_SETTINGS = (f"--period={_PERIOD}", "--window=8", "--references=1", "--threshold=0.5", "--range=0:1000")


def _scan(folder: str, events: int, *flags: object) -> CommandRun:
    """Every other period has a pulse, so each differs once from the one before."""
    path, log = Path(folder, "generated.npy"), Path(folder, "events.csv")
    periods = np.zeros((events + 2, _PERIOD), np.int16)
    periods[2::2, 20:28] = 1000
    np.save(path, periods.ravel())
    run = run_command("scan", path, "--rate=1M", *_SETTINGS, "--events", log, *flags)
    with log.open("rb") as file:
        if (rows := sum(1 for _ in file) - 1) != events:
            raise CheckFailed(f"the log holds {rows:,} of the generated signal's {events:,} events")
    return run


def measure_events(events: int = 1_000_000) -> list[Measurement]:
    require_memory_reports()
    tenth = events // 10
    with tempfile.TemporaryDirectory(prefix="kltrig-") as folder:
        _scan(folder, 10)  # compiles the loops, which takes more memory than any scan
        few, listed, many = _scan(folder, tenth), _scan(folder, tenth, "--top=0"), _scan(folder, events)
    memory, listing = f"peak memory for {events:,} events in a log", f"scan that lists {tenth:,} events"
    return [
        Measurement(memory, many.peak_bytes / 1e6, "MB", f"{tenth:,} events", few.peak_bytes / 1e6),
        Measurement(listing, listed.seconds, "s", "listing the strongest", few.seconds),
    ]
