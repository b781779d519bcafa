"""Takes the words that a board's detector sees."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...golden.errors import InputError
from ...golden.progress import Progress, no_progress
from .board import POLL_SECONDS, RunningBoard, Status

_STILL_SECONDS = 5.0


@contextmanager
def borrowed(board: RunningBoard) -> Iterator[None]:
    """Keeps the trigger pin silent, and afterwards restarts the board as it was set."""
    mode = board.read("trigger_mode")["trigger_mode"]
    try:
        board.silence()
        with board.keeping_front_end():
            yield
    finally:
        if board.connection.is_alive:
            board.write(trigger_mode=mode)


def flowing(board: RunningBoard) -> Iterator[Status]:
    """The status again and again, for as long as words keep coming."""
    rate = board.identity.sample_rate
    patience = _STILL_SECONDS + (2 * board.front_end().decimate / rate if rate else 0)
    position, moved = -1, time.monotonic()
    while True:
        status = board.status()
        if status.position != position:
            position, moved = status.position, time.monotonic()
        elif time.monotonic() > moved + patience:
            raise InputError(
                f"no samples reach the board on {board.connection.name}; check the input's clock and wires"
            )
        yield status
        time.sleep(POLL_SECONDS)


def record_now(
    board: RunningBoard, count: int, progress: Progress = no_progress, step: str = "Recording"
) -> np.ndarray:
    """The next `count` words, at most `longest_record`, however fast they come."""
    board.write(record_after=count)
    board.command("action", "record")
    board.command("action", "force")
    for status in flowing(board):
        start = status.record_trigger
        progress(step, min((status.record_position - start) / count, 1))
        if "recording" not in status.flags:
            break
    return board.recorded(start, start + count)


def record_stream(board: RunningBoard, count: int, progress: Progress = no_progress) -> Iterator[np.ndarray]:
    """Any number of words from a board that was just restarted, if the link keeps up with them."""
    done = board.status().record_position
    stop = done + count
    for status in flowing(board):
        reached = min(status.record_position, stop)
        words = board.recorded(done, min(reached, done + board.longest_record))
        if board.status().record_position - done > board.longest_record:
            raise InputError(
                f"the words come faster than the link carries them, and the board holds "
                f"{board.longest_record:,}; give a shorter --count, or a higher --decimate"
            )
        yield words
        done = reached
        progress("Recording", 1 - (stop - done) / count)
        if done == stop:
            return


def record_latest(board: RunningBoard, count: int) -> np.ndarray:
    """The last words, at most `count`, of a board whose input has ended."""
    status = board.status()
    if "recording" not in status.flags or not status.position:
        raise InputError(
            f"the bitstream on {board.connection.name} has the uart source and holds no words; "
            "send it some with `kltrig replay` first"
        )
    return board.recorded(max(status.position - min(count, board.longest_record), 0), status.position)
