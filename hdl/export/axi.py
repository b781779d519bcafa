"""A core as an AXI peripheral."""

from collections.abc import Set
from typing import Any

from amaranth import Cat, ClockDomain, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ...golden.core import CoreLimits, CoreSettings, cfg_values
from ...golden.cores.registers import AXI, COMMON, CORE_BASE, REGISTERS, Access, Register, built_with
from ...golden.cores.stages import KIND_BITS, KIND_SHIFT
from ...golden.framing import Framing
from ...golden.link.instrument import front_end_values
from ...golden.word_frontend import MOST_DECIMATION, WordFrontEnd
from ..core import Core
from ..parts.counters import WideCounter
from ..parts.datapath import Datapath
from ..parts.register_file import RegisterFile, core_constants
from ..wide.events import event_builder
from .axi_lite import AXI_LITE_PORTS, AxiLiteBridge
from .guard import SettingsGuard
from .plain import RESULT_PORTS, hop_ports, show_results

EVENT_FIELDS = ("start", "end", "peak", "score")
"""The lanes of `m_axis_tdata`, from bit 0."""
EVENT_LANE_BITS = 64
QUEUE_DEPTH = 16
REAL_LANE_BITS = 16
"""Of `s_axis_tdata`, for each real sample. I/Q takes two such lanes."""

_SHARED_WITH_THE_LINK = ("max_decimate", "cycles_per_sample", "features", "decimate", "front_end")


def axi_registers(stages: Set[str], core: str = "") -> tuple[Register, ...]:
    """All but the core's own."""
    return built_with(stages, (*COMMON, *AXI, *(REGISTERS[name] for name in _SHARED_WITH_THE_LINK)), core)


def is_setting(register: Register) -> bool:
    return register.access in (Access.STAGED, Access.AT_RESTART)


def register_values(
    limits: CoreLimits,
    settings: CoreSettings,
    front_end: WordFrontEnd,
    framing: Framing | None = None,
    stages: Set[str] = frozenset(),
) -> dict[str, int]:
    """What the registers that hold settings are to be given, by name."""
    return {
        "event_gap": settings.event_gap,
        **front_end_values(front_end, framing, stages),
        "iq_shift": front_end.iq_shift or 0,
        **cfg_values(limits, settings),
    }


class AxiPeripheral(wiring.Component):
    """Samples in and events out on AXI4-Stream; settings and status on AXI4-Lite; one clock.

    Samples are never lost, since `s_axis_tready` holds them back. Events wait in a queue, and one that finds
    it full is dropped and counted. Settings beyond the build are not applied, and with `fixed` none can be
    written. With `clock_ports` it runs from its own `aclk` and `aresetn`, and otherwise in `sync`.
    With sync, `s_axis_tuser` is the sync input, and an event's kind lies above its score.
    For a core with lanes, a beat has that many samples, the earliest lowest, and a bit of `tuser` for each.
    """

    def __init__(self, datapath: Datapath, *, fixed: bool = False, clock_ports: bool = False) -> None:
        self._datapath, self._fixed, self._has_clock_ports = datapath, fixed, clock_ports
        core, front_end, stages = datapath.core, datapath.front_end.settings, datapath.stages
        self._builder = event_builder(core, kinds=datapath.has_sync)
        self.latency = datapath.latency
        self.values = {
            **core_constants(core),
            "max_decimate": datapath.front_end.max_decimate,
            "features": REGISTERS["features"].mask(*stages),
            **register_values(core.limits, core.settings, front_end, datapath.framing, stages),
        }
        positions = dict.fromkeys(
            ("position", "event_start", "event_end", "event_peak"), len(self._builder.position)
        )
        self._registers = RegisterFile(
            axi_registers(stages, core.kind.name),
            core,
            self.values,
            widths=datapath.register_widths | positions | {"recent_peak": core.score_bits},
        )
        sample_bits = core.lanes * REAL_LANE_BITS * (1 if front_end.iq_shift is None else 2)
        super().__init__(
            {
                **({"aclk": In(1), "aresetn": In(1, init=1)} if clock_ports else {}),
                **{"s_axis_tdata": In(sample_bits), "s_axis_tvalid": In(1), "s_axis_tready": Out(1)},
                "m_axis_tdata": Out(EVENT_LANE_BITS * len(EVENT_FIELDS)),
                **{"m_axis_tlast": Out(1), "m_axis_tvalid": Out(1), "m_axis_tready": In(1)},
                **{f"s_axi_{name}": member for name, member in AXI_LITE_PORTS.items()},
                "irq": Out(1),
                **RESULT_PORTS,
                **({"s_axis_tuser": In(core.lanes), "o_kind": Out(KIND_BITS)} if datapath.has_sync else {}),
                **hop_ports(core),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if self._has_clock_ports:
            m.domains.sync = domain = ClockDomain(local=True)
            m.d.comb += [domain.clk.eq(self.aclk), domain.rst.eq(~self.aresetn)]
        registers = self._registers
        m.submodules.bridge = bridge = self._locked_bridge(m) if self._fixed else self._guarded_bridge(m)
        for name, member in AXI_LITE_PORTS.items():
            outer, inner = getattr(self, f"s_axi_{name}"), getattr(bridge, name)
            m.d.comb += inner.eq(outer) if member.flow is In else outer.eq(inner)
        m.submodules.registers = registers

        # Core and front end keep their settings through a reset, so its end loads the registers' again.
        after_reset = Signal(init=1)
        restart = Signal(init=1)
        m.d.sync += [after_reset.eq(0), restart.eq(registers.control.restart | after_reset)]
        self._judge(m, restart, load=0 if self._fixed else registers.cfg_load | after_reset)
        self._hold_peak(m, restart)
        self._queue_events(m, restart)
        return m

    def _locked_bridge(self, m: Module) -> AxiLiteBridge:
        bridge = AxiLiteBridge()
        wiring.connect(m, bridge.bus, self._registers.bus)
        settings = (r.address for r in axi_registers(self._datapath.stages) if is_setting(r))
        address = bridge.word_address
        m.d.comb += bridge.locked.eq(address.matches(*settings) | (address >= CORE_BASE))
        return bridge

    def _guarded_bridge(self, m: Module) -> AxiLiteBridge:
        registers = self._registers
        m.submodules.guard = guard = SettingsGuard(self._datapath, axi_registers(self._datapath.stages))
        bridge = AxiLiteBridge(guard.extra_clocks)
        wiring.connect(m, bridge.bus, guard.bus)
        wiring.connect(m, guard.inner, registers.bus)
        m.d.comb += [
            guard.cfg.eq(registers.cfg),
            registers.errors.refused.eq(guard.refused),
            registers.refused_setting.eq(guard.culprit),
        ]
        return bridge

    def _hold_peak(self, m: Module, restart: Value) -> None:
        """No result falls between two takes."""
        results, registers = self._datapath.o, self._registers
        counts = results.valid & results.payload.armed & (results.payload.score >= 0)
        score, highest = (Signal(self._datapath.core.score_bits, name=n) for n in ("counted", "highest"))
        m.d.sync += score.eq(Mux(counts, results.payload.score, 0))
        with m.If(registers.peak_meter.take | (score > highest)):
            m.d.sync += highest.eq(score)
        with m.If(registers.peak_meter.take):
            m.d.sync += registers.recent_peak.eq(highest)
        with m.If(restart):
            m.d.sync += [score.eq(0), highest.eq(0)]

    def _judge(self, m: Module, restart: Value, load: Any) -> None:
        registers, datapath, builder = self._registers, self._datapath, self._builder
        m.submodules.datapath = datapath
        m.submodules.events = ResetInserter(restart)(builder)
        if not self._fixed:
            m.d.comb += datapath.settings_from(registers)
        m.d.comb += [
            datapath.restart.eq(restart),
            datapath.core.cfg.eq(registers.cfg),
            datapath.core.cfg_load.eq(load),
            builder.gap.eq(registers.event_gap),
            builder.flush.eq(registers.control.flush),
            registers.position.eq(builder.position),
            registers.status.running.eq(datapath.awake),
            registers.status.in_event.eq(builder.in_event),
        ]
        self._take_samples(m, restart)
        if datapath.core.lanes > 1:
            m.d.comb += builder.beat.eq(datapath.core.beat)
        if datapath.has_sync:
            m.d.comb += datapath.sync.eq(self.s_axis_tuser)
            m.d.comb += [builder.kind.eq(datapath.kind), self.o_kind.eq(datapath.kind)]
        with m.If(restart | datapath.judged):
            m.d.sync += registers.status.armed.eq(datapath.o.payload.armed & ~restart)
        wiring.connect(m, datapath.o, builder.i)
        show_results(m, self, datapath.o, datapath.core)

    def _take_samples(self, m: Module, restart: Value) -> None:
        samples, core = self._datapath.i, self._datapath.core
        ready, valid, lanes = samples.ready & ~restart, self.s_axis_tvalid, [samples.payload]
        if core.lanes > 1:  # its front end cannot be stalled, so beats wait here while the bin tables fill
            ready &= core.i.ready
            valid, lanes = valid & ready, list(samples.payload)
        bits = len(self.s_axis_tdata) // len(lanes)
        m.d.comb += [self.s_axis_tready.eq(ready), samples.valid.eq(valid)]
        m.d.comb += [lane.eq(self.s_axis_tdata.word_select(n, bits)) for n, lane in enumerate(lanes)]

    def _queue_events(self, m: Module, restart: Value) -> None:
        """A restart leaves the queue alone: AXI4-Stream lets no one take back what is on offer."""
        registers, events = self._registers, self._builder.o
        m.submodules.queue = queue = SyncFIFOBuffered(
            width=len(Value.cast(events.payload)), depth=QUEUE_DEPTH
        )
        dropped = WideCounter(len(registers.dropped_events), saturate=True)
        m.submodules.dropped = ResetInserter(restart)(dropped)
        oldest, offered = map(events.payload.shape(), (queue.r_data, self._route(m, queue)))
        m.d.comb += [
            queue.w_en.eq(events.valid),
            queue.w_data.eq(events.payload),
            dropped.step.eq(events.valid & ~queue.w_rdy),
            registers.dropped_events.eq(dropped.value),
            registers.events_waiting.eq(Mux(queue.r_rdy, queue.level, 0)),
            self.m_axis_tlast.eq(1),
            self.m_axis_tdata.eq(Cat(offered[name] | Const(0, EVENT_LANE_BITS) for name in EVENT_FIELDS)),
        ]
        m.d.comb += [getattr(registers, f"event_{name}").eq(oldest[name]) for name in EVENT_FIELDS]
        if self._datapath.has_sync:
            lane = self.m_axis_tdata.word_select(EVENT_FIELDS.index("score"), EVENT_LANE_BITS)
            m.d.comb += [lane[KIND_SHIFT:].eq(offered.kind), registers.event_kind.eq(oldest.kind)]
        m.d.sync += self.irq.eq(queue.r_rdy & registers.irq_enable.event)

    def _route(self, m: Module, queue: SyncFIFOBuffered) -> Value:
        """Returns the event on the stream.

        One that is on offer when the route changes stays so. It is parked outside the queue, where it cannot
        hold up the registers even if nothing ever takes it.
        """
        by_registers, ready = self._registers.event_route.registers, self.m_axis_tready
        waited, is_parked, parked = Signal(), Signal(), Signal(queue.width, reset_less=True)
        streams = ~is_parked & (~by_registers | waited)
        popped = by_registers & self._registers.event_queue.pop
        m.d.comb += [
            self.m_axis_tvalid.eq(is_parked | streams & queue.r_rdy),
            queue.r_en.eq(Mux(streams, ready | by_registers, popped)),
        ]
        m.d.sync += [
            waited.eq(self.m_axis_tvalid & ~ready),
            is_parked.eq((is_parked | streams & by_registers) & ~ready),
        ]
        with m.If(~is_parked):
            m.d.sync += parked.eq(queue.r_data)
        return Mux(is_parked, parked, queue.r_data)


class AxiTrigger(AxiPeripheral):
    """`core` behind a `front_end`, with the ports and registers of an AXI export, in the domain `sync`.

    Both start with their own settings. With `fixed`, these cannot be written.
    """

    def __init__(self, core: Core, front_end: WordFrontEnd | None = None, *, fixed: bool = False) -> None:
        front_end = front_end or WordFrontEnd()
        most = front_end.decimate if fixed else MOST_DECIMATION
        super().__init__(Datapath(core, front_end, most, beats=True), fixed=fixed)
