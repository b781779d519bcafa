"""How fast a large CSV is read, and how time and memory grow with it. The table is generated."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ...golden.errors import CheckFailed
from ..formats.opening.registry import open_recording
from .figure import Measurement, cpu_seconds

_RATE = 1_000_000
_ROWS_A_WRITE = 1 << 18
_SMALL_SHARE = 4


def measure_tables(rows: int = 10_000_000) -> list[Measurement]:
    """Read a scope's table of time and volts, which takes 20 bytes a row in the temporary folder."""
    with tempfile.TemporaryDirectory(prefix="kltrig-") as folder:
        path, few = Path(folder, "scope.csv"), rows // _SMALL_SHARE
        small_seconds, small_memory = _cost_in_fresh_process(_write(path, few), few)
        seconds, memory = _cost_in_fresh_process(_write(path, rows), rows)
        baseline = cpu_seconds(lambda: np.loadtxt(path, delimiter=",", skiprows=1))
        size = path.stat().st_size
    quarter, growth = "a quarter of the rows", rows / few
    return [
        Measurement(f"CSV of {rows:,} rows", seconds, "s", "numpy.loadtxt", baseline),
        Measurement("its peak memory", memory / 1e6, "MB", "the file's size", size / 1e6),
        Measurement("its time a row", seconds / small_seconds / growth, "relative", quarter, 1),
        Measurement("its memory a row", memory / max(small_memory, 1) / growth, "relative", quarter, 1),
    ]


def _write(path: Path, rows: int) -> Path:
    """Digits are placed by NumPy, since formatting the rows would take longer than the measurement."""
    template, noise = np.frombuffer(b"000.000000,0.000000\n", np.uint8), np.random.default_rng(0)
    with path.open("wb") as file:
        file.write(b"Time (s),CH1 (V)\n")
        for first in range(0, rows, _ROWS_A_WRITE):
            ticks = np.arange(first, min(first + _ROWS_A_WRITE, rows))
            number = ticks * 10**7 + noise.integers(0, 3_300_000, len(ticks))
            lines = np.tile(template, (len(ticks), 1))
            for column in np.flatnonzero(template == ord("0"))[::-1]:
                number, digit = np.divmod(number, 10)
                lines[:, column] += digit.astype(np.uint8)
            file.write(lines.data)
    return path


def _cost_in_fresh_process(path: Path, rows: int) -> tuple[float, int]:
    """A process's peak memory never falls, and Arrow's buffers escape `tracemalloc`."""
    run = subprocess.run([sys.executable, "-m", __name__, str(path)], capture_output=True, text=True)
    if run.returncode:
        raise CheckFailed(f"the generated table was not read: {run.stderr.strip()[-300:]}")
    samples, rate, seconds, memory = json.loads(run.stdout)
    if (samples, rate) != (rows, _RATE):
        raise CheckFailed(f"the generated table's {rows:,} rows at {_RATE} S/s read as {samples:,} at {rate}")
    return seconds, memory


def _peak_bytes() -> int:
    import resource

    # On Linux, getrusage would start from the peak of the process that launched this one.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _measure(path: Path) -> None:
    open_recording(_write(path.with_name("warm-up.csv"), 100)).close()
    before, began = _peak_bytes(), time.process_time()
    with open_recording(path) as recording:
        seconds, info = time.process_time() - began, recording.info
    sys.stdout.write(json.dumps([info.samples, info.sample_rate, seconds, _peak_bytes() - before]))


if __name__ == "__main__":
    _measure(Path(sys.argv[1]))
