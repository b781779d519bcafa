"""Sets up a running board and follows its events."""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.link.buffers import RECORD_SLACK
from ...golden.progress import Progress, no_progress
from ..formats.event_log import log_row
from ..output import PathLike, check_folder, check_output
from ..scanning.options import load_profile
from ..settings.profile import Profile
from ..units import parse_duration, parse_length, parse_rate
from .board import POLL_SECONDS, connect
from .fed_setup import FedSetup
from .identity import Losses
from .live_log import LiveLog
from .measurements import rough_rate
from .setup import Setup
from .trigger import trigger_settings
from .trigger_files import TriggerFiles

_MOST_PEAKS_A_SECOND = 200


@dataclass(frozen=True, kw_only=True)
class Update:
    """What a board has found since the update before. Positions count input samples from its set-up."""

    samples: int
    armed: bool
    events: list[Event]
    """`details` holds `fired`, whether it fired the trigger pin, and `time` where the rate is known."""
    peaks: list[float]
    """The highest score of each period, or of each few where periods are short."""
    saved: list[Path]
    losses: Losses
    """Since the set-up."""
    clock_stopped: bool


class Watch:
    """A board that is set up. Iterating yields updates until a limit is reached or `stop` is called."""

    def __init__(
        self, setup: Setup, log: LiveLog | None, files: TriggerFiles | None, seconds: float, most_fired: float
    ) -> None:
        self.identity = setup.board.identity
        self.profile = setup.profile
        self.reasons = setup.reasons
        """Why each setting that was not given has its value."""
        self.warnings = setup.warnings
        self._setup, self._log, self._files = setup, log, files
        self._seconds, self._most_fired = seconds, most_fired
        self._stopping = False

    def stop(self) -> None:
        """End after one more update. Safe from a signal handler or another thread."""
        self._stopping = True

    def __iter__(self) -> Iterator[Update]:
        end, fired, needed = time.monotonic() + self._seconds, 0, 0
        tail = (self._files.after + RECORD_SLACK) * self._setup.front_end.decimate if self._files else 0
        while not self._stopping and time.monotonic() < end:
            yield (update := self._poll())
            for event in update.events:
                if event.details["fired"] and fired < self._most_fired:
                    fired, needed = fired + 1, event.start + tail
            if fired >= self._most_fired and update.samples >= needed:
                break
            time.sleep(POLL_SECONDS)
        self._setup.board.command("control", "flush")
        yield self._poll()

    def _poll(self) -> Update:
        board, rate, step = self._setup.board, self._setup.rate, self._setup.front_end.decimate
        status = board.status()
        events = [event.placed(0, step) for event in board.events(status)]
        events = [event.noting(time=event.start / rate) if rate else event for event in events]
        if self._log and events:
            received = datetime.now(UTC).isoformat(timespec="milliseconds")
            noted = {"received": received, "losses": sum(asdict(status.losses).values())}
            self._log.add([log_row(event.noting(**noted), board.connection.name) for event in events])
        return Update(
            samples=status.position * step,
            armed="armed" in status.flags,
            events=events,
            peaks=board.peaks(status).tolist(),
            saved=self._files.save(status) if self._files else [],
            losses=status.losses,
            clock_stopped="clock_stopped" in status.flags,
        )


@contextmanager
def watch(
    port: str,
    *,
    profile: Profile | PathLike | None = None,
    baud: int | str | None = None,
    rate: float | str | None = None,
    train_length: int | str | None = None,
    single: bool = False,
    holdoff: int | str | None = None,
    pulse_width: float | str | None = None,
    polarity: str | None = None,
    events: PathLike | None = None,
    save_profile: PathLike | None = None,
    save_triggers: PathLike | None = None,
    pre: int | str | None = None,
    post: int | str | None = None,
    duration: float | str | None = None,
    max_triggers: int | None = None,
    progress: Progress = no_progress,
    on_warning: Callable[[str], None] = lambda warning: None,
    **settings: Any,
) -> Iterator[Watch]:
    """Set up the board on `port`, calibrating what is not given. The keywords are `kltrig watch`'s flags.

    The board keeps its settings, and its trigger pin keeps working, after the block ends.
    A board with the `uart` source gets no samples meanwhile, so it is set up and gives one update.
    """
    log = None if events is None else LiveLog(events)
    folder = None if save_triggers is None else check_folder(save_triggers)
    if folder is None and (pre, post) != (None, None):
        raise InputError("--pre and --post need a folder to save into; give --save-triggers DIR")
    if save_profile is not None:
        check_output(
            save_profile, [path for path in (events, profile) if isinstance(path, str | os.PathLike)]
        )
    seconds = math.inf if duration is None else parse_duration(duration, "--duration")
    given_rate, profile = None if rate is None else parse_rate(rate), load_profile(profile)
    with connect(port, baud) as board:
        is_fed = board.identity.source == "uart"
        detector = settings.pop("detector", None)
        if detector not in (None, board.identity.detector):
            raise InputError(f"the bitstream on {port} holds {board.identity.detector}; leave out --detector")
        input_rate = given_rate or (profile.sample_rate if is_fed and profile else board.identity.sample_rate)
        lengths = {"--train-length": train_length, "--holdoff": holdoff, "--pre": pre, "--post": post}
        training, dead, before, after = (
            None if length is None else parse_length(length, input_rate, flag)
            for flag, length in lengths.items()
        )
        trigger = trigger_settings(board, single=single, pulse_width=pulse_width, polarity=polarity)
        kind = FedSetup if is_fed else Setup
        setup = kind.of(board, settings, profile, input_rate, retrain=training is not None)
        told = len(setup.warnings)
        for warning in setup.warnings:
            on_warning(warning)

        core = setup.settle(training, progress)
        for warning in setup.warnings[told:]:
            on_warning(warning)
        if save_profile is not None:
            setup.profile.save(save_profile)
        files = None if folder is None else TriggerFiles(setup, folder, before, after)
        word_rate = (input_rate or rough_rate(board)) / setup.front_end.decimate
        period = core.core_values().get("period", 1)
        interval = period * math.ceil(word_rate / period / _MOST_PEAKS_A_SECOND)
        trigger = replace(trigger, holdoff=setup.words_in(dead or 0))
        board.configure(core, setup.front_end, trigger, interval, files.start if files else None)
        if log:
            log.add([])
        yield Watch(setup, log, files, 0 if is_fed else seconds, 1 if single else max_triggers or math.inf)
