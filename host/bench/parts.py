"""The parts of `kltrig bench`."""

from collections.abc import Sequence
from pkgutil import resolve_name

from ...golden.errors import InputError
from ...golden.progress import Progress, no_progress
from .figure import Measurement

PARTS = {  # loaded late, since `bench --help` reads the names
    "scores": "scores:measure_scores",
    "file": "whole_file:measure_whole_file",
    "mask": "whole_file:measure_mask",
    "hops": "hops:measure_hops",
    "ica": "ica:measure_ica",
    "tables": "tables:measure_tables",
    "alerts": "alerts:measure_alerts",
    "events": "events:measure_events",
}
DEFAULT_PARTS = ("scores", "file", "ica")


def benchmark(parts: Sequence[str] = DEFAULT_PARTS, progress: Progress = no_progress) -> list[Measurement]:
    """Measure the named parts, each beside its baseline. `file` and `mask` need 1 GB of disk."""
    if unknown := set(parts) - PARTS.keys():
        raise InputError(f"there is no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    measurements = []
    for name in parts:
        progress(f"Measuring: {name}", None)
        measurements += resolve_name(f"{__package__}.{PARTS[name]}")()
    return measurements
