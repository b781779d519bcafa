"""The process that `guard` starts. It writes samples to standard output, and its reply to standard error."""

import json
import math
import os
import sys
from contextlib import suppress
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import numpy as np

from ....golden.errors import InputError
from ..reading import limits
from ..reading.source import Source
from ..recording import CHUNK, ReadOptions, Recording


class _CannotWrite(Exception):
    """Carries the system's error number."""


def main() -> None:
    request = json.load(sys.stdin)
    with open(os.dup(1), "wb", buffering=0) as samples, open(os.dup(2), "w") as replies:
        for descriptor in (1, 2):  # libraries print
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        replies.write("\n" + json.dumps(_answer(request, samples), default=str))


def _answer(request: dict[str, Any], samples: IO[bytes]) -> dict[str, Any]:
    module = import_module(request["module"])
    try:
        module.load()
    except (ImportError, OSError) as error:
        return {"error": f"its library does not load ({str(error)[:200]}); install kltrig[formats] again"}
    try:
        source = Source.open(request["path"])
        source.packed_size = request["packed_size"]
        _restrain(request["size"])
        options = ReadOptions(**request["options"] | {"channels": tuple(request["options"]["channels"])})
        return _decode(module.read(source, options), source, samples)
    except _CannotWrite as error:
        return {"errno": error.args[0]}
    except InputError as error:
        return {"error": str(error)}
    except MemoryError:
        return {"error": "it asks for more memory than the limit for its size, so it is probably damaged"}
    except Exception as error:  # each library has failures of its own
        cause = (
            " ".join(str(error).replace(request["path"], Path(request["path"]).name).split())[:200]
            or type(error).__name__
        )
        return {"error": f"it is damaged, or of an unknown variant ({cause}); export it again, or as CSV"}


def _restrain(size: int) -> None:
    """From here on, and where the system can: Linux limits both, macOS the time, Windows neither."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        seconds = math.ceil(sum(os.times()[:2]) + limits.library_seconds(size))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (mapped + limits.library_bytes(size),) * 2)


def _decode(recording: Recording, source: Source, file: IO[bytes]) -> dict[str, Any]:
    info, first, count = recording.info, recording.read(0, 1), 0
    source.check_expansion((info.samples or 0) * first.nbytes)
    for chunk in recording.chunks(max(CHUNK // first.size, 1)):
        count += len(chunk)
        source.check_expansion(count * first.nbytes)
        _write(file, chunk.astype(first.dtype.newbyteorder("="), copy=False))
    info.samples = count
    if (times := recording.times(0, count)) is not None:
        _write(file, times.astype(float))
    layout = {
        "dtype": first.dtype.newbyteorder("=").str,
        "shape": first.shape[1:],
        "timed": times is not None,
    }
    return {"info": asdict(info), **layout}


def _write(file: IO[bytes], array: np.ndarray) -> None:
    left = np.ascontiguousarray(array).ravel().view(np.uint8).data
    try:
        while left:
            left = left[file.write(left) :]
    except OSError as error:
        raise _CannotWrite(error.errno) from error


if __name__ == "__main__":
    main()
