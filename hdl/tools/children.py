"""Runs outside programs so that none outlives its caller or leaves a temporary file behind."""

import errno
import os
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ...golden.errors import InputError

NO_SPACE = os.strerror(errno.ENOSPC)
_FULL_BYTES = 1 << 16
_by_thread: dict[int, "subprocess.Popen[str]"] = {}


@contextmanager
def child(
    command: Sequence[str], folder: Path, environment: Mapping[str, str] = {}, *, has_children: bool = False
) -> Iterator["subprocess.Popen[str]"]:
    """Both output streams come through `stdout`. An exception in the block kills the program."""
    as_group = has_children and os.name == "posix"
    with (
        tempfile.TemporaryDirectory(prefix="tmp-", dir=folder, ignore_cleanup_errors=True) as scratch,
        subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **environment, "TMPDIR": os.path.abspath(scratch)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            process_group=0 if as_group else None,
        ) as process,
    ):
        try:
            _by_thread[threading.get_ident()] = process
            yield process
            process.wait()
        except BaseException:
            if as_group:
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
            raise
        finally:
            _by_thread.pop(threading.get_ident(), None)
        if shutil.disk_usage(folder).free < _FULL_BYTES:  # Yosys cuts its output short, and exits with 0
            raise OSError(errno.ENOSPC, NO_SPACE)


def run_child(
    command: Sequence[str], folder: Path, environment: Mapping[str, str] = {}, *, has_children: bool = False
) -> subprocess.CompletedProcess[str]:
    with child(command, folder, environment, has_children=has_children) as process:
        output, _ = process.communicate()
    if process.returncode and NO_SPACE in output:
        raise OSError(errno.ENOSPC, NO_SPACE)
    return subprocess.CompletedProcess(command, process.returncode, output)


def kill_child_of(thread: int) -> None:
    """An interrupt reaches the main thread only."""
    if process := _by_thread.get(thread):
        process.kill()


@contextmanager
def writing_into(folder: Path | str, variable: str) -> Iterator[None]:
    """Names `folder` when its disk fills up, and the environment variable that moves it."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise InputError(
            f"cannot write into {folder}: {error.strerror}; "
            f"free some space there, or set {variable} to another folder"
        ) from error
