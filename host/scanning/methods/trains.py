"""What the two train methods share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from ....golden.detector import Detector, Event
from ....golden.errors import InputError
from ...formats.opening.track import SEVERAL_RUNS
from ..method import Request

Inner = TypeVar("Inner", bound=Detector)


@dataclass
class OnTrack(Generic[Inner]):
    """A detector that is given its own view of a track's rows."""

    inner: Inner
    view: Callable[[np.ndarray], np.ndarray]

    def __post_init__(self) -> None:
        self.scores = self.inner.scores

    @property
    def settings(self) -> Any:
        return self.inner.settings

    def update(self, chunk: np.ndarray) -> list[Event]:
        events, self.scores = self.inner.update(self.view(chunk)), self.inner.scores
        return events

    def finish(self) -> list[Event]:
        events, self.scores = self.inner.finish(), self.inner.scores
        return events


def require_one_run(request: Request) -> None:
    if request.recording.info.format == SEVERAL_RUNS:
        raise InputError("each run is scanned on its own; leave out --combine-files")
