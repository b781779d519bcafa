"""The bytes of an input: a file that any thread reads by position, or a pipe that can be peeked at."""

import io
import os
import re
import select
import stat
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Protocol

import numpy as np

from ....golden.errors import InputError
from . import limits
from .errors import writing_scratch

BLOCK_BYTES = 4 << 20
SIDE_EXTENSIONS = (".cfg", ".hdr", ".txt", ".xml")
"""Of the files that describe a recording beside them."""


class Bytes(Protocol):
    """Bytes by position."""

    def read_into(self, offset: int, target: memoryview) -> int:
        """Fill `target`, short only at the end, and return the count. Safe from several threads."""


def read_array(data: Bytes, offset: int, count: int) -> np.ndarray:
    array = np.empty(count, np.uint8)
    return array[: data.read_into(offset, array.data)]


class Source:
    """An open input. `size` is None for a pipe, which offers only `head`, `stream` and `spool`."""

    def __init__(self, file: IO[bytes], name: str, size: int | None, path: Path | None = None) -> None:
        self.file, self.name, self.size, self.path = file, name, size, path
        self.file_name = Path(name).name
        """The name whose extension and numbers say something about the content."""
        self.packed_size: int | None = None
        """What the input took before it was unpacked, if it was."""
        self.packed_beside: dict[str, bytes] | None = None
        """The side files that were in its archive, if it came from one."""
        self.files: tuple[Path, ...] = (path,) if path else ()
        """The input, and the side files that have been read."""
        self._is_scratch = False
        self._peeked = b""
        self._lock = threading.Lock()

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Source":
        name = os.fspath(path)
        try:
            if name == "-":
                return cls._standard_input()
            file = open(name, "rb", buffering=0)  # noqa: SIM115 - closed by close()
        except IsADirectoryError:
            raise InputError(f"{name} is a folder; name a recording in it") from None
        except FileNotFoundError:
            raise InputError(f"{name} does not exist; check the name and the folder") from None
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from error
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode):
            return cls(file, name, status.st_size, Path(name))
        _widen_pipe(file.fileno())
        return cls(file, name, None, Path(name))

    @classmethod
    def _standard_input(cls) -> "Source":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped to standard input; pipe samples in, or name a file")
        try:
            descriptor = sys.stdin.fileno()
        except io.UnsupportedOperation:
            return cls(io.BytesIO(sys.stdin.buffer.read()), "-", None)
        _widen_pipe(descriptor)
        # With `< FILE` this path is that file, which no output may replace.
        return cls(open(descriptor, "rb", buffering=0, closefd=False), "-", None, Path("/dev/stdin"))

    @property
    def suffix(self) -> str:
        return Path(self.file_name).suffix.lower()

    def check_expansion(self, expanded: int, allowance: int = limits.EXPANDED_BYTES) -> None:
        """Against the input's own size, however many containers lie between."""
        limits.check_expansion(expanded, self.packed_size or self.size or 0, allowance)

    def beside(self, name: str, pattern: bytes = b"", most: int = limits.HEADER_BYTES) -> bytes | None:
        """The start of the side file `name`, whatever its extension's case, if `pattern` is found in it."""
        stem, dot, extension = name.rpartition(".")
        for spelling in (stem + dot + extension.lower(), stem + dot + extension.upper()):
            if self.packed_beside is not None:
                if (content := self.packed_beside.get(spelling)) and re.search(pattern, content):
                    return content
            elif self.path and spelling != self.path.name:
                side = self.path.parent / spelling
                if not os.path.isfile(side) or not os.access(side, os.R_OK):
                    continue
                with side.open("rb") as file:
                    content = file.read(min(most, side.stat().st_size))
                if re.search(pattern, content):
                    self.files = tuple(dict.fromkeys((side, *self.files)))
                    return content
        return None

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """The content under its own name, with its side files beside it, for a library that wants a path."""
        if self.path and not self._is_scratch:
            yield self.path
            return
        with writing_scratch():
            folder = tempfile.TemporaryDirectory(prefix="kltrig-")
        with folder:
            plain = re.fullmatch(r"[^/\\:\0]{1,200}", self.file_name) and self.file_name.strip(".")
            path = Path(folder.name, self.file_name if plain else "input")
            with writing_scratch():
                for extension in SIDE_EXTENSIONS:
                    if content := self.beside(path.stem + extension):
                        path.with_suffix(extension).write_bytes(content)
                with path.open("wb") as file:
                    file.writelines(self.stream())
            yield path

    def head(self, count: int, least: int | None = None) -> bytes:
        """The first `count` bytes, without consuming them. A pipe waits for no more than `least`."""
        if self.size is not None:
            return self.read_at(0, count)
        while len(self._peeked) < count and (len(self._peeked) < (least or count) or self.ready()):
            if not (more := self._arrived(count - len(self._peeked))):
                break
            self._peeked += more
        return self._peeked[:count]

    def read_at(self, offset: int, count: int) -> bytes:
        assert self.size is not None
        return read_array(self, offset, max(min(count, self.size - offset), 0)).tobytes()

    def read_into(self, offset: int, target: memoryview) -> int:
        done = 0
        while done < len(target) and (count := self._read_once(offset + done, target[done:])):
            done += count
        return done

    def _read_once(self, offset: int, target: memoryview) -> int:
        if hasattr(os, "preadv"):
            return os.preadv(self.file.fileno(), [target], offset)
        with self._lock:
            self.file.seek(offset)
            return self.file.readinto(target)  # type: ignore[attr-defined]

    def stream(self, size: int = BLOCK_BYTES) -> Iterator[bytes]:
        """Every byte from the start. A pipe can be streamed once, and yields what has arrived."""
        if self.size is not None:
            for offset in range(0, self.size, size):
                yield self.read_at(offset, size)
            return
        peeked, self._peeked = self._peeked, b""
        if peeked:
            yield peeked
        while block := self._arrived(size):
            yield block

    def _arrived(self, most: int) -> bytes:
        parts = [self.file.read(most)]
        while parts[-1] and (most := most - len(parts[-1])) and self.ready():
            parts.append(self.file.read(most))
        return b"".join(parts)

    def ready(self, seconds: float = 0) -> bool:
        """Whether more bytes, or the end, arrive within `seconds`."""
        try:
            return bool(select.select([self.file], [], [], seconds)[0])
        except (OSError, ValueError):  # Windows cannot ask a pipe
            return isinstance(self.file, io.BytesIO)

    def spool(self, blocks: Iterable[bytes] | None = None) -> None:
        """Become a scratch file that holds `blocks`, or by default all that the pipe brings."""
        scratch = Scratch()
        try:
            for block in self.stream() if blocks is None else blocks:
                scratch.append(block)
        except BaseException:
            scratch.close()
            raise
        self.file.close()
        self.file, self.size, self._is_scratch = scratch.file, scratch.size, True
        self.file.seek(0)

    def close(self) -> None:
        self.file.close()


class Scratch(Source):
    """A file with no name in the temporary folder, so that nothing is left however the process ends."""

    size: int

    def __init__(self) -> None:
        with writing_scratch():
            super().__init__(tempfile.TemporaryFile(buffering=0), "", 0)  # noqa: SIM115 - closed by close()

    def append(self, block: bytes) -> None:
        left = memoryview(block)
        with writing_scratch():
            self.file.seek(self.size)
            while left:
                left = left[self.file.write(left) :]
        self.size += len(block)


def _widen_pipe(descriptor: int) -> None:
    """Linux's default of 64 kB holds a few milliseconds of a radio's output."""
    with suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, 1 << 20)


class Spans:
    """Stretches of other bytes, given as (offset, length), joined end to end."""

    def __init__(self, data: Bytes, spans: Iterable[tuple[int, int]]) -> None:
        self._data = data
        self.spans = np.array([span for span in spans if span[1] > 0], np.int64).reshape(-1, 2)
        self._ends = np.cumsum(self.spans[:, 1])
        self.size = int(self.spans[:, 1].sum())

    def read_into(self, offset: int, target: memoryview) -> int:
        done = 0
        for index in range(int(np.searchsorted(self._ends, offset, "right")), len(self.spans)):
            start, length = self.spans[index].tolist()
            left = int(self._ends[index]) - offset - done
            wanted = min(left, len(target) - done)
            count = self._data.read_into(start + length - left, target[done : done + wanted])
            done += count
            if count < wanted or done == len(target):
                break
        return done
