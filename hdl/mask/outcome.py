"""From a hop's findings to the ports. Nothing passes before the mask is armed."""

from typing import Any

from amaranth import Mux, Signal

from ...golden.cores.stages import KIND_BITS
from ...golden.framing import Kind
from ...golden.mask.channels import REASON_BITS
from ..core import RESULT
from ..stages import delayed
from .schedule import Schedule, Timed

_VERDICT_CLOCK = 80  # of a hop's timetable


class Outcome:
    """Gives each word the result of the last hop to end, `latency` clocks after that hop's timetable began.

    `due` is high a clock before a word's result is to be on `result` and `fault`.
    """

    latency = _VERDICT_CLOCK + 3

    def __init__(self, s: Schedule, threshold: Any, armed: Timed, ripe: Timed) -> None:
        self._s, self._threshold, self._armed = s, threshold, armed
        self.judged = s.step("judged", lambda armed, ripe: armed & ripe, armed, ripe)
        self.due, self.result, self.fault = Signal(), Signal(RESULT), Signal(KIND_BITS)
        self.latest: list[Signal] = []
        """The last hop's score, whether it was armed, and its kind."""

    def show(self, verdict: Timed, lost: Timed, untimely: Timed) -> Timed:
        """Returns whether the hop fires."""
        s, m, result = self._s, self._s.m, self.result
        score = s.step("score", lambda judged, verdict: Mux(judged, verdict, 0), self.judged, verdict)
        kind = s.step(
            "kind",
            lambda armed, lost, untimely: Mux(armed, Mux(lost, Kind.LOST, Mux(untimely, Kind.TIMING, 0)), 0),
            *(self._armed, lost, untimely),
        )
        for name, part in {"score": score, "armed": self._armed, "kind": kind}.items():
            value = s.moved(part, _VERDICT_CLOCK).value
            self.latest.append(Signal(len(value), name=f"latest_{name}"))
            with m.If(s.at(_VERDICT_CLOCK)):
                m.d.sync += self.latest[-1].eq(value)

        above = delayed(m, self._is_above(self.latest[0]), name="above")
        shown_score, shown_armed, shown_kind = (delayed(m, part, name="shown") for part in self.latest)
        with m.If(self.due):
            m.d.sync += [
                result.score.eq(shown_score),
                result.armed.eq(shown_armed),
                self.fault.eq(shown_kind),
            ]
            m.d.sync += result.trigger.eq(above | shown_kind.any())
        return s.held(s.step("fires", self._is_above, score))  # or a new threshold could change it later

    def _is_above(self, score: Any) -> Any:
        """The low bits of a threshold are all ones, so the ratios decide."""
        return score[REASON_BITS:] > self._threshold[REASON_BITS:]
