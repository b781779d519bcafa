"""Sets up the wide core on a running board: as the other KL cores, with hops that fit the build."""

import math
from statistics import median
from typing import Any

from ...boards.fit import usual_window
from ...golden.calibration.hopping import with_fraction
from ...golden.core import WORD_END, WORD_MIN
from ...golden.kl.settings import Scoring
from ...golden.progress import Progress
from ...golden.wide.in_words import hops_in_words
from ...golden.wide.settings import HopSettings, WideLimits
from ..settings.settle import Settled
from .board import RunningBoard
from .identity import AT_THE_LIMIT
from .setup import KlSetup

_OTHER_STARTS, _PEAKS_OF_A_START = 7, 5
_NOTICED = 0.05
_USUAL_LOOK = 1 << 20  # samples, in the search for the period


class WideSetup(KlSetup):
    _limits: WideLimits

    def __init__(self, board: RunningBoard, settled: Settled, progress: Progress) -> None:
        super().__init__(board, settled, progress)
        self._given_window = self.values.get("window")
        if self.values.get("sync") == "pin" and "period" in self.values:
            self.values["period"] = round(self.values["period"])

    def finish(self, train_length: int | None) -> HopSettings:
        super().finish(train_length)
        settled, values, settings = self.settled, self.settled.values, self._in_words()
        hop, window = settings.grid.hop * values["decimate"], self._given_window
        if window and abs(values["window"] - window) > _NOTICED * window + values["decimate"]:
            settled.warnings.append(
                f"a window is whole hops of {hop:,.6g} samples, so {window:,} become {values['window']:,}"
            )
        if abs(values["hop"] - hop) > _NOTICED * hop:
            settled.warnings.append(
                f"a period is a whole number of hops, here {settings.hops:,}, "
                f"so each is {hop:,.6g} samples long"
            )
        values |= {name: int(values[name]) for name in ("period", "hop") if values[name] % 1 == 0}
        return settings

    def _most_words(self) -> dict[str, int]:
        limits = self._limits
        period = min(limits.max_period, limits.max_hops * limits.max_window)
        return {"period": period, "window": limits.max_window}

    def _find_period(self, digits: int | None = 2) -> None:
        if "period" in self.values:
            return self._find_measure()
        super()._find_period(digits)
        period, beat = self.values["period"], self.board.identity.record_step
        # A source of whole beats has a period of whole beats.
        period = round(period / beat) * beat if beat > 1 else with_fraction(period, _USUAL_LOOK)
        repeats = math.ceil(self._limits.shortest_hop * self.values.get("decimate", 1) / period)
        self.values["period"] = round(period * repeats, 2)
        if repeats > 1:
            self.settled.reasons["period"] += f"; {repeats} of those make the shortest hop"

    def _find_window(self) -> None:
        settled, values = self.settled, self.values
        self._find_hop()
        longest = self.board.identity.longest_window(values)
        usual = round(
            usual_window(values["period"] / values["decimate"], self._hop_words) * values["decimate"]
        )
        reason = "two hops or more, so that some window holds a short fault whole"
        if usual < 1.5 * values["hop"]:
            reason = "the period's one hop"
        settled.found("window", min(usual, longest), AT_THE_LIMIT if longest < usual - 1 else reason)
        self._round_the_window(longest)

    def _find_tolerance(self) -> None:
        """The hops cover the judged part of a period, which the tolerance shortens."""
        super()._find_tolerance()
        self._find_hop()
        self._round_the_window(self.board.identity.longest_window(self.values))

    def _find_hop(self) -> None:
        settled, values, rule = self.settled, self.values, self.board.identity.hop_rule
        assert rule
        if "hop" in values.keys() - {*settled.reasons, *settled.asked.flags} and not self._hop_fits():
            settled.warnings.append(
                f"the profile's hop of {values.pop('hop'):,.6g} samples does not fit this build, so it takes "
                "the shortest that does"
            )
        if "hop" in values.keys() - settled.reasons.keys():
            return
        values["hop"], settled.reasons["hop"] = rule.choice({"window": 1, **values}, None)

    def _hop_fits(self) -> bool:
        limits, settings = self._limits, self._in_words(window=1)
        short_enough = settings.fullest_window <= limits.max_window
        return (
            short_enough and settings.shortest_hop >= limits.shortest_hop and settings.hops <= limits.max_hops
        )

    def _round_the_window(self, longest: int) -> None:
        """To whole hops. Rounding alone never takes it beyond the build."""
        values, step = self.values, self.values["decimate"]
        wanted = min(self._given_window or values["window"], round(values["period"]))
        values["window"] = min(self._in_words(window=wanted).window * step, longest)

    @property
    def _hop_words(self) -> float:
        return self._in_words(window=1).grid.hop

    def _in_words(self, **changes: Any) -> HopSettings:
        values = {"bins": 2, "references": 1, "threshold": 0, **self.values, **changes}
        return hops_in_words(values, self.settled.code_range or (WORD_MIN, WORD_END))

    def _peaks(self, settings: Scoring, count: int | None) -> list[float]:
        """What healthy edges score depends on where the hops end, which chance decides at each start.

        So the peaks are raised to those of the worst of several starts.
        """
        peaks, measure = super()._peaks(settings, count), super()._peaks
        if self.values.get("sync") == "pin" or self.board.identity.source == "demo":
            return peaks  # the hops then start with the signal
        worst = max(median(measure(settings, _PEAKS_OF_A_START)) for _ in range(_OTHER_STARTS))
        rise = max(worst - median(peaks), 0)
        return [peak + rise for peak in peaks]
