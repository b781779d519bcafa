"""The whole `scan` command on a long generated cu8 file: start-up, calibration, reading and all cores."""

import json
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...golden.errors import CheckFailed
from .command import require_memory_reports, run_command
from .figure import Measurement
from .scores import baseline_rate

PERIOD = 19200
_FRAMES_AT_A_TIME = 100
_RUNS = 3


def write_frames(path: Path, size: int) -> None:
    """Bursts of noise in frames, as a TDMA carrier has."""
    random = np.random.default_rng(0)
    levels = np.repeat(np.array([24, 6, 18, 6, 6, 24, 12, 6], np.float32), 2 * PERIOD // 8)
    with path.open("wb") as file:
        while file.tell() < size:
            noise = random.standard_normal((_FRAMES_AT_A_TIME, 2 * PERIOD), np.float32) * levels + 128
            file.write(np.clip(noise, 0, 255).astype(np.uint8).ravel()[: size - file.tell()].data)


def _scan(path: Path, flags: Sequence[str]) -> tuple[float, int]:
    """Seconds by the clock, and peak bytes of memory."""
    run = run_command("scan", path, "--rate", "1.92M", "--json", *flags)
    if json.loads(run.output)["samples"] != path.stat().st_size // 2:
        raise CheckFailed("the scan did not read all of the generated file")
    return run.seconds, run.peak_bytes


def measure_whole_file(size: int = 10**9) -> list[Measurement]:
    return _measured(size, ("--references", "2"), "2 references")


def measure_mask(size: int = 10**9) -> list[Measurement]:
    return _measured(size, ("--detector", "mask"), "mask")


def _measured(size: int, flags: Sequence[str], label: str) -> list[Measurement]:
    require_memory_reports()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "generated.cu8")
        write_frames(path, size)
        seconds, memory = min(_scan(path, flags) for _ in range(_RUNS))
        os.truncate(path, size // 20 * 2)
        _, memory_of_tenth = _scan(path, flags)
    name = f"scan of {size / 1e9:g} GB of cu8, {label}"
    return [
        Measurement(name, size / 2 / seconds / 1e6, "MS/s", "scipy.stats.entropy", baseline_rate() / 1e6),
        Measurement("its peak memory", memory / 1e6, "MB", "a file a tenth the size", memory_of_tenth / 1e6),
    ]
