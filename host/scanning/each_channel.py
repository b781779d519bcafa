"""Which channels of a file `--each-channel` scans."""

import os
from collections.abc import Mapping
from typing import Any

from ...golden.errors import InputError
from ..formats.logic.lines import is_logic
from ..formats.opening.registry import open_recording
from ..formats.reading.channels import find_name, is_trigger, listed, only_counts
from ..formats.recording import CHUNK, ReadOptions
from ..output import PathLike
from ..units import parse_rate


def analog_channels(path: PathLike, options: Mapping[str, Any]) -> list[str]:
    """Those that `channel` names; else all but logic lines, counters, triggers and the sync channel."""
    if path == "-" or (os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))):
        raise InputError("a pipe is read only once; save it to a file for --each-channel, or give --channel")
    if named := options.get("channel"):
        return [named] if isinstance(named, str) else list(named)
    rate = None if options.get("rate") is None else parse_rate(options["rate"])

    def is_analog(name: str) -> bool:
        try:
            with open_recording(
                path, ReadOptions(format=options.get("format"), rate=rate, channels=(name,))
            ) as one:
                first = one.read(0, CHUNK)
        except InputError:
            return True  # its scan says what is wrong with it
        return not (is_logic(first) or only_counts(first))

    with open_recording(path, ReadOptions(format=options.get("format"), rate=rate)) as recording:
        names = recording.info.channels
    pin = find_name(options["sync_channel"], names) if options.get("sync_channel") else None
    analog = [name for n, name in enumerate(names) if n != pin and not is_trigger(name) and is_analog(name)]
    if not analog:
        raise InputError(
            f"{path} has no analog channel among {listed(names)}; name some with --channel, or judge logic "
            "lines together with --lines all"
        )
    return analog
