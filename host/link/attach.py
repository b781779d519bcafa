"""Learns how a running board is set up, so that it can be followed with no restart."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...golden.core import whole_period
from ...golden.cores.registers import READ_BACK, REGISTERS
from ...golden.errors import InputError
from ...golden.link.instrument import TriggerSettings
from ..gateware.starting import starting_point
from ..settings.carry import FRONT_END, Target
from ..settings.for_cores import framing_of, settle_for_core
from ..settings.options import flag_of
from ..settings.settle import Asked, Settled
from ..units import parse_number
from .board import RunningBoard, Status
from .read_back import InForce, read_mirror, settings_in
from .trigger import trigger_settings

_CEILINGS = ("max_bins", "max_references", "max_hops")
_MODE = REGISTERS["trigger_mode"]
_FLAGS_OF_THE_MODE = {
    "single": ("single",),
    "polarity": ("active_low",),
    "trigger_in": ("in_arms", "in_gates"),
    "trigger_in_polarity": ("in_low",),
}


def cannot_read_back(board: RunningBoard) -> str:
    port = board.connection.name
    return f"the bitstream on {port} is an older or a very full one, and cannot tell its settings"


def settle_for_board(board: RunningBoard, asked: Asked, rate: float | None, retrain: bool = False) -> Settled:
    identity = board.identity
    target = Target(
        source=None if identity.source == "uart" else identity.source,
        rate=rate or identity.sample_rate,
        retrain=retrain,
        cure="what is missing will be found again, and --save-profile keeps that",
    )
    return settle_for_core(board.for_its_core(asked), target)


@dataclass(frozen=True)
class Attached:
    """`in_force` has the threshold that was asked for, which the board gets only from `join`."""

    board: RunningBoard
    settled: Settled
    in_force: InForce
    values: dict[str, int]
    has_new_threshold: bool = False

    def join(self, trigger: TriggerSettings, given: Mapping[str, Any]) -> Status:
        """Of `trigger`, the board takes only what the keywords in `given` name."""
        board, core, framing = self.board, self.in_force.core, self.in_force.framing
        board.read_events_as(core, framing)
        board.loaded = dict(self.values)
        if self.has_new_threshold:
            board.set_threshold(core, framing)
        named = {name for name, value in given.items() if value is not None and value is not False}
        shape = trigger.register_values(board.identity.sizes.length_bits)
        board.change(**{name: shape[name] for name in ("holdoff", "pulse_width") if name in named})
        status = board.join()
        if mask := _MODE.mask(*(flag for name in named for flag in _FLAGS_OF_THE_MODE.get(name, ()))):
            board.change(trigger_mode=self.values["trigger_mode"] & ~mask | shape["trigger_mode"] & mask)
        if trigger.single:
            board.command("action", "arm")
        mode = _MODE.flags_in(board.loaded["trigger_mode"])
        if "off" in mode:
            self.settled.warnings.append(
                "the trigger pin is off, as a set-up was cut short; run `watch` without --attach to finish it"
            )
        elif "single" in mode and not trigger.single and "waiting" not in status.flags:
            self.settled.warnings.append("the pin was set to fire once, and has; --single arms it again")
        return status


def attached_to(board: RunningBoard, asked: Asked, rate: float | None) -> Attached:
    """Changes nothing. A bitstream that cannot tell its settings is taken to have those of the profile."""
    threshold = asked.take("threshold").get("threshold")
    if asked.flags:
        flags = " and ".join(map(flag_of, asked.flags))
        raise InputError(f"--attach follows the board as it is set up; leave out {flags}, or --attach")
    found = (_from_the_mirror if READ_BACK in board.identity.features else _from_the_profile)(
        board, asked, rate
    )
    if threshold is None:
        return found
    changed = found.in_force.with_threshold(parse_number(threshold, "--threshold"))
    return replace(found, in_force=changed, has_new_threshold=True)


def _from_the_mirror(board: RunningBoard, asked: Asked, rate: float | None) -> Attached:
    board.for_its_core(asked)
    identity, values = board.identity, read_mirror(board)
    rate = rate or identity.sample_rate or (asked.profile.sample_rate if asked.profile else None)
    in_force = settings_in(values, identity, rate)
    target = Target(source=identity.source, rate=rate)
    settled = Settled(asked=asked, target=target, rate=rate, values=dict(in_force.profile.settings))
    if asked.profile:
        settled.warnings.append("this bitstream tells its own settings, so those of --profile are not used")
    return Attached(board, settled, in_force, values)


def _from_the_profile(board: RunningBoard, asked: Asked, rate: float | None) -> Attached:
    cure = "give --profile with the one that `watch --save-profile` wrote for it, or build it again"
    if asked.profile is None:
        raise InputError(f"{cannot_read_back(board)}; {cure}")
    settled, front_end = settle_for_board(board, asked, rate), board.front_end()
    if settled.target.is_board:
        for name in FRONT_END:
            if settled.values.setdefault(name, running := getattr(front_end, name)) != running:
                raise InputError(
                    f"the board runs with {flag_of(name)} {running}, and the profile has "
                    f"{settled.values[name]}; {cure}"
                )
    if not settled.profile_holds or "threshold" not in settled.values:
        raise InputError(f"the profile has no range and threshold for this board's input; {cure}")
    core = settings_as_given(board, settled)
    if core is None:
        raise InputError(f"the profile has no period; {cure}")
    framing = framing_of(settled, core)
    values = board.register_values(core, front_end, trigger_settings(board), whole_period(core, 1), framing)
    settled.warnings.append(f"{cannot_read_back(board)}, so they are taken to be the profile's")
    in_force = InForce(profile=settled.profile, core=core, front_end=front_end, framing=framing)
    return Attached(board, settled, in_force, values | board.read("trigger_mode"))


def settings_as_given(board: RunningBoard, settled: Settled) -> Any:
    """The core's settings with nothing measured; None where the period or the threshold is open."""
    limits = vars(board.identity.limits) if board.identity.detector == "kld" else {}
    ceiling = {name: limit for name, limit in limits.items() if name in _CEILINGS}
    start = starting_point(settled, ceiling) if "threshold" in settled.values else None
    return None if start is None or "period" in start.guessed else start.settings
