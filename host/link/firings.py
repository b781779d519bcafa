"""Tells each firing of the pin once: while its event is open where that shows, or else as it closes."""

import time

from ...golden.detector import Event
from .board import FIRING_SPAN, RunningBoard, Status

_LASTING_SECONDS = 1.0


class Firings:
    """Positions count words. An event that was open when the board was `joined` is no new firing."""

    def __init__(self, board: RunningBoard, joined: Status | None = None) -> None:
        self._board = board
        self._closed = joined.position - 1 if joined else -1
        """No event that starts up to here is news."""
        self._told: set[int] = set()
        self._open_since: float | None = None

    def is_new_at_its_end(self, event: Event) -> bool:
        is_new = event.details["fired"] and event.start > self._closed and event.start not in self._told
        self._closed = max(self._closed, event.start)
        self._told = {start for start in self._told if start > self._closed}
        self._open_since = None
        return is_new

    def newly_open(self, status: Status) -> int | None:
        start = self._board.newest_firing(status)
        # The register has only the low bits, so an event that lasts would seem to begin again.
        if (
            start is None
            or start <= self._closed
            or any((start - told) % FIRING_SPAN == 0 for told in self._told)
        ):
            return None
        self._told.add(start)
        return start

    def lasting(self, status: Status) -> list[str]:
        """For a bitstream that does not show an open event's start: a warning, once for each that lasts."""
        if "in_event" not in status.flags:
            self._open_since = None
        elif self._open_since is None:
            self._open_since = time.monotonic()
        elif time.monotonic() > self._open_since + _LASTING_SECONDS:
            self._open_since = float("inf")
            return ["an event has begun and goes on; this bitstream tells where only when it has ended"]
        return []
