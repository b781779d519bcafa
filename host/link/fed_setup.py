"""Settles the settings of a board with the `uart` source, which has no input to calibrate on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...golden.core import CoreSettings
from ...golden.errors import InputError
from ...golden.progress import Progress
from ...golden.word_frontend import WordFrontEnd
from ..gateware.settings import gateware_settings
from ..scanning.methods import method_named
from ..scanning.options import settle_options
from ..settings.profile import Profile
from .board import RunningBoard
from .setup import Setup, require_detector

_LIVE_INPUT = "For a live input, give --source adc to `build` or `virtual-board`"


@dataclass(kw_only=True)
class FedSetup(Setup):
    """The host makes the words of such a board, so a profile holds as it is."""

    core: CoreSettings
    found_on: str

    @classmethod
    def of(
        cls,
        board: RunningBoard,
        flags: Mapping[str, Any],
        profile: Profile | None,
        rate: float | None,
        retrain: bool,
    ) -> "FedSetup":
        require_detector(board, profile)
        detector, limits = board.identity.detector, board.identity.limits
        fed = (
            f"the bitstream on {board.connection.name} has the uart source, which only `kltrig replay` feeds"
        )
        options = settle_options(method_named(detector), flags, profile, rate, retrain=retrain)
        if not ({"period", "threshold"} <= options.keys() if limits else profile and not retrain):
            raise InputError(f"{fed}, so there is nothing to calibrate on; give --profile. {_LIVE_INPUT}")
        core = gateware_settings(detector=detector, profile=profile, rate=rate, **flags).core
        board.check(core)
        return cls(
            board=board,
            rate=rate,
            options=options,
            state=profile.state if profile else {},
            core=core,
            found_on=profile.source if profile else "recording",
            warnings=[f"{fed}, so `watch` only applies the settings. {_LIVE_INPUT}"],
        )

    @property
    def front_end(self) -> WordFrontEnd:
        return WordFrontEnd()

    @property
    def profile(self) -> Profile:
        return replace(super().profile, source=self.found_on)

    def words_in(self, length: int) -> int:
        return round(length / self.options.get("decimate", 1))

    def settle(self, train_length: int | None, progress: Progress) -> CoreSettings:
        return self.core
