"""What a detector makes of the demo signal: a threshold that suits it, presets, and where it fires."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..core import CoreOutput, CoreSettings
from ..detector import Event
from ..events import EventJoiner
from ..kl.settings import KlSettings
from ..mask.settings import MaskSettings
from ..wide.settings import HopSettings
from .demo import DemoSignal

DEMO_PERIOD = 5000
PRESET_NAMES = ("as built", "one reference", "half the window", "a threshold out of reach")
_OUT_OF_REACH_BITS = 64.0
_WORDS_AT_A_TIME = 1 << 20


def window_for(period: int) -> int:
    """A power of two within half a slot, so that a fault fills it."""
    return min(1 << max((period // 16).bit_length() - 1, 1), 1024, period)


def demo_threshold(signal: DemoSignal, settings: KlSettings | HopSettings) -> float:
    """The geometric mean of the fault's score and the highest score of two healthy frames, in two digits."""
    first, fault = signal.fault_frame * signal.period, signal.fault_start
    healthy, faulty = (
        max(part.score.max() for part in _outputs(signal, settings.model(), start, stop))
        / settings.score_scale
        for start, stop in (
            (first - (settings.references + 2) * signal.period, fault),
            (fault - settings.armed_from - settings.window, fault + signal.slot_length + settings.window),
        )
    )
    return _between(healthy, faulty)


def demo_mask_threshold(signal: DemoSignal, settings: MaskSettings) -> float:
    """The same for a mask, whose healthy frames are those before the second fault."""
    fault = signal.cycle + signal.fault_start
    scores = settings.model().update(signal.samples(fault + signal.period).words).score / settings.score_scale
    return _between(scores[signal.cycle : fault].max(), scores[fault:].max())


def _between(healthy: float, faulty: float) -> float:
    return float(f"{np.sqrt(max(healthy, faulty / 100) * faulty):.2g}")


def demo_settings() -> tuple[DemoSignal, KlSettings]:
    """What a demo bitstream runs when no setting is given."""
    signal = DemoSignal(DEMO_PERIOD)
    settings = KlSettings(period=DEMO_PERIOD, window=window_for(DEMO_PERIOD), references=2, threshold=0)
    return signal, replace(settings, threshold=demo_threshold(signal, settings))


def presets_of(settings: KlSettings | HopSettings) -> tuple[KlSettings | HopSettings, ...]:
    """What the button steps through, in the order of `PRESET_NAMES`."""
    return (
        settings,
        replace(settings, references=1),
        replace(settings, window_hops=max(settings.window_hops // 2, 1))
        if isinstance(settings, HopSettings)
        else replace(settings, window=max(settings.window // 2, 2)),
        replace(settings, threshold=_OUT_OF_REACH_BITS),
    )


def demo_events(signal: DemoSignal, settings: CoreSettings) -> list[Event]:
    """The events of one settled cycle, counted from the fault's first word."""
    model, lead_in = settings.model(), signal.fault_start + signal.cycle
    for _ in _outputs(signal, model, 0, lead_in):
        pass
    joiner = EventJoiner(settings.event_gap, settings.score_scale)
    outputs = _outputs(signal, model, lead_in, lead_in + signal.cycle)
    return [event for part in outputs for event in joiner.update(part.trigger, part.score)] + joiner.finish()


def _outputs(signal: DemoSignal, model: Any, start: int, stop: int) -> Iterator[CoreOutput]:
    for first in range(start, stop, _WORDS_AT_A_TIME):
        yield model.update(signal.samples(min(_WORDS_AT_A_TIME, stop - first), first).words)
