"""Tells an event from its echo: with one reference, a fault fires again when it becomes the reference."""

from collections import deque
from collections.abc import Callable

from ..detector import Event


class EchoMarker:
    """Notes `echo_of`, the start of the original, on events given in order. Lengths are in their units.

    Where sync drops words, `in_core` gives a position among those that are left.
    """

    def __init__(self, period: float, window: int, in_core: Callable[[int], int] = int) -> None:
        self._period = period
        self._window = window
        self._in_core = in_core
        self._originals: deque[tuple[Event, int]] = deque()

    def mark(self, event: Event) -> Event:
        seen = event.moved(self._in_core)
        start, end = seen.start - self._period, seen.end - self._period
        while self._originals and self._originals[0][0].end + self._window < start:
            self._originals.popleft()
        for original, its_start in () if is_of_timing(event) else self._originals:
            # The divergence is not symmetric, so the two differ in length; a much longer one is news.
            slack = self._window + (original.end - original.start) // 2
            overlaps = original.start - self._window <= end
            if overlaps and original.start - slack <= start and end <= original.end + slack:
                return event.noting(echo_of=its_start)
        self._originals.append((seen, event.start))
        return event


def is_of_timing(event: Event) -> bool:
    """Whether a period came early, late or not at all."""
    return event.details.get("kind") in ("timing", "lost")
