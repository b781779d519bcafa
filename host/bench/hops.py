"""A scan that scores once a hop, beside the same scan at every word."""

import tempfile
from pathlib import Path
from typing import Any

from ..scanning.scan import scan
from .figure import Measurement, cpu_seconds
from .whole_file import PERIOD, write_frames

_HOPS = (4, 16, 256)
_RUNS = 3
_SETTINGS: dict[str, Any] = {
    **{"period": PERIOD, "window": 1024, "bins": 16, "references": 2},
    **{"range": "0:0.7", "threshold": 0.15, "threads": 1},
}


def measure_hops(size: int = 10**8) -> list[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "generated.cu8")
        write_frames(path, size)

        def rate(hop: int) -> float:
            seconds = min(cpu_seconds(lambda: scan(path, hop=hop, **_SETTINGS)) for _ in range(_RUNS))
            return size / 2 / seconds / 1e6

        each = rate(0)
        return [Measurement(f"scan with --hop {hop}", rate(hop), "MS/s", "no hop", each) for hop in _HOPS]
