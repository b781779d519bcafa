"""Saves the words around each firing of the trigger pin as SigMF."""

from datetime import UTC, datetime
from pathlib import Path

from ...golden.errors import InputError
from ...golden.frontend import FrontEnd
from ..formats.sigmf_writer import META_SUFFIX, write_recording
from ..settings.settle import Settled
from .board import RunningBoard, Status
from .capture import describe
from .record import TriggerRecords


class TriggerFiles:
    """`before` and `after` are input samples. By default they share what the board's record holds."""

    def __init__(
        self, board: RunningBoard, settled: Settled, folder: Path, before: int | None, after: int | None
    ) -> None:
        self._board, self._settled, self._folder = board, settled, folder
        self.step = step = settled.front_end.decimate * board.identity.record_step
        """Input samples for each word of the record."""
        room, words_in = board.longest_record - 1, FrontEnd(decimate=step).words_in
        given = [None if length is None else words_in(length) for length in (before, after)]
        rest = max(min(room - sum(filter(None, given)), room // 2), 0)
        self.before, self.after = (rest if words is None else words for words in given)
        if self.before + self.after > room:
            raise InputError(
                f"--pre and --post come to {(self.before + self.after) * step:,} samples, and the board "
                f"holds {room * step:,} at this decimation; shorten them"
            )
        self._run = datetime.now(UTC).strftime("%Y%m%dT%H%M%SZ")  # positions restart with each run

    def start(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._records = TriggerRecords(self._board, self.before, self.after)

    def save(self, status: Status) -> list[Path]:
        if (record := self._records.take(status)) is None:
            return []
        start, trigger, words = record
        rate, front_end = self._settled.rate, self._board.identity.as_recorded(self._settled.word_front_end)
        step = front_end.decimate
        path = self._folder / f"trigger-{self._run}-{trigger * step:012}{META_SUFFIX}"
        mark = {"core:sample_start": trigger - start, "core:sample_count": 1, "core:label": "trigger"}
        write_recording(
            path,
            [words],
            sample_rate=rate and rate / step,
            annotations=[{**mark, "core:generator": "kltrig"}],
            global_index=start,
            description=describe(self._board.identity.source, front_end),
        )
        return [path]
