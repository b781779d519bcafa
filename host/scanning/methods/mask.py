"""`--detector mask`: from options and a profile's state to a plan."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from ....golden.errors import InputError
from ....golden.mask.calibration.choice import MaskChoice
from ....golden.mask.learnt import LearntMask
from ...formats.recording import Recording
from ...settings.mask import OPTIONS, stored_limits
from ..method import Method, Plan, Request
from ..sync_channel import SyncChannel
from .kl import carrier_in_hertz

_PIPED_PERIODS = 64
_PIPED_SECONDS = 10
_NEEDED = {"period", "hop", "range", "sync", "measure"}


class MaskMethod(Method):
    options = OPTIONS
    needs_even_steps = True
    runs_whole_files = True

    def piped_stretch(self, rate: float | None, options: Mapping[str, Any]) -> int:
        if "period" in options:
            return round(min(_PIPED_PERIODS * options["period"], 4 * self.piped_training))
        return (
            min(self.piped_training, max(round(_PIPED_SECONDS * rate), 4096)) if rate else self.piped_training
        )

    def plan(self, request: Request) -> Plan:
        from ..mask_plan import MaskPlan

        options, recording, state = request.options, request.recording, request.state
        carrier = carrier_in_hertz(options, recording.info)
        given = dict(options) | {
            name: hertz / (recording.info.sample_rate or 1) for name, hertz in carrier.items()
        }
        pin = _pin(request, recording, options) if options.get("sync") == "pin" else None
        carried = "mask" in state
        if carried and (lacking := _NEEDED - given.keys()):
            raise InputError(
                f"these flags change the profile's {' and '.join(sorted(lacking))}, with which its mask was "
                "learnt; leave them out, or learn again with --train or --train-length"
            )
        elsewhere = request.training.info.name != recording.info.name
        if carried:
            choice = MaskChoice(
                given, limits=stored_limits(state), learnt=LearntMask.from_json(state["mask"])
            )
        else:
            choice = self._choose(request, given, pin, elsewhere)
        plan = MaskPlan.settled(recording, choice, starts_learnt=carried or elsewhere)
        if carried:
            plan.require_learnt_with(state.get("learnt_with"))
        if pin:
            plan.pin = pin
            plan.settings |= pin.settings
            plan.reasons |= pin.reasons
        plan.settings |= carrier
        return plan

    def _choose(
        self, request: Request, given: dict[str, Any], pin: SyncChannel | None, elsewhere: bool
    ) -> MaskChoice:
        from ....golden.mask.calibration.choose import choose_mask

        training = request.training
        if pin and elsewhere:
            pin = _pin(request, training, {**request.options, **pin.settings})
        samples = training.info.samples
        return choose_mask(
            training.read,
            len(training.read(0, 1 << 62)) if samples is None else samples,
            given,
            scanned=request.recording.info.samples,
            clean=request.training_is_clean,
            elsewhere=elsewhere,
            pin=pin.edges if pin else None,
        )


def _pin(request: Request, beside: Recording, options: Mapping[str, Any]) -> SyncChannel:
    assert request.open_channel
    return SyncChannel(beside, options, partial(request.open_channel, beside))
