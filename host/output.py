"""Writes outputs whole or not at all, and keeps users' text as text."""

import os
import secrets
import shutil
import signal
import sys
import threading
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ..golden.errors import InputError

PathLike = str | os.PathLike[str]
ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def check_output(path: PathLike, inputs: Iterable[PathLike] = (), suffixes: Iterable[str] = ()) -> Path:
    """Refuse an output that cannot be written or would replace an input. Call it before any slow step."""
    path, suffixes = Path(path), tuple(suffixes)
    if path.exists() and any(os.path.exists(source) and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is also an input; choose another name for the output")
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: the name must end in {' or '.join(suffixes)}")
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is a folder or a device; name a file")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist; create it first")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: the folder is read-only; choose another")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: the file is read-only; choose another name")
    return path


def check_folder(folder: PathLike) -> Path:
    """Refuse a folder that can neither be written into nor be made."""
    folder = Path(folder)
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"cannot write into {folder}: {nearest} is a file; name a folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write into {folder}: {nearest} is read-only; choose another folder")
    return folder


def output_folder(out: PathLike) -> Path:
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot make the folder {out}: {cause}; choose another --out") from error
    return Path(out)


def check_distinct(outputs: Mapping[str, PathLike | None]) -> None:
    """Refuse two outputs, keyed by their flags, that name one file."""
    flags: dict[str, str] = {}
    for flag, path in outputs.items():
        if path is not None and (first := flags.setdefault(os.path.realpath(path), flag)) != flag:
            raise InputError(f"{first} and {flag} would both write {path}; give each a name of its own")


@contextmanager
def whole_file(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` if the block succeeds."""
    target = check_output(path, inputs).resolve()
    scratch = target.with_name(f".kltrig-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield scratch
        with suppress(OSError):  # a private file that is replaced stays private
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def one_at_a_time(path: PathLike) -> Iterator[None]:
    """Makes other processes wait while this one reads, changes and replaces `path`."""
    target = Path(path).resolve()
    lock = target.with_name(f".kltrig-{zlib.crc32(os.fsencode(target.name)):08x}.lock")
    if sys.platform == "win32":
        from filelock import FileLock

        with FileLock(lock):
            yield
        return
    import fcntl

    while True:
        with lock.open("a") as file:
            with suppress(OSError):  # some network drives have no locks
                fcntl.flock(file, fcntl.LOCK_EX)
            try:
                is_current = os.path.samestat(os.fstat(file.fileno()), lock.stat())
            except FileNotFoundError:  # the one before has removed it
                continue
            if is_current:
                try:
                    yield
                finally:
                    lock.unlink(missing_ok=True)
                return


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C and its kin wait until the block has ended."""
    on_main, waiting = threading.current_thread() is threading.main_thread(), []
    handled = [number for number in ENDING_SIGNALS if on_main and callable(signal.getsignal(number))]
    before = {number: signal.signal(number, lambda got, _: waiting.append(got)) for number in handled}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if waiting:
        signal.raise_signal(waiting[0])


def printable(text: object) -> str:
    """`text` with control characters spelt out, so that it cannot steer a terminal."""
    if (text := str(text)).isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def short_name(path: PathLike) -> str:
    """What a title calls an input."""
    return "standard input" if os.fspath(path) == "-" else Path(path).name


def csv_text(text: str) -> str:
    """`text` as a CSV cell that a spreadsheet will not run as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text
