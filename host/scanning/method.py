"""How a detector plugs into `scan`: the options it takes, and a plan made from them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...golden.core import CoreSettings
from ...golden.detector import Detector, Event
from ...golden.errors import InputError
from ...golden.framing import Framing
from ...golden.wide.settings import WideLimits
from ..formats.recording import ReadOptions, Recording
from ..settings.options import Option
from .recurrence import Group

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure


@dataclass(frozen=True, kw_only=True)
class Request:
    """All that a method may use to settle its settings."""

    recording: Recording
    origin: int = 0
    """The position in its file of the first sample of `recording`."""
    training: Recording
    """What to calibrate on: `--train`, `--train-length`, a pipe's first stretch, or else all of `recording`.

    On a pipe `info.samples` is None and reading waits for the data, so read it only when you must.
    """
    training_is_clean: bool
    """Whether the user named the training data as free of faults."""
    options: Mapping[str, Any]
    """The profile's settings, overridden by flags. What was not given is absent."""
    state: Mapping[str, Any]
    """The profile's trained state. Empty without a profile, or when new training data was named."""
    open_channel: Callable[[Recording, str], Recording] | None = None
    """Opens another channel over the same stretch as `recording` or `training`."""
    lanes: int | None = None
    """Those of the core that the plan is for, if it has any."""
    limits: WideLimits | None = None
    """Those of a running wide core, to which a hop that is left open is fitted."""
    patterns: bool = False
    """Whether the samples are patterns of logic lines."""


@dataclass(frozen=True, kw_only=True)
class Execution:
    """How to run a scan. None of it changes the result."""

    threads: int = 1
    scheduler: str | None = None
    """The address of a Dask scheduler, whose workers call `reopen`."""
    reopen: Callable[[], Recording] | None = None
    wants_scores: bool = True


@dataclass(frozen=True)
class Step:
    """The result of scanning the next `samples` input samples."""

    samples: int
    scores: np.ndarray
    events: list[Event]
    places: np.ndarray | None = None
    """The input sample of each score, where they do not lie evenly."""


@dataclass(kw_only=True)
class Plan(ABC):
    """Settled settings, and how to run and show the detector that they describe."""

    settings: dict[str, Any]
    """JSON values by option name. Given back as options, with `state`, they make the same plan."""
    state: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    """Why each setting that was not given has its value."""
    warnings: list[str] = field(default_factory=list)
    extras: dict[str, Any] = field(default_factory=dict)
    """More keys for the JSON result."""
    threshold: float | None = None
    """Where the plot draws its line, in the score's units."""
    score_unit: str = "score"
    signal_label: str | None = None
    """What `overview` shows, where that is neither the amplitude of I/Q nor a channel as it is."""
    stride: float = 1
    """Input samples for each score; for each word, where the steps have `places`."""
    unjudged: int = 0
    """Input samples at the start that only warm the detector up."""
    context: int = 0
    """Input samples on each side of an event that explain it."""
    origin: int = 0
    """The position in its file of the first sample scanned, for messages."""
    highest: list[Event] | None = None
    """After `review`, where known: the highest places of a scan with no event."""
    groups: list[Group] | None = None
    """After `review`, where known: the events that recur."""

    @abstractmethod
    def detector(self) -> Detector:
        """A fresh detector."""

    def steps(self, recording: Recording, execution: Execution) -> Iterator[Step]:
        """Scan `recording`. After Ctrl-C or bad input a last step holds the open events, before the error."""
        if execution.scheduler:
            raise InputError(
                "only kld, l1 and mask on files can be shared among machines; leave out --scheduler"
            )
        detector = self.detector()
        try:
            for chunk, events in self.feed(detector, recording):
                yield Step(len(chunk), detector.scores, events, self.places(detector))
        except (KeyboardInterrupt, InputError):
            yield Step(0, np.empty(0), detector.finish())
            raise
        events = detector.finish()
        yield Step(0, detector.scores, events)

    def feed(self, detector: Any, recording: Recording) -> Iterator[tuple[np.ndarray, list[Event]]]:
        """Each chunk, with the events that it closes."""
        return ((chunk, detector.update(chunk)) for chunk in recording.chunks())

    def places(self, detector: Any) -> np.ndarray | None:
        """As `Step.places`, for the detector's last scores."""
        return None

    @property
    def core_settings(self) -> CoreSettings:
        """For a detector that has a core, as is `words`."""
        raise NotImplementedError

    @property
    def framing(self) -> Framing | None:
        """The dither and the sync between `words` and the core, if there is either."""
        return None

    def words(self, recording: Recording) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
        """The gateware's input in chunks: words, and the sync pin's level at each where it is used."""
        raise NotImplementedError

    def require_length(self, samples: int) -> None:  # noqa: B027 - optional
        """Refuse an input that turns out too short to be judged."""

    def annotator(self) -> Callable[[Event], Event]:
        """A function that adds details to events, which it is given in order."""
        return lambda event: event

    def openings(self) -> list[Event]:
        """During `steps`: events that have begun and not closed, each once, where closing takes long."""
        return []

    def news(self) -> list[str]:
        """During `steps`: warnings that should not wait for the end of a live input, each once."""
        return []

    def band(self) -> tuple[float, float] | None:
        """The frequencies that the detector listens to, as fractions of the rate, where not all."""
        return None

    def review(self, recording: Recording, events: Sequence[Event]) -> None:  # noqa: B027 - optional
        """After the scan, add to `warnings` and `extras` what only the whole result shows."""

    def overview(self, samples: np.ndarray) -> np.ndarray:
        """What the plot's top panel shows of a chunk: real values, one or more a sample."""
        return np.abs(samples) if np.iscomplexobj(samples) else samples

    detail_height: ClassVar[float] = 0
    """Inches that `draw_details` needs."""

    def draw_details(  # noqa: B027 - optional
        self, figure: "SubFigure", recording: Recording, events: Sequence[Event], origin: int
    ) -> None:
        """Draw below the signal and the score. Users know position `n` of `recording` as `origin + n`."""


class Method(ABC):
    """One value of `--detector`. Its module imports heavy packages late, since `scan --help` loads it."""

    options: ClassVar[tuple[Option, ...]]
    piped_training: ClassVar[int] = 1 << 22
    """The samples at the start of a pipe that calibrate, unless `--train-length` says otherwise."""
    gateware_defaults: ClassVar[Mapping[str, Any]] = {}
    """Options whose default differs when the plan is for a core."""
    needs_even_steps: ClassVar[bool] = False
    """Whether gaps in a table's time column are filled, and `--train` must have the input's rate."""
    runs_whole_files: ClassVar[bool] = False
    """Whether `--scheduler` gives each file to one worker, since a result depends on all before it."""

    def piped_stretch(self, rate: float | None, options: Mapping[str, Any]) -> int:
        """As `piped_training`, for a method that suits it to the input."""
        return self.piped_training

    def open(self, paths: Sequence[str], reading: ReadOptions, options: Mapping[str, Any]) -> Recording:
        """Open one input; `--combine-files` and `--train` give several paths. `options` has no lengths."""
        from ..formats.opening.registry import open_recording

        if len(paths) > 1:
            raise InputError("this detector takes one file; use no --combine-files, and one --train")
        return open_recording(paths[0], reading)

    @abstractmethod
    def plan(self, request: Request) -> Plan: ...
