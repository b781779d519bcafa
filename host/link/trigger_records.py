"""Shares the board's one record between the firings of its pin and those who want to see the signal."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...golden.errors import InputError
from ...golden.frontend import FrontEnd
from .board import RunningBoard, Status
from .updates import Record

_PIECE_WORDS = 1024  # about as long on the line as the pause between two polls
_FEWEST_SHOWN = 256
_REMEMBERED_FIRINGS = 1024


class Taken(NamedTuple):
    record: Record | None = None
    mark: int = 0
    """The word of `record` that fired, or at which it was forced."""
    snapshot: Record | None = None


def record_lengths(
    board: RunningBoard, decimate: int, before: int | None, after: int | None, period: int | None = None
) -> tuple[int, int]:
    """From input samples to words of the record. Those not given share it, or span a few of `period`."""
    step, room = decimate * board.identity.record_step, board.longest_record - 1
    given = [
        None if length is None else FrontEnd(decimate=step).words_in(length) for length in (before, after)
    ]
    rest = max(min(room - sum(filter(None, given)), room // 2), 0)
    if period is not None:
        rest = min(rest, _shown(board, period))
    before, after = (rest if words is None else words for words in given)
    if before + after > room:
        raise InputError(
            f"--pre and --post come to {(before + after) * step:,} samples, and the board "
            f"holds {room * step:,} at this decimation; shorten them"
        )
    return before, after


def _shown(board: RunningBoard, period: int) -> int:
    """Two periods hold the newest window and the one that it is compared with."""
    return min(max(2 * period // board.identity.record_step, _FEWEST_SHOWN), board.longest_record)


class TriggerRecords:
    """Lengths count words: `period` the core's, `before` and `after` the record's.

    It `keeps` the words around each firing, or else only those that are forced. A look reads the record
    while it runs. Where the words come too fast for that, the record has to stop and would miss a firing, so
    if it `saves` them, or keeps a single one, the look waits for the next record.
    """

    def __init__(
        self,
        board: RunningBoard,
        decimate: int,
        period: int,
        before: int,
        after: int,
        *,
        keeps: bool,
        saves: bool = False,
    ) -> None:
        self.before, self.after, self.keeps = before, after, keeps
        self.step = decimate * board.identity.record_step
        """Input samples for each word."""
        self._wants_force = self._wants_look = self._is_outrun = False
        self._board, self._decimate, self._saves, self._shown = board, decimate, saves, _shown(board, period)
        self._firings: deque[int] = deque(maxlen=_REMEMBERED_FIRINGS)
        self._is_forced = False
        self._whole_from: int | None = 0

    def start(self) -> None:
        """After each restart, while the pin is off."""
        self._firings.clear()
        self._is_forced, self._whole_from = False, 0
        if self.keeps:
            self._resume()
            self._whole_from = 0

    def join(self) -> None:
        """For a board that has been running, whose record may have ended long ago."""
        self._resume()

    def look(self) -> None:
        if not self._wants_look:  # it may have been this computer that was slow
            self._wants_look, self._is_outrun = True, False

    def force(self) -> None:
        self._wants_force = True

    def note_firing(self, word: int) -> None:
        self._firings.append(word)

    def is_ready(self, status: Status) -> bool:
        """Whether a firing would now get all that is kept of it."""
        is_filled = self._whole_from is not None and status.record_position >= self._whole_from + self.before
        return not self.keeps or (is_filled and "recording" in status.flags and not self._is_forced)

    def serve(self, status: Status, between: Callable[[], Status]) -> Taken:
        """Call it at each poll. `between` empties the board's rings while a long record is read."""
        if self._whole_from is None:
            self._whole_from = status.record_position + self._board.identity.record_slack
        if "recording" not in status.flags:
            return self._take(status.record_trigger, self._whole_from, between)
        whole = status.record_position - self._whole_from
        is_look_due = self._wants_look and whole >= self._shown and not self._is_forced
        if is_look_due and not self._is_outrun:
            return Taken(snapshot=self._read_while_running(status.record_position, between))
        may_stop = is_look_due and self._may_stop(status)
        if (self._wants_force or may_stop) and whole >= self.before and not self._is_forced:
            self._set_lengths()
            self._is_forced = True
            self._board.command("action", "force")
        return Taken()

    def _may_stop(self, status: Status) -> bool:
        mode = self._board.trigger_mode()
        can_fire = "waiting" in status.flags or not mode.isdisjoint(("in_arms", "in_gates"))
        return not (can_fire and (self._saves or (self.keeps and "single" in mode)))

    def _take(self, trigger: int, whole_from: int, between: Callable[[], Status]) -> Taken:
        first, stop, record_step = max(trigger - self.before, 0), trigger + self.after + 1, self._record_step
        firing = next((word for word in self._firings if word // record_step == trigger), None)
        if firing is None and not self._is_forced:
            firing = trigger * record_step
        record = snapshot = None
        if self._wants_force or (self.keeps and firing is not None):
            record = self._read(first, stop, between, firing)
        if self._wants_look:
            start = max(stop - self._shown, min(whole_from, first))
            if record is None:
                snapshot = self._read(start, stop, between)
            else:  # to read any more would keep the record from the next firing
                skipped = max(start - first, 0)
                snapshot = self._record(record.words[skipped:], first + skipped)
        self._resume()
        self._wants_force, self._wants_look = False, False
        return Taken(record, trigger - first, snapshot)

    def _read(
        self, start: int, stop: int, between: Callable[[], Status], firing: int | None = None
    ) -> Record:
        pieces: list[np.ndarray] = []
        for at in range(start, stop, _PIECE_WORDS):
            if pieces:
                between()
            pieces.append(self._board.recorded(at, min(at + _PIECE_WORDS, stop)))
        return self._record(np.concatenate(pieces), start, firing)

    def _read_while_running(self, stop: int, between: Callable[[], Status]) -> Record | None:
        pieces, start = [], stop - self._shown
        for at in range(start, stop, _PIECE_WORDS):
            pieces.append(self._board.recorded(at, min(at + _PIECE_WORDS, stop)))
            status = between()
            if "recording" not in status.flags:  # a firing's record comes first, and answers the look too
                return None
            if status.record_position - at > self._board.longest_record:
                self._is_outrun = True
                return None
        self._wants_look = False
        return self._record(np.concatenate(pieces), start)

    @property
    def _record_step(self) -> int:
        return self._board.identity.record_step

    def _record(self, words: np.ndarray, start: int, firing: int | None = None) -> Record:
        trigger = None if firing is None else firing * self._decimate
        return Record(words=words, first=start * self.step, step=self.step, trigger=trigger)

    def _set_lengths(self) -> None:
        # The words in flight when the record resumes are not in it, and a firing is among those judged later.
        self._board.write(
            record_before=self.before + self._board.identity.record_slack, record_after=self.after
        )

    def _resume(self) -> None:
        self._set_lengths()
        self._board.command("action", "record")
        self._is_forced, self._whole_from = False, None
