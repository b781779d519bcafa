"""The caches of builds and simulators: checked, capped, and done without where they cannot be written."""

import atexit
import errno
import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_dir

from .children import NO_SPACE, writing_into

CAP_BYTES = 500_000_000
"""For the builds, and as much for the simulators."""
_ROOM_BYTES = 100_000_000  # a large design's netlists
_VARIABLE = "KLTRIG_CACHE_DIR"


def cache_root() -> Path:
    return Path(os.environ.get(_VARIABLE) or user_cache_dir("kltrig", appauthor=False)).resolve()


def writable(folder: Path, variable: str, room: int = _ROOM_BYTES) -> Path:
    """`folder`, or where that is read-only or short of `room`, one that lasts as long as this process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        if shutil.disk_usage(folder).free < room:
            raise OSError(errno.ENOSPC, f"{NO_SPACE} (under {room / 1e6:.0f} MB)")
    except OSError as error:
        return _stand_in(folder, error.strerror, variable)
    return folder


@cache
def _stand_in(folder: Path, cause: str, variable: str) -> Path:
    logging.getLogger(__name__).warning(
        f"cannot write the cache {folder}: {cause}. Going on without it; set {variable} to another folder"
    )
    with writing_into(tempfile.gettempdir(), "TMPDIR"):
        stand_in = tempfile.mkdtemp(prefix="kltrig-")
    atexit.register(shutil.rmtree, stand_in, ignore_errors=True)
    return Path(stand_in)


@contextmanager
def cache_entry(stored: Path) -> Iterator[Path]:
    """Yields the entry's folder, locked. Trust only those files in it that are `intact`."""
    folder = writable(stored.parent, _VARIABLE) / stored.name
    with (
        writing_into(folder.parent, _VARIABLE if folder == stored else "TMPDIR"),
        FileLock(folder.with_suffix(".lock")),
    ):
        if folder != stored and not folder.exists():
            with suppress(OSError):  # a cache that cannot be written may still be read
                shutil.copytree(stored, folder, copy_function=shutil.copyfile)
            with suppress(OSError):
                folder.chmod(0o700)
        folder.mkdir(exist_ok=True)
        os.utime(folder)
        before = _size(folder)
        try:
            yield folder
        finally:
            if _size(folder) > before:
                _forget_oldest(folder)
            with suppress(OSError):
                folder.rmdir()  # if it is empty


def seal(file: Path) -> None:
    """Vouch for a file that is complete."""
    _seal_of(file).write_bytes(_checksum(file))


def intact(*files: Path) -> bool:
    """Whether each is as it was when it was sealed."""
    try:
        return all(_seal_of(file).read_bytes() == _checksum(file) for file in files)
    except OSError:
        return False


def _seal_of(file: Path) -> Path:
    return file.with_name(f"{file.name}.sha256")


def _checksum(file: Path) -> bytes:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest().encode()


def _size(entry: Path) -> int:
    return sum(file.stat().st_size for file in (entry, *entry.rglob("*")) if file.is_file())


def _forget_oldest(newest: Path) -> None:
    """The first release kept each simulator as a single file, and those count too."""
    entries = []
    for entry in newest.parent.iterdir():
        with suppress(OSError):  # another process is at work on it
            if entry.suffix != ".lock" and entry != newest:
                entries.append((entry.stat().st_mtime, _size(entry), entry))
    excess = _size(newest) + sum(size for _, size, _ in entries) - CAP_BYTES
    for _, size, entry in sorted(entries):
        if excess <= 0:
            break
        with suppress(OSError), FileLock(lock := entry.with_suffix(".lock"), timeout=0):  # unless in use
            if entry.is_dir():
                shutil.rmtree(entry)
            else:
                entry.unlink()
            excess -= size
            lock.unlink()
