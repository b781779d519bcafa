"""Sets up a board whose source is logic lines, by the rules that `scan` has for them."""

import numpy as np

from ...golden.calibration.patterns import Bus
from ...golden.calibration.threshold import Threshold
from ...golden.errors import InputError
from ...golden.kl.settings import Scoring
from .measurements import records_of_periods
from .setup import KlSetup
from .wide_setup import WideSetup


class PatternSetup(KlSetup):
    _bus: Bus

    def _take_from_a_record(self, clean: bool) -> None:
        if self.values.keys() >= {"window", "threshold"}:
            return
        records = records_of_periods(
            self.board, self.settled.word_front_end, self._period_words, self.progress, "Looking at the lines"
        )
        if (bus := Bus.of(records)) is None:
            raise InputError(
                "no logic pin was seen to change and change back; check the wiring with `kltrig capture`, "
                "or give --window and --threshold"
            )
        self._bus, step = bus, self.values["decimate"]
        window, reason = bus.window(min(self._period_words, self._limits.max_window))
        self.settled.found("window", window * step, reason)

    def _threshold_from(self, peaks: list[float], settings: Scoring, clean: bool) -> Threshold:
        threshold, warnings = self._bus.threshold(np.array(peaks), settings, clean=clean)
        self.settled.warnings += warnings
        return threshold


class WidePatternSetup(PatternSetup, WideSetup):
    """The same with hops."""
