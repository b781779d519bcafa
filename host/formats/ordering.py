"""Puts events that closed out of turn in order of their start, holding only those that overlap."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")


class Disorder:
    """Follows the starts as they come, and can then sort the same items in one more pass."""

    def __init__(self) -> None:
        self.count = 0
        self.lag: float = 0
        """The farthest that a start has lain before an earlier item's."""
        self._latest = -math.inf

    def see(self, start: int) -> None:
        self.count += 1
        self._latest = max(self._latest, start)
        self.lag = max(self.lag, self._latest - start)

    def sorted(self, items: Iterable[Item], start_of: Callable[[Item], int]) -> Iterator[Item]:
        waiting: list[tuple[int, int, Item]] = []
        for number, item in enumerate(items):
            heapq.heappush(waiting, (start := start_of(item), number, item))
            while waiting and waiting[0][0] <= start - self.lag:
                yield heapq.heappop(waiting)[2]
        while waiting:
            yield heapq.heappop(waiting)[2]
