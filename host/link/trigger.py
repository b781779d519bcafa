"""The trigger pin's settings, from flags."""

from ...golden.cores.registers import TRIGGER_IN
from ...golden.errors import InputError
from ...golden.link.instrument import TriggerSettings, is_low
from ..units import parse_duration
from .board import RunningBoard

_USUAL_PULSE = "2us"  # a 12 MS/s logic analyzer sees it two dozen times


def trigger_settings(
    board: RunningBoard,
    *,
    single: bool = False,
    pulse_width: str | float | None = None,
    polarity: str | None = None,
    trigger_in: str | None = None,
    trigger_in_polarity: str | None = None,
) -> TriggerSettings:
    """The board keeps each polarity that is not given, since that belongs to the wiring."""
    wired = silent_trigger(board)
    seconds = parse_duration(_USUAL_PULSE if pulse_width is None else pulse_width, "--pulse-width")
    trigger = TriggerSettings(
        single=single,
        pulse_width=max(round(seconds * board.identity.clock_hz), 1),
        active_low=wired.active_low if polarity is None else is_low(polarity, "--polarity"),
        trigger_in=trigger_in or "off",
        in_low=wired.in_low
        if trigger_in_polarity is None
        else is_low(trigger_in_polarity, "--trigger-in-polarity"),
    )
    if trigger.trigger_in != "off" and TRIGGER_IN not in board.identity.features:
        raise InputError(
            f"the bitstream on {board.connection.name} has no trigger-in pin; leave out --trigger-in, or "
            "build it again with a source for which `kltrig boards` lists one"
        )
    trigger.register_values(board.identity.sizes.length_bits)
    return trigger


def silent_trigger(board: RunningBoard) -> TriggerSettings:
    """Never fires, and rests at the level that the pin rests at now."""
    mode = board.trigger_mode()
    return TriggerSettings(off=True, active_low="active_low" in mode, in_low="in_low" in mode)
