"""`--detector ica`: its options, and training."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ....golden.errors import InputError
from ....golden.ica.settings import MOST_TRAINING
from ...settings.ica import OPTIONS, SHAPE_THE_COUNTS, apply_factor, require_as_trained, with_defaults
from ..method import Method, Plan, Request
from .kl import carrier_in_hertz

_SLICES_UNASKED = 32
_VALUES_UNASKED = 1024
_PIPED_SAMPLES = 1 << 18
_PIPED_SECONDS = 30


class IcaMethod(Method):
    options = OPTIONS
    gateware_defaults: ClassVar = {"domain": "values"}
    needs_even_steps = True

    def piped_stretch(self, rate: float | None, options: Mapping[str, Any]) -> int:
        fewest = max(
            _SLICES_UNASKED * options.get("fft_size", 0), _VALUES_UNASKED * options.get("decimate", 1)
        )
        return max(min(_PIPED_SAMPLES, round(_PIPED_SECONDS * rate)) if rate else _PIPED_SAMPLES, fewest)

    def plan(self, request: Request) -> Plan:
        from ..ica_plans import SpectrogramPlan, ValuesPlan

        given, state = dict(request.options), dict(request.state)
        source = request.recording if state else request.training
        iq = np.iscomplexobj(source.read(0, 1))
        if iq != np.iscomplexobj(request.recording.read(0, 1)):
            raise InputError("only one of the recording and the training data is I/Q; train on the same kind")
        settings = with_defaults(given, iq) | carrier_in_hertz(given, request.recording.info)
        kind = SpectrogramPlan if settings["domain"] == "spectrogram" else ValuesPlan
        rate = request.recording.info.sample_rate
        reasons: dict[str, str] = {}
        warnings: list[str] = []
        if state:
            require_as_trained(settings, state, iq)
        else:
            samples = _training_samples(request, settings, warnings)
            state = kind.train(samples, settings, rate, reasons)
            if np.all(samples == samples[0]):
                warnings.append("the training data is constant, so any change is an anomaly; check the input")
                if "range" in reasons:
                    reasons["range"] = "a span around the training data's only level"
            state["trained_with"] = {name: settings.get(name) for name in SHAPE_THE_COUNTS} | {"iq": iq}
        apply_factor(settings, state, reasons)
        plan = kind(
            settings=settings, state=state, reasons=reasons, warnings=warnings, info=request.recording.info
        )
        plan.check()
        return plan


def _training_samples(request: Request, settings: dict[str, Any], warnings: list[str]) -> np.ndarray:
    training, count = request.training, MOST_TRAINING
    if not request.training_is_clean and training.info.samples is not None:
        size, decimate = settings.get("fft_size"), settings.get("decimate", 1)
        fewest = _SLICES_UNASKED * size if size else _VALUES_UNASKED * decimate
        count = min(max(training.info.samples // 10, fewest), count)
    samples = training.read(0, count)
    scanned = request.recording.info
    if scanned.files and (training.info.files, len(samples)) == (scanned.files, scanned.samples):
        warnings.append(
            f"all {len(samples):,} samples were taken as clean, so a fault among them counts as normal; "
            "name less with --train-length, or another file with --train"
        )
    elif not request.training_is_clean:
        warnings.append(
            f"the first {len(samples):,} samples were taken as clean; "
            "name clean data with --train-length or --train"
        )
    elif (training.info.samples or 0) > count:
        warnings.append(f"only the first {count:,} samples of the training data were used")
    return samples
