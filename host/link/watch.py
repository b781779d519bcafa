"""Sets up a running board and follows its events."""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...golden.core import whole_period
from ...golden.cores.stages import has_kinds
from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.link.instrument import TriggerSettings
from ...golden.progress import Progress, no_progress
from ..formats.event_log import log_row
from ..output import PathLike, check_folder, check_output
from ..settings.carry import Target
from ..settings.for_cores import framing_of, settle_for_core
from ..settings.profile import Profile
from ..settings.settle import Asked, Settled
from ..units import parse_duration, parse_length, parse_rate
from .blind_spots import BlindSpots
from .board import POLL_SECONDS, connect
from .identity import Losses
from .live_log import LiveLog
from .measurements import rough_rate
from .setup import Setup, setup_for
from .trigger import trigger_settings
from .trigger_files import TriggerFiles

_MOST_PEAKS_A_SECOND = 200


@dataclass(frozen=True, kw_only=True)
class Update:
    """What a board has found since the update before. Positions count input samples from its set-up."""

    samples: int
    armed: bool
    events: list[Event]
    """`details` holds `fired`, whether it fired the trigger pin; `time` where the rate is known; `kind`
    with sync."""
    peaks: list[float]
    """The highest score of each period, or of each few where periods are short."""
    saved: list[Path]
    losses: Losses
    """Since the set-up."""
    clock_stopped: bool
    outside_range: float = 0.0
    """The share of the words since the set-up. It is an estimate where the bitstream does not count them."""
    dropped: float | None = None
    """With sync, the share that it left unjudged."""
    warnings: list[str] = field(default_factory=list)
    """That either share has become large, or small again. The last update sums them up."""


class Watch:
    """A board that is set up. Iterating yields updates until a limit is reached or `stop` is called."""

    def __init__(
        self,
        setup: Setup,
        blind_spots: BlindSpots,
        log: LiveLog | None,
        files: TriggerFiles | None,
        seconds: float,
        most_fired: float,
    ) -> None:
        self.identity = setup.board.identity
        self.profile = setup.settled.profile
        self.reasons = setup.settled.reasons
        """Why each setting that was not given has its value."""
        self.warnings = setup.settled.cautions()
        self._step = setup.settled.word_front_end.decimate
        self._setup, self._log, self._files = setup, log, files
        self._blind_spots, self._seconds, self._most_fired = blind_spots, seconds, most_fired
        self._annotate = setup.annotator()
        self._stopping = False

    def stop(self) -> None:
        """End after one more update. Safe from a signal handler or another thread."""
        self._stopping = True

    def __iter__(self) -> Iterator[Update]:
        end, fired, needed = time.monotonic() + self._seconds, 0, 0
        tail = (self._files.after + self.identity.record_slack) * self._files.step if self._files else 0
        while not self._stopping and time.monotonic() < end:
            yield (update := self._poll())
            for event in update.events:
                if event.details["fired"] and fired < self._most_fired:
                    fired, needed = fired + 1, event.start + tail
            if fired >= self._most_fired and update.samples >= needed:
                break
            time.sleep(POLL_SECONDS)
        self._setup.board.command("control", "flush")
        yield replace(self._poll(), warnings=self._blind_spots.verdict())

    def _poll(self) -> Update:
        board, rate, step = self._setup.board, self.profile.sample_rate, self._step
        status = board.status()
        events = [self._annotate(event.placed(0, step)) for event in board.events(status)]
        events = [event.noting(time=event.start / rate) if rate else event for event in events]
        if self._log and events:
            received = datetime.now(UTC).isoformat(timespec="milliseconds")
            noted = {"received": received, "losses": sum(asdict(status.losses).values())}
            self._log.add([log_row(event.noting(**noted), board.connection.name) for event in events])
        warnings = self._blind_spots.update(status)
        return Update(
            samples=status.position * step,
            armed="armed" in status.flags,
            events=events,
            peaks=board.peaks(status).tolist(),
            saved=self._files.save(status) if self._files else [],
            losses=status.losses,
            clock_stopped="clock_stopped" in status.flags,
            outside_range=self._blind_spots.outside_range,
            dropped=self._blind_spots.dropped,
            warnings=warnings,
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
    trigger_in: str | None = None,
    trigger_in_polarity: str | None = None,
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
    given_rate = None if rate is None else parse_rate(rate)
    asked = Asked.of({**settings, "profile": profile})
    with connect(port, baud) as board:
        identity, is_fed = board.identity, board.identity.source == "uart"
        if not (profile or settings.get("detector")):
            asked = replace(asked, detector=identity.detector)
        asked = board.for_its_core(asked)
        target = Target(
            source=None if is_fed else identity.source,
            rate=given_rate or identity.sample_rate,
            retrain=train_length is not None,
            cure="what is missing will be found again, and --save-profile keeps that",
        )
        settled = settle_for_core(asked, target)
        lengths = {"--train-length": train_length, "--holdoff": holdoff, "--pre": pre, "--post": post}
        training, dead, before, after = (
            None if length is None else parse_length(length, settled.rate, flag)
            for flag, length in lengths.items()
        )
        trigger = trigger_settings(
            board,
            single=single,
            pulse_width=pulse_width,
            polarity=polarity,
            trigger_in=trigger_in,
            trigger_in_polarity=trigger_in_polarity,
        )
        setup = setup_for(board, settled, progress)
        told = len(settled.warnings)
        for warning in settled.warnings:
            on_warning(warning)

        def within_the_board(words: Settled) -> tuple[TriggerSettings, TriggerFiles | None]:
            shaped = replace(trigger, holdoff=words.front_end.words_in(dead or 0))
            shaped.register_values(identity.sizes.length_bits)
            return shaped, None if folder is None else TriggerFiles(board, words, folder, before, after)

        # Refuse at once what fits at no decimation, and the rest as soon as the decimation is known.
        within_the_board(replace(settled, values={"decimate": identity.max_decimate, **settled.values}))
        setup.find_decimation()
        trigger, files = within_the_board(settled)
        core, front_end = setup.finish(training), settled.word_front_end
        framing = framing_of(settled, core)
        sync = framing.sync if framing else None
        is_mask = identity.detector == "mask"
        if log and has_kinds(core, framing) and (lacking := ", ".join(log.keep_kinds(with_sizes=is_mask))):
            settled.warnings.append(f"{events} has no column for the {lacking} of an event; a new log would")
        for warning in settled.cautions()[told:]:
            on_warning(warning)
        if save_profile is not None:
            settled.profile.save(save_profile)
        word_rate = (settled.rate or rough_rate(board)) / front_end.decimate
        period = whole_period(core, 1)
        interval = period * math.ceil(word_rate / period / _MOST_PEAKS_A_SECOND)
        board.configure(
            core,
            front_end,
            trigger,
            interval,
            files.start if files else None,
            framing=framing,
        )
        if log:
            log.add([])
        blind_spots = BlindSpots(board, core, sync, period)
        yield Watch(
            setup,
            blind_spots,
            log,
            files,
            0 if is_fed else seconds,
            1 if single else max_triggers or math.inf,
        )
