"""Runs a whole command in a new process, for its time and its peak memory."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

from ...golden.errors import CheckFailed, InputError

# A process starts with its parent's peak memory, so a small go-between starts the command and reports on it.
_RUN_AND_REPORT = """
import os, signal, subprocess, sys
kltrig = [sys.executable, "-c", "from kltrig.host.cli.main import run; run()"]
child = subprocess.Popen(kltrig + sys.argv[1:])
for number in (signal.SIGINT, signal.SIGTERM):
    signal.signal(number, lambda *_: child.terminate())
_, status, usage = os.wait4(child.pid, 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(status != 0)
"""


class CommandRun(NamedTuple):
    seconds: float
    """By the clock."""
    peak_bytes: int
    output: str


def require_memory_reports() -> None:
    if not hasattr(os, "wait4"):
        raise InputError("this system does not report a command's peak memory; choose another --part")


def run_command(*arguments: object) -> CommandRun:
    command, began = [sys.executable, "-c", _RUN_AND_REPORT, *map(str, arguments)], time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            printed, complaints = process.communicate()
        except KeyboardInterrupt:
            process.terminate()
            process.communicate()
            raise
    if process.returncode:
        raise CheckFailed(f"the scan of the generated file failed: {complaints.strip()}")
    output, _, memory = printed.rstrip().rpartition("\n")
    return CommandRun(time.perf_counter() - began, int(memory), output)
