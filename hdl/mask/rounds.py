"""What the mask counts from round to round: its warm-up, and for how long it has been firing."""

from typing import Any

from amaranth import Mux

from ...golden.mask.learnt import PATIENCE
from .schedule import Schedule, Timed


class Round:
    """Of the round that a hop is in. The hop `closes` it or not, and `firing` says if the hop before fired.

    That is known from clock `settled` on.
    """

    def __init__(self, s: Schedule, warm_up: Any, closes: Timed, settled: int) -> None:
        self._s, self.closes = s, closes
        self.rounds = rounds = s.kept("rounds", len(warm_up), closes.start)
        self.armed = s.step("armed", lambda rounds: rounds == warm_up, rounds)
        self.first = s.step("first_round", lambda rounds: rounds == 0, rounds)
        s.keep(
            rounds,
            s.step("next_rounds", lambda n, closes, armed: n + (closes & ~armed), rounds, closes, self.armed),
        )
        self.odd = s.kept("odd_round", 1, closes.start)
        s.keep(self.odd, s.step("next_odd", lambda odd, closes: odd ^ closes, self.odd, closes))

        self.firing, self._fired = s.kept("firing", 1, settled), s.kept("fired", 1, settled)
        before = s.kept("unrest_before", range(PATIENCE + 1), settled)
        self.unrest = s.step(
            "unrest",
            lambda closes, fired, unrest: Mux(closes, Mux(fired, unrest + (unrest != PATIENCE), 0), unrest),
            *(closes, self._fired, before),
            shape=range(PATIENCE + 1),
        )
        s.keep(before, self.unrest)

    def note(self, fires: Timed) -> None:
        s = self._s
        s.keep(self.firing, fires)
        fired = s.step(
            "next_fired", lambda was, closes, now: was & ~closes | now, self._fired, self.closes, fires
        )
        s.keep(self._fired, fired)
