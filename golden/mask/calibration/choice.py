"""The mask's settings while they are being found."""

from dataclasses import dataclass, field
from typing import Any

from ...frontend import FrontEnd
from ..learnt import LearntMask

FRONT_END = ("measure", "decimate", "decimate_mode", "tune", "bandwidth")


@dataclass
class MaskChoice:
    settings: dict[str, Any]
    """Named as the flags. Lengths are input samples, and the carrier is in fractions of the rate."""
    reasons: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    limits: tuple[float, ...] = ()
    learnt: LearntMask | None = None
    """What the mask held at the end of its rehearsal."""
    lead_in: int = 0
    """Idle samples at the start of the signal."""

    def choose(self, name: str, value: Any, reason: str) -> None:
        """Does nothing where the setting was given."""
        if name not in self.settings:
            self.settings[name], self.reasons[name] = value, reason

    @property
    def front_end(self) -> FrontEnd:
        return FrontEnd(**{name: self.settings[name] for name in FRONT_END if name in self.settings})
