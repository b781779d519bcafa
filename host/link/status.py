"""Tells how a running board is set up and how it fares, and changes nothing."""

from dataclasses import asdict, dataclass
from typing import Any

from ...golden.cores.registers import READ_BACK
from ...golden.link.instrument import TriggerSettings
from ..output import PathLike
from ..settings.profile import Profile
from ..settings.settle import Asked
from ..units import parse_rate
from .attach import attached_to, cannot_read_back
from .board import connect
from .identity import Identity, Losses


@dataclass(frozen=True, kw_only=True)
class BoardStatus:
    port: str
    identity: Identity
    profile: Profile | None
    """None where the bitstream cannot tell its settings, and no profile was given."""
    trigger: dict[str, Any]
    """Keyed as `watch`'s flags, with `off`. The holdoff counts input samples, and the pulse seconds."""
    samples: int
    """Since the set-up."""
    armed: bool
    waiting: bool
    """Whether the trigger pin can fire."""
    in_event: bool
    clock_stopped: bool
    losses: Losses
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        identity, profile = self.identity, self.profile
        return {
            "port": self.port,
            **{name: getattr(identity, name) for name in ("core", "source", "detector")},
            "sample_rate": profile.sample_rate if profile else identity.sample_rate,
            "settings": profile.settings if profile else None,
            **{
                n: getattr(self, n)
                for n in ("trigger", "samples", "armed", "waiting", "in_event", "clock_stopped")
            },
            "losses": asdict(self.losses),
        }


def status(
    port: str | None = None,
    *,
    profile: Profile | PathLike | None = None,
    baud: int | str | None = None,
    rate: float | str | None = None,
) -> BoardStatus:
    """The board on `port`, or else the only one on USB. The keywords are `kltrig status`'s flags."""
    given_rate = None if rate is None else parse_rate(rate)
    with connect(port, baud) as board:
        identity, tells = board.identity, READ_BACK in board.identity.features
        asked = Asked.of({"profile": profile}, identity.detector)
        found = attached_to(board, asked, given_rate) if tells or profile else None
        values = found.values if found and tells else board.read("trigger_mode", "holdoff", "pulse_width")
        step, now = board.front_end().decimate, board.status()
    pin = TriggerSettings.from_registers(values)
    trigger: dict[str, Any] = {
        "off": pin.off,
        "single": pin.single,
        "polarity": "low" if pin.active_low else "high",
    }
    if tells:
        trigger |= {"holdoff": pin.holdoff * step, "pulse_width": pin.pulse_width / identity.clock_hz}
    if pin.trigger_in != "off":
        trigger |= {"trigger_in": pin.trigger_in, "trigger_in_polarity": "low" if pin.in_low else "high"}
    return BoardStatus(
        port=board.connection.name,
        identity=identity,
        profile=found.in_force.profile if found else None,
        trigger=trigger,
        samples=now.position * step,
        **{flag: flag in now.flags for flag in ("armed", "waiting", "in_event", "clock_stopped")},
        losses=now.losses,
        warnings=found.settled.warnings if found else [f"{cannot_read_back(board)}; give --profile"],
    )
