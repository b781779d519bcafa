"""The whole `scan` command on a long generated cu8 file: start-up, calibration, reading and all cores."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...golden.errors import CheckFailed, InputError
from .figure import Measurement
from .scores import baseline_rate

_PERIOD = 19200
_FRAMES_AT_A_TIME = 100
_RUNS = 3
# A process starts with its parent's peak memory, so a small go-between starts the command and reports on it.
_RUN_AND_REPORT = """
import os, subprocess, sys
kltrig = [sys.executable, "-c", "from kltrig.host.cli.main import run; run()"]
child = subprocess.Popen(kltrig + sys.argv[1:])
_, status, usage = os.wait4(child.pid, 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(status != 0)
"""


def _write_frames(path: Path, size: int) -> None:
    """Bursts of noise in frames, as a TDMA carrier has."""
    random = np.random.default_rng(0)
    levels = np.repeat(np.array([24, 6, 18, 6, 6, 24, 12, 6], np.float32), 2 * _PERIOD // 8)
    with path.open("wb") as file:
        while file.tell() < size:
            noise = random.standard_normal((_FRAMES_AT_A_TIME, 2 * _PERIOD), np.float32) * levels + 128
            file.write(np.clip(noise, 0, 255).astype(np.uint8).ravel()[: size - file.tell()].data)


def _scan(path: Path, flags: Sequence[str]) -> tuple[float, int]:
    """Seconds by the clock, and peak bytes of memory."""
    command = [sys.executable, "-c", _RUN_AND_REPORT, "scan", str(path), "--rate", "1.92M", "--json"]
    began = time.perf_counter()
    run = subprocess.run([*command, *flags], capture_output=True, text=True)
    seconds = time.perf_counter() - began
    if run.returncode or json.loads(run.stdout.splitlines()[0])["samples"] != path.stat().st_size // 2:
        raise CheckFailed(f"the scan of the generated file failed: {run.stderr.strip()}")
    return seconds, int(run.stdout.splitlines()[-1])


def measure_whole_file(size: int = 10**9) -> list[Measurement]:
    return _measured(size, ("--references", "2"), "2 references")


def measure_mask(size: int = 10**9) -> list[Measurement]:
    return _measured(size, ("--detector", "mask"), "mask")


def _measured(size: int, flags: Sequence[str], label: str) -> list[Measurement]:
    if not hasattr(os, "wait4"):
        raise InputError("this system does not report a command's peak memory; choose another --part")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "generated.cu8")
        _write_frames(path, size)
        seconds, memory = min(_scan(path, flags) for _ in range(_RUNS))
        os.truncate(path, size // 20 * 2)
        _, memory_of_tenth = _scan(path, flags)
    name = f"scan of {size / 1e9:g} GB of cu8, {label}"
    return [
        Measurement(name, size / 2 / seconds / 1e6, "MS/s", "scipy.stats.entropy", baseline_rate() / 1e6),
        Measurement("its peak memory", memory / 1e6, "MB", "a file a tenth the size", memory_of_tenth / 1e6),
    ]
