"""The real program, in a process of its own."""

import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

KLTRIG = [sys.executable, "-c", "from kltrig.host.cli.main import run; run()"]


@contextmanager
def started(*arguments, through=(), **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*through, *KLTRIG, *map(str, arguments)], bufsize=0, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True
