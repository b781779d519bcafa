"""Follows a board that is set up, steers it, and finds it again when it is lost."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import partial
from typing import Any, NamedTuple

from ...golden.core import CoreSettings, whole_period
from ...golden.cores.registers import READ_BACK, REGISTERS
from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.frontend import FrontEnd, Quantiser
from ...golden.mask.detector import MaskChain
from ...golden.mask.settings import MaskSettings
from ..formats.event_log import log_row
from ..settings.profile import Profile
from ..units import parse_number
from .blind_spots import BlindSpots
from .board import POLL_SECONDS, AnotherBitstream, BoardReset, RunningBoard, Status
from .connection import LinkLost
from .firings import Firings
from .identity import Losses
from .live_log import LiveLog
from .ports import finder_of
from .read_back import InForce
from .trigger_files import TriggerFiles
from .trigger_records import TriggerRecords
from .updates import Gap, Record, Update

_RETRY_SECONDS = 0.25
_SINGLE = REGISTERS["trigger_mode"].mask("single")
_LISTS = ("events", "peaks", "saved", "warnings", "started", "gaps", "records")


class Outputs(NamedTuple):
    records: TriggerRecords
    log: LiveLog | None
    files: TriggerFiles | None
    keep_records: bool


class Ending(NamedTuple):
    seconds: float
    most_fired: float
    single: bool
    reconnect: bool


class Watch:
    """A board that is set up. Iterating yields updates until a limit is reached or `stop` is called.

    Its methods are safe from any thread. They return at once, and the next update shows what they did.
    """

    def __init__(
        self,
        board: RunningBoard,
        in_force: InForce,
        outputs: Outputs,
        ending: Ending,
        *,
        reasons: dict[str, str],
        warnings: list[str],
        joined: Status | None = None,
    ) -> None:
        self.identity, self.port = board.identity, board.connection.name
        self.reasons = reasons
        """Why each setting that was not given has its value."""
        self.warnings = warnings
        self._board, self._in_force, self._outputs, self._ending = board, in_force, outputs, ending
        self._records, self._step = outputs.records, in_force.front_end.decimate
        self._find_port = finder_of(self.port)
        self._commands: deque[Callable[[], None]] = deque()
        self._stopping = self._wants_arm = False
        self._fired_at_arm = 0
        self._news: dict[str, Any] = {name: [] for name in _LISTS}
        self._fired, self._ends_at_sample = 0, math.inf
        self._single_ends_at = 1 if ending.single and not outputs.keep_records else math.inf

        self._origin, self._samples = 0, joined.position * self._step if joined else 0
        """Where the board's own count began, and how far it has come."""
        self._losses = Losses()
        self._losses_before = Losses().plus(joined.losses, -1) if joined else Losses()
        self._flags: set[str] = set()
        self._firings = Firings(board, joined)
        self._blind_spots = self._new_blind_spots()
        if joined:
            self._blind_spots.count_from_now()

        self._heard = datetime.now(UTC)
        self._loss: LinkLost | None = None
        self._must_load, self._obstacle = False, ""

    @property
    def profile(self) -> Profile:
        return self._in_force.profile

    @property
    def settings(self) -> CoreSettings:
        """The core's, in words."""
        return self._in_force.core

    def stop(self) -> None:
        """End after one more update. Safe from a signal handler too."""
        self._stopping = True

    def set_threshold(self, value: float | str) -> None:
        """The core keeps its histograms, so there is no new warm-up."""
        changed = self._in_force.with_threshold(parse_number(value, "--threshold"))
        self._commands.append(partial(self._set_threshold, changed))

    def set_single(self, on: bool) -> None:
        """Let the pin fire once more, and then wait for `arm`; or let it fire freely.

        As with `--single`, that firing ends the iteration, unless `keep_records` was given.
        """
        if not isinstance(on, bool):
            raise InputError(f"single is {on!r}; it must be true or false")
        self._commands.append(partial(self._set_single, on))

    def arm(self) -> None:
        """Let a single trigger fire again, as soon as the record holds the words before it."""
        self._commands.append(self._arm)

    def force(self) -> None:
        """Take a record as if the pin had fired now, and save it if triggers are. The pin stays still."""
        self._commands.append(self._records.force)

    def look(self) -> None:
        """Ask for a snapshot of about two periods. It costs no event and no saved trigger."""
        self._commands.append(self._records.look)

    def __iter__(self) -> Iterator[Update]:
        end = time.monotonic() + self._ending.seconds
        while not self._stopping and time.monotonic() < end:
            self._attempt(self._poll)
            yield self._update()
            if self._samples >= self._ends_at_sample or (self._loss and not self._ending.reconnect):
                break
            time.sleep(_RETRY_SECONDS if self._loss else POLL_SECONDS)
        if not self._loss:
            self._attempt(self._last_poll)
        if loss := self._loss:
            self._end_gap("lost")
        yield replace(self._update(), connected=not loss, warnings=self._blind_spots.verdict())
        if loss and not self._stopping:
            raise loss

    def _attempt(self, poll: Callable[[], None]) -> None:
        try:
            if not self._loss or self._recover():
                poll()
        except LinkLost as loss:
            self._must_load |= isinstance(loss, BoardReset)
            if not self._loss:
                self._loss = loss
                self._news["warnings"] += [f"{loss.cause}; waiting for it"] * (
                    self._ending.reconnect and not self._must_load
                )

    def _recover(self) -> bool:
        board = self._board
        if not board.connection.is_alive:
            try:
                board.reopen(self._find_port())
            except InputError as obstacle:
                if isinstance(obstacle, AnotherBitstream) and str(obstacle) != self._obstacle:
                    self._news["warnings"].append(str(obstacle))
                self._obstacle = str(obstacle)
                return False
        self._must_load = self._must_load or not board.has_kept_its_settings()
        if self._must_load:
            board.load(board.loaded, self._records.start)
            board.claim()
            self._origin = self._samples = self._samples + -self._samples % self._records.step
            self._losses_before = self._losses
            self._firings, self._blind_spots = Firings(board), self._new_blind_spots()
        self._end_gap("reset" if self._must_load else "kept")
        return True

    def _end_gap(self, outcome: str) -> None:
        assert self._loss
        now, cause = datetime.now(UTC), self._loss.cause
        gap = Gap(start=self._heard, end=now, cause=cause, samples=self._samples, outcome=outcome)
        self._loss, self._must_load, self._heard = None, False, now
        self._news["gaps"].append(gap)
        if self._outputs.log:
            self._outputs.log.add_gap(gap, self.port)

    def _poll(self) -> None:
        while self._commands:
            self._commands[0]()
            self._commands.popleft()  # only now, so that one which a lost cable cut short is repeated
        status = self._collect()
        self._note_open_firing(status)
        if self._wants_arm and self._records.is_ready(status):
            if self._fired == self._fired_at_arm:  # or else it has had its one firing meanwhile
                self._board.command("action", "arm")
            self._wants_arm = False
        self._serve_records(status)

    def _last_poll(self) -> None:
        while self._commands:
            self._commands.popleft()()
        self._board.command("control", "flush")
        self._serve_records(self._collect())

    def _collect(self) -> Status:
        """Empties the board's rings. What it takes is kept at once, since the next request may fail."""
        board, status = self._board, self._board.status()
        self._heard, self._flags = datetime.now(UTC), status.flags
        self._samples = max(self._samples, self._origin + status.position * self._step)
        self._losses = self._losses_before.plus(status.losses)
        in_words = board.events(status)
        for event in in_words:
            if self._firings.is_new_at_its_end(event):
                self._note_firing(event.start)
        if events := list(map(self._explained, in_words)):
            self._samples = max(self._samples, events[-1].end + self._step)
            self._news["events"] += events
            if log := self._outputs.log:
                received = self._heard.isoformat(timespec="milliseconds")
                noted = {"received": received, "losses": sum(asdict(self._losses).values())}
                log.add([log_row(event.noting(**noted), self.port) for event in events])
        self._news["peaks"] += board.peaks(status).tolist()
        return status

    def _explained(self, event: Event) -> Event:
        core, front_end, rate = self._in_force.core, self._in_force.front_end, self.profile.sample_rate
        event = event.placed(self._origin, self._step)
        if isinstance(core, MaskSettings):
            made = FrontEnd(measure=front_end.measure, decimate=self._step)
            event = MaskChain(core, made, Quantiser(core.low, core.high, codes=True)).explained(event)
        return event.noting(time=event.start / rate) if rate else event

    def _note_open_firing(self, status: Status) -> None:
        if (word := self._firings.newly_open(status)) is not None:
            self._note_firing(word)
        if READ_BACK in self.identity.features:
            return
        self._news["warnings"] += self._firings.lasting(status)
        has_fired = "in_event" in status.flags and "waiting" not in status.flags and self._is_single
        if has_fired and self._single_ends_at < math.inf:  # only the end of the watch can show where
            self._end_after(self._samples)

    def _note_firing(self, word: int) -> None:
        self._records.note_firing(word)
        self._news["started"].append(start := self._origin + word * self._step)
        self._fired += 1
        if self._fired >= min(self._ending.most_fired, self._single_ends_at):
            self._end_after(start)

    def _end_after(self, firing: int) -> None:
        records = self._records
        tail = (records.after + self.identity.record_slack) * records.step if records.keeps else 0
        self._ends_at_sample = min(self._ends_at_sample, firing + tail)

    def _serve_records(self, status: Status) -> None:
        self._news["warnings"] += self._blind_spots.update(status)
        record, mark, snapshot = self._records.serve(status, self._collect)
        if snapshot:
            self._news["snapshot"] = self._placed(snapshot)
        if record:
            record = self._placed(record)
            if self._outputs.files:
                self._news["saved"].append(self._outputs.files.save(record, mark))
            if self._outputs.keep_records or record.trigger is None or not self._records.keeps:
                self._news["records"].append(record)

    def _placed(self, record: Record) -> Record:
        trigger = None if record.trigger is None else self._origin + record.trigger
        return replace(record, first=self._origin + record.first, trigger=trigger)

    def _update(self) -> Update:
        news, self._news = self._news, {name: [] for name in _LISTS}
        flags = set() if self._loss else self._flags
        return Update(
            **news,
            samples=self._samples,
            losses=self._losses,
            armed="armed" in flags,
            clock_stopped="clock_stopped" in flags,
            waiting="waiting" in flags,
            outside_range=self._blind_spots.outside_range,
            dropped=self._blind_spots.dropped,
            threshold=self.settings.threshold,
            single=self._is_single,
            connected=not self._loss,
        )

    @property
    def _is_single(self) -> bool:
        return bool(self._board.loaded["trigger_mode"] & _SINGLE)

    def _set_threshold(self, changed: InForce) -> None:
        self._board.set_threshold(changed.core, changed.framing)
        self._in_force = changed
        self.reasons = {name: reason for name, reason in self.reasons.items() if name != "threshold"}

    def _arm(self) -> None:
        self._wants_arm, self._fired_at_arm = True, self._fired

    def _set_single(self, on: bool) -> None:
        self._collect()  # so that no earlier firing counts as the single one
        if on and self._is_single:
            self._arm()
        self._board.change(trigger_mode=self._board.loaded["trigger_mode"] & ~_SINGLE | _SINGLE * on)
        self._single_ends_at = self._fired + 1 if on and not self._outputs.keep_records else math.inf

    def _new_blind_spots(self) -> BlindSpots:
        core, framing = self._in_force.core, self._in_force.framing
        return BlindSpots(self._board, core, framing.sync if framing else None, whole_period(core, 1))
