"""The whole instrument: source, front end, core, trigger pin and serial link."""

from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ...golden.core import whole_period
from ...golden.cores.registers import ADDRESS_BITS, COMMON, INSTRUMENT, TRIGGER_IN, built_with
from ...golden.link.buffers import USUAL_RECORD_SLACK
from ...golden.link.instrument import InstrumentSettings
from ..core import Core
from ..link.link import Link
from ..parts.register_file import RegisterFile, core_constants
from ..sources.source import Source
from ..sources.uart import UartSource
from .buffers import Buffers
from .signal_path import SignalPath
from .trigger_pin import TriggerIn

_RESTART_DELAY = 4  # lets the core take its settings before it is reset


class Instrument(wiring.Component):
    """A word at every clock that the core can take one; `trigger` follows it by `trigger_latency` clocks.

    | Port | Meaning |
    |---|---|
    | `trigger` | a pulse at the start of each event, shaped by `settings.trigger` or by the host |
    | `trigger_in` | arms or gates it, in a build with that feature |
    | `firing` | high during that pulse, whatever its polarity |
    | `active`, `armed` | the trigger, and whether the core is armed, held between words |
    | `loss` | high from a lost sample or event, clipping or a stopped input clock until the next restart |
    | `rx`, `tx`, `linked` | the UART, and a pulse for each intact request |

    With `settings.baud` None there is no link, and the settings stay as they were built.
    The source's own pins are for the parent to connect.
    """

    def __init__(self, source: Source, core: Core, settings: InstrumentSettings) -> None:
        self.settings = settings
        self._path = SignalPath(source, core, settings)
        self.trigger_latency = self._path.latency + 1
        self.framer_latency = self._path.datapath.word_latency - core.latency
        members = {name: Out(1) for name in ("firing", "active", "armed", "loss", "linked")}
        members["trigger"] = Out(1, init=settings.trigger.active_low)
        if TRIGGER_IN in settings.features:
            members["trigger_in"] = In(1)
        if settings.baud is not None:
            members |= {"rx": In(1, init=1), "tx": Out(1, init=1)}
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.path = path = self._path
        source, pulse = path.source, path.pulse
        values = {**self.settings.register_values(), "event_gap": path.core.settings.event_gap}
        values["peak_interval"] = whole_period(path.core.settings, 1) - 1
        lost = (source.dropped | source.clipped) & path.running | source.stopped

        if self.settings.baud is None:
            mode = self.settings.trigger
            gap, holdoff, width = (values[name] for name in ("event_gap", "holdoff", "pulse_width"))
        else:
            registers = self._registers(values)
            lost |= self._link(m, registers)
            mode = registers.trigger_mode
            gap, holdoff, width = registers.event_gap, registers.holdoff, registers.pulse_width
        m.d.comb += [
            path.events.gap.eq(gap),
            pulse.holdoff.eq(holdoff >> exact_log2(path.core.lanes)),
            pulse.width.eq(width),
        ]
        m.d.comb += [pulse.single.eq(mode.single), pulse.off.eq(mode.off)]
        if TRIGGER_IN in self.settings.features:
            self._trigger_in(m, mode)
        m.d.sync += self.firing.eq(pulse.pulse)
        m.d.comb += [self.active.eq(path.active), self.armed.eq(path.armed)]
        m.d.sync += [
            self.trigger.eq(pulse.pulse ^ mode.active_low),
            self.loss.eq((self.loss | lost) & ~path.restart),
        ]
        return m

    def _trigger_in(self, m: Module, mode: Any) -> None:
        pulse, condition = self._path.pulse, TriggerIn()
        m.submodules.trigger_in = ResetInserter(self._path.restart)(condition)
        m.d.comb += [
            condition.pin.eq(self.trigger_in),
            condition.arms.eq(mode.in_arms),
            condition.gates.eq(mode.in_gates),
            condition.active_low.eq(mode.in_low),
            condition.fired.eq(pulse.fired),
            pulse.allowed.eq(condition.allowed),
        ]

    def _registers(self, values: dict[str, int]) -> RegisterFile:
        settings, sizes, core = self.settings, self.settings.sizes, self._path.core
        widths = dict.fromkeys(("event_gap", "holdoff", "pulse_width", "peak_interval"), sizes.length_bits)
        widths |= dict.fromkeys(("events_written", "events_read"), exact_log2(sizes.events) + 1)
        widths |= dict.fromkeys(("peaks_written", "peaks_read"), exact_log2(sizes.peaks) + 1)
        widths |= dict.fromkeys(("record_before", "record_after"), exact_log2(sizes.record))
        widths["position"] = len(self._path.events.position)
        widths |= self._path.datapath.register_widths
        slack = self._path.words_in_flight
        constants = {**core_constants(core), "record_slack": slack if slack > USUAL_RECORD_SLACK else 0}
        registers = built_with(settings.features, (*COMMON, *INSTRUMENT), core.kind.name)
        return RegisterFile(registers, core, values | constants, widths=widths, read_back=False)

    def _link(self, m: Module, registers: RegisterFile) -> Value:
        """Add the link and all that serves it. Returns a pulse for each dropped event."""
        path = self._path
        m.submodules.registers = registers
        buffers = Buffers(path, registers, self.settings.sizes, self.settings.features)
        m.submodules.buffers = ResetInserter(path.restart)(buffers)
        m.submodules.link = link = Link(self.settings.clocks_per_bit, buffers.read_latency)
        m.d.comb += [link.rx.eq(self.rx), self.tx.eq(link.tx), self.linked.eq(link.linked)]

        in_map = Signal()
        restarting = Signal(_RESTART_DELAY)
        m.d.sync += [
            in_map.eq(link.bus.addr[ADDRESS_BITS:] == 0),
            restarting.eq(Cat(registers.control.restart, restarting)),
        ]
        m.d.comb += [
            registers.bus.addr.eq(link.bus.addr),
            registers.bus.w_data.eq(link.bus.w_data),
            registers.bus.write.eq(link.bus.write & in_map),
            registers.bus.read.eq(link.bus.read & in_map),
            buffers.addr.eq(link.bus.addr),
            link.bus.r_data.eq(buffers.r_data),
            path.restart.eq(restarting[-1]),
            path.core.cfg.eq(registers.cfg),
            path.core.cfg_load.eq(registers.cfg_load),
            *path.datapath.settings_from(registers),
            path.events.flush.eq(registers.control.flush),
            path.pulse.arm.eq(registers.action.arm),
            registers.position.eq(path.events.position),
            registers.status.running.eq(path.running),
            registers.status.armed.eq(path.armed),
            registers.status.in_event.eq(path.events.in_event),
            registers.state.waiting.eq(path.pulse.waiting),
        ]
        if isinstance(path.source, UartSource):
            wiring.connect(m, link.feed, path.source.feed)
            m.d.comb += [
                path.source.hold.eq(buffers.events.half_full),
                registers.feed_accepted.eq(path.source.accepted),
                registers.feed_credit.eq(path.source.credit),
            ]
        # A board that runs on its own fills the ring too, and then nobody misses the events.
        has_host = Signal()
        m.d.sync += has_host.eq(has_host | link.linked)
        return buffers.events.dropped & has_host
