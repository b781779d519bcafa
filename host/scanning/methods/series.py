"""What the methods for slow series share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ....golden.errors import InputError
from ....golden.series.labels import Span
from ...formats.reading.timing import SHIFTS
from ...formats.recording import Recording
from ...settings.options import Option
from ..method import Request

EVENT_GAP = Option("event_gap", "length", "Join events that are at most this far apart. Default: 0.")
LABELS = Option(
    "labels", "text", "A file of the input's true anomalies, `first,last` a line, to set the threshold."
)


def picked(options: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """Those of the named options that were given."""
    return {name: options[name] for name in names if name in options}


def protect_labels(recording: Recording, options: Mapping[str, Any]) -> Recording:
    """Count the label file among the inputs, so that no output replaces it."""
    if "labels" in options:
        recording.info.files += (Path(options["labels"]),)
    return recording


def drop_talk_of_periods(recording: Recording) -> None:
    """The table reader's warnings about time say what a periodic scan would do, which these are not."""
    warnings = recording.info.warnings
    warnings[:] = [text.replace(SHIFTS, "") for text in warnings if not text.endswith("the period holds")]


def labels_of(request: Request) -> list[Span]:
    """The labels that touch the scanned stretch, counted from its start."""
    from ...formats.logs.label_file import read_labels

    info, path = request.recording.info, request.options["labels"]
    if info.samples is None:
        raise InputError("--labels needs a file, not a pipe; save the input first")
    moved = [
        (first - request.origin, last - request.origin) for first, last in read_labels(path, info.sample_rate)
    ]
    labels = [(first, last) for first, last in moved if last >= 0 and first < info.samples]
    if not labels:
        raise InputError(
            f"no label in {path} lies in the {info.samples:,} rows that are scanned; check the file"
        )
    return labels


def stored_number(value: object, what: str) -> float:
    """A number from a profile's state, which may have been edited."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e200:
        raise damaged_state(what)
    return float(value)


def damaged_state(what: str) -> InputError:
    return InputError(f"the profile's {what} is damaged; save the profile again")
