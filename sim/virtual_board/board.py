"""The instrument in a simulator, with a modelled ADC where its source is `adc`."""

from collections import deque
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from amaranth import Elaboratable, Module, Signal

from ...golden.core import WORD_BITS, WORD_MIN
from ...golden.cores.registers import TRIGGER_IN
from ...golden.link.instrument import SIMULATED_CLOCKS_PER_BIT, InstrumentSettings
from ...golden.progress import Progress, no_progress
from ...hdl.core import Core
from ...hdl.demo.source import DemoSource
from ...hdl.instrument.instrument import Instrument
from ...hdl.sources.adc import AdcSource
from ...hdl.sources.logic import LogicSource
from ...hdl.sources.source import Source
from ..backends.choose import open_simulator
from ..parts.max11125 import Max11125
from .line import LineReceiver, line_levels

# A slow clock and a fast UART leave few clocks to simulate for each sample and each byte.
CLOCK_HZ = 25_000_000
BAUD = CLOCK_HZ // SIMULATED_CLOCKS_PER_BIT
ADC_RATE = 625_000
LOGIC_RATE = 2_500_000
_KEPT_FAULTS = 256  # more than one step of the server holds


class Pulse(NamedTuple):
    """A pulse of the trigger pin."""

    start: int
    clocks: int
    level: int


class _Wiring(Elaboratable):
    def __init__(self, instrument: Instrument, source: Source) -> None:
        self._instrument, self._source = instrument, source
        self.code = Signal(WORD_BITS)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.instrument = self._instrument
        if isinstance(self._source, AdcSource):
            m.submodules.adc = adc = Max11125(self._instrument.settings.clock_hz)
            adc.attach(m, self._source)
            m.d.comb += adc.inputs[self._source.channel].eq(self.code)
        elif isinstance(self._source, LogicSource):
            m.d.comb += self._source.pins.eq(self.code)  # its low bits are the word's
        return m


class VirtualBoard:
    """Bytes go in and come out as levels on the UART's pins.

    `analog` is played, as words, into an `AdcSource` or a `LogicSource` in a loop, and `sync` has its sync
    pin's level at each. `trigger_in` is that pin's level, or likewise one for each word; it may be changed.
    `pins` names more inputs, for `run` to drive.
    """

    def __init__(
        self,
        source: Source,
        core: Core,
        settings: InstrumentSettings,
        *,
        analog: np.ndarray | None = None,
        sync: np.ndarray | None = None,
        trigger_in: np.ndarray | bool = False,
        pins: dict[str, Signal] | None = None,
        backend: str | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self.settings = settings
        self.clock = 0
        self.trigger_in = trigger_in
        self._edges: list[tuple[int, int, bool]] = []
        self.loss_led = False
        self.demo_faults: deque[int] = deque(maxlen=_KEPT_FAULTS)
        """The clocks at which a demo source began its last faults."""
        self._in_fault = 0
        self._analog = analog if isinstance(source, AdcSource | LogicSource) else None
        self._source, self._sync = source, sync
        self._trigger = int(settings.trigger.active_low)
        self._receiver = LineReceiver(settings.clocks_per_bit)
        instrument = Instrument(source, core, settings)
        top = _Wiring(instrument, source)
        inputs = {"rx": instrument.rx, "code": top.code, **(pins or {})}
        if isinstance(source, AdcSource | LogicSource):
            inputs["sync"] = source.sync_in
        if TRIGGER_IN in settings.features:
            inputs["trigger_in"] = instrument.trigger_in
        outputs = {name: getattr(instrument, name) for name in ("tx", "trigger", "firing", "loss")}
        if isinstance(source, DemoSource):
            outputs["fault"] = source.fault
        self._simulator = open_simulator(top, inputs, outputs, backend=backend, progress=progress)

    @property
    def backend(self) -> str:
        return self._simulator.name

    def run(self, data: bytes, least_clocks: int = 1, /, **pins: Any) -> bytes:
        """Send `data`, then idle until `least_clocks` have passed. Returns what the board sent meanwhile."""
        levels = line_levels(data, self.settings.clocks_per_bit)
        clocks = max(len(levels), least_clocks)
        inputs = {"rx": np.pad(levels, (0, clocks - len(levels)), constant_values=1), **pins}
        samples: Any = 0
        if self._analog is not None:
            samples = (self.clock + np.arange(clocks)) // self._source.frame_clocks
            inputs["code"] = self._analog[samples % len(self._analog)].astype(np.int64) - WORD_MIN
            inputs["sync"] = 0 if self._sync is None else self._sync[samples % len(self._sync)]
        if TRIGGER_IN in self.settings.features:
            inputs["trigger_in"] = np.take(self.trigger_in, samples % np.size(self.trigger_in))
        outputs = self._simulator.run(clocks, **inputs)
        trigger = outputs["trigger"]
        for at in np.flatnonzero(np.diff(trigger, prepend=self._trigger)):
            self._edges.append((self.clock + int(at), int(trigger[at]), bool(outputs["firing"][at])))
        if (fault := outputs.get("fault")) is not None:
            rises = np.flatnonzero(np.diff(fault.astype(int), prepend=self._in_fault) > 0)
            self.demo_faults.extend((self.clock + rises).tolist())
            self._in_fault = int(fault[-1])
        self.clock += clocks
        self._trigger, self.loss_led = int(trigger[-1]), bool(outputs["loss"][-1])
        return self._receiver.update(outputs["tx"])

    def take_pulses(self) -> list[Pulse]:
        """The pulses that have ended since the last call. A change of polarity is none."""
        pulses = [
            Pulse(start, end - start, level)
            for (start, level, is_pulse), (end, _, _) in pairwise(self._edges)
            if is_pulse
        ]
        del self._edges[:-1]
        return pulses

    def close(self) -> None:
        self._simulator.close()
