"""Compiles a loop with Numba, and caches its machine code in a way that cannot stop a run.

Numba's own cache runs a damaged file unchecked, and fails where it cannot write.
"""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys

_CHECKSUM_BYTES = 32


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """As `numba.njit`, cached and without the interpreter's lock."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher: Any = numba.njit(nogil=True, **options)(function)
        try:
            dispatcher._cache = _CheckedCache(function)
        except RuntimeError:  # Numba found no folder that it may write
            dispatcher._cache = _NoCache()
        return dispatcher

    return decorate


class _CheckedFiles:
    """One file for each signature and processor, so an edit or an upgrade replaces it and none pile up."""

    def __init__(self, folder: str, function: Callable[..., Any], source_stamp: object) -> None:
        self._folder = Path(folder)
        self._stem = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._origin = numba.__version__, source_stamp

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature, processor, *_ = key
        variant = hashlib.sha256(repr((signature, processor, sys.version_info[:2])).encode()).hexdigest()
        return self._folder / f"{self._stem}-{variant[:16]}.nbc"

    def _checksum(self, key: tuple[Any, ...], code: bytes) -> bytes:
        """It fails for stale code as it does for damaged code."""
        return hashlib.sha256(repr((key, self._origin)).encode() + code).digest()

    def load(self, key: tuple[Any, ...]) -> Any:
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return pickle.loads(code) if checksum == self._checksum(key, code) else None

    def save(self, key: tuple[Any, ...], data: Any) -> None:
        code, path = serialize.dumps(data), self._path(key)
        scratch = path.with_suffix(f".{os.getpid()}")
        try:
            scratch.write_bytes(self._checksum(key, code) + code)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


class _CheckedCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self.cache_path, function, self._impl.locator.get_source_stamp())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba's own would first import all that its compiler needs, which takes a second."""
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _warn_once(f"cannot write the cache {self.cache_path}: {error.strerror}")


class _NoCache(caching.NullCache):
    def save_overload(self, sig: Any, cres: Any) -> None:
        _warn_once("cannot cache compiled code: neither the installation nor the home folder can be written")


@cache
def _warn_once(cause: str) -> None:
    logging.getLogger(__name__).warning(
        f"{cause}. Going on without, which makes every start slow; set NUMBA_CACHE_DIR to another folder"
    )
