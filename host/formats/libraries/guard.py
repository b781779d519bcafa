"""Runs a reader in a process of its own, since a library may crash, hang or ask for any amount of memory.

The worker decodes the chosen channels into a scratch file, from which they are then read by position.
"""

import glob
import json
import os
import subprocess
import sys
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ....golden.errors import InputError
from ..reading import limits
from ..reading.errors import ScratchError
from ..reading.source import Scratch, Source, read_array
from ..recording import ReadOptions, Recording, RecordingInfo

_START_SECONDS = 60
_BUSY_MACHINE = 4
"""The worker limits its own processor time, where the system can. The clock's limit is this much looser."""


class _Decoded(Recording):
    """The scratch file holds the samples, and then their times if they have any."""

    def __init__(self, info: RecordingInfo, scratch: Scratch, layout: dict[str, Any]) -> None:
        self.info, self._scratch, self._count = info, scratch, info.samples or 0
        self._row, self._is_timed = np.dtype((layout["dtype"], tuple(layout["shape"]))), layout["timed"]

    def _stored(self, offset: int, row: np.dtype, start: int, count: int) -> np.ndarray:
        count = max(min(count, self._count - start), 0)
        stored = read_array(self._scratch, offset + start * row.itemsize, count * row.itemsize)
        return stored.view(row.base).reshape(count, *row.shape)

    def read(self, start: int, count: int) -> np.ndarray:
        return self._stored(0, self._row, start, count)

    def times(self, start: int, count: int) -> np.ndarray | None:
        offset = self._count * self._row.itemsize
        return self._stored(offset, np.dtype(float), start, count) if self._is_timed else None

    def close(self) -> None:
        self._scratch.close()


def read_guarded(module: str, source: Source, options: ReadOptions) -> Recording:
    """`module` has a `read` function as any reader does, and imports its library in `load`."""
    scratch = Scratch()
    try:
        with source.on_disk() as path:
            size = _size_with_namesakes(path)
            request = {
                "size": size,
                "module": module,
                "path": os.fspath(path),
                "packed_size": source.packed_size,
                "options": asdict(options),
            }
            reply = _run(request, scratch, limits.library_seconds(size))
    except BaseException:
        scratch.close()
        raise
    source.close()
    found = reply["info"]
    beside = [Path(file) for file in found["files"]] if path == source.path else []
    found |= {
        "name": source.name,
        "files": tuple(dict.fromkeys([*beside, *source.files])),
        "start_time": found["start_time"] and datetime.fromisoformat(found["start_time"]),
        "channels": tuple(found["channels"]),
        "selected": tuple(found["selected"]),
    }
    return _Decoded(RecordingInfo(**found), scratch, reply)


def _size_with_namesakes(path: Path) -> int:
    """The file that is named may only describe the samples in one beside it."""
    namesakes = path.parent.glob(glob.escape(path.stem) + ".*")
    return sum(file.stat().st_size for file in {path, *namesakes} if file.is_file())


def _run(request: dict[str, Any], scratch: Scratch, seconds: float) -> dict[str, Any]:
    environment = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    try:
        answer = subprocess.run(
            [sys.executable, "-P", "-m", f"{__package__}.worker"],
            input=json.dumps(request).encode(),
            stdout=scratch.file,
            stderr=subprocess.PIPE,
            env=os.environ | environment,
            timeout=_START_SECONDS + _BUSY_MACHINE * seconds,
        ).stderr
        reply = json.loads(answer.rpartition(b"\n")[2])
    except (subprocess.TimeoutExpired, ValueError):
        raise InputError(
            "the library that reads it crashed or ran out of time, so it is probably damaged; "
            "copy it again, or export it as CSV"
        ) from None
    if "errno" in reply:
        raise ScratchError.of(OSError(reply["errno"], os.strerror(reply["errno"])))
    if "error" in reply:
        raise InputError(reply["error"])
    return reply
