"""The trigger pin's settings, from flags."""

from ...golden.errors import InputError
from ...golden.link.instrument import TriggerSettings
from ..units import parse_duration
from .board import RunningBoard

_USUAL_PULSE = "2us"  # a 12 MS/s logic analyzer sees it two dozen times


def trigger_settings(
    board: RunningBoard,
    *,
    single: bool = False,
    pulse_width: str | float | None = None,
    polarity: str | None = None,
) -> TriggerSettings:
    """With no `polarity` the board keeps the one that it has, since that belongs to the wiring."""
    if polarity not in (None, "high", "low"):
        raise InputError(f"--polarity is {polarity!r}; use high or low")
    seconds = parse_duration(_USUAL_PULSE if pulse_width is None else pulse_width, "--pulse-width")
    trigger = TriggerSettings(
        single=single,
        pulse_width=max(round(seconds * board.identity.clock_hz), 1),
        active_low="active_low" in board.trigger_mode() if polarity is None else polarity == "low",
    )
    trigger.register_values(board.identity.sizes.length_bits)
    return trigger


def silent_trigger(board: RunningBoard) -> TriggerSettings:
    """Never fires, and rests at the level that the pin rests at now."""
    return TriggerSettings(off=True, active_low="active_low" in board.trigger_mode())
