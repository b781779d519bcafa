"""The two loops of sync, which depend on their own past and so cannot be written as array operations."""

import numpy as np

from .compiled import compiled
from .framing import Kind

_TIMING, _LOST = int(Kind.TIMING), int(Kind.LOST)


@compiled()
def crossings(values: np.ndarray, level: float, rest: float, primed: np.ndarray, edges: np.ndarray) -> None:
    """Marks each value of at least `level` that follows one of at most `rest`, with no mark between."""
    for n in range(len(values)):
        if values[n] <= rest:
            primed[0] = True
        elif primed[0] and values[n] >= level:
            edges[n], primed[0] = True, False


@compiled()
def gate(
    edges: np.ndarray,
    holdoff: int,
    shortest: int,
    longest: int,
    lost_after: int,
    state: np.ndarray,
    places: np.ndarray,
    kinds: np.ndarray,
) -> None:
    """Gives each word its place in its period, or -1 where it is dropped, and its kind of fault.

    An early edge starts nothing, since the core needs whole periods, but the wait for the next counts from
    it. So a stray edge and a true early start both give one event.
    """
    running, since_start, since_edge = state
    for n in range(len(edges)):
        since_start += 1
        since_edge += 1
        if edges[n] and (not running or since_start >= shortest):
            running, since_start, since_edge = 1, 0, 0
        elif edges[n] and since_start >= holdoff:
            kinds[n], since_edge = _TIMING, 0
        places[n] = since_start if running and since_start < shortest else -1
        if running and since_edge >= lost_after:
            kinds[n], running = _LOST, 0
        elif running and since_edge >= longest:
            kinds[n] = _TIMING
    state[0], state[1], state[2] = running, since_start, since_edge
