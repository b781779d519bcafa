"""The wide core: up to 64 words in every clock."""

from typing import Any

from amaranth import Module, ResetInserter, Value
from amaranth.lib import wiring

from ...golden.cores.kinds import CORES
from ...golden.wide.settings import HopSettings, WideLimits
from ..core import Core, Ram, serving_limits
from ..kl.config import count_shape, score_shape
from ..kl.settings_register import SettingsRegister
from ..kl.threshold_trigger import ThresholdTrigger
from ..stages import delayed
from . import bin_tables, scorer
from .config import PIN_LENGTHS, cfg_layout, pin_length_bits, scoring_limits
from .counter import HopCounter
from .cutter import BeatCutter
from .gate import BeatGate
from .lanes import masked

_CROSSING = 1  # a clock for the way to the counters, which spread over the chip


class WideCore(Core):
    """gate -> cutter, and bin tables -> hop counter -> hop scorer -> trigger

    Each beat gives one result. Where a hop ends in it, the result has that hop's score and `beat` says where.
    `i.ready` is low for some 4,100 clocks after a reset, while the bin tables fill.
    """

    kind = CORES["wide"]
    limits: WideLimits

    def __init__(self, settings: HopSettings, limits: WideLimits | None = None) -> None:
        limits = serving_limits(self.kind, settings, limits)
        scoring, layout = scoring_limits(limits), cfg_layout(limits)
        self.lanes = limits.lanes
        self.score_bits = score_shape(scoring).width - 1
        self.register = SettingsRegister(settings, limits, layout, comparisons=4)
        self.tables = bin_tables.BinTables(limits)
        self.gate = BeatGate(limits.lanes, pin_length_bits(limits))
        self.cutter = BeatCutter(limits)
        self.counter = HopCounter(limits.lanes, limits.max_bins, count_shape(scoring).width)
        self.scorer = scorer.HopScorer(limits)
        self.trigger = ThresholdTrigger(scoring)
        self._scoring_latency = (
            _CROSSING
            + self.counter.latency
            + limits.max_bins
            - 1
            + self.scorer.latency
            + self.trigger.latency
        )
        self.latency = self.gate.latency + self.cutter.latency + self._scoring_latency + 1
        super().__init__(settings, limits, layout)

    @staticmethod
    def memories(limits: WideLimits) -> list[Ram]:
        return [*bin_tables.table_rams(limits), *scorer.scorer_rams(limits)]

    def elaborate(self, platform: Any) -> Module:
        m, register = Module(), self.register
        for name in ("tables", "gate", "cutter", "counter", "scorer", "trigger"):
            m.submodules[name] = getattr(self, name)
        self._hand_out(m, register.active)
        self._count(m)
        wiring.connect(m, self.counter.o, self.scorer.i)
        wiring.connect(m, self.scorer.o, self.trigger.i)
        m.d.comb += self.trigger.armed.eq(self.scorer.armed)

        # New settings restart the core two clocks after their load. Hiding those makes it a plain reset.
        top = Module()
        restart = delayed(top, register.restart, name="restart", reset=True)
        m.d.comb += self.i.ready.eq(self.tables.filled & ~(register.restart | restart))
        m.d.comb += self.o.valid.eq(self._results(m) & self.i.ready)
        top.submodules.register = register
        top.submodules.pipeline = ResetInserter(restart)(m)
        top.d.comb += [register.cfg.eq(self.cfg), register.load.eq(self.cfg_load)]
        return top

    def _hand_out(self, m: Module, cfg: Any) -> None:
        users = {self.tables: bin_tables.SETTINGS, self.scorer: scorer.SETTINGS, self.trigger: ("threshold",)}
        m.d.comb += [getattr(block, name).eq(cfg[name]) for block, names in users.items() for name in names]
        m.d.comb += [getattr(self.gate, name).eq(cfg[f"pin_{name}"]) for name in PIN_LENGTHS]
        m.d.comb += [self.cutter.grid[name].eq(cfg[name]) for name in ("step", "last_step", "hops")]
        m.d.comb += [
            self.gate.free.eq(~cfg.pin_sync),
            self.cutter.waits.eq(cfg.pin_sync),
            self.falling.eq(cfg.pin_falling),
        ]

    def _count(self, m: Module) -> None:
        tables, gate, cutter, counter = self.tables, self.gate, self.cutter, self.counter
        wait = gate.latency + cutter.latency + _CROSSING - tables.latency
        m.d.comb += [
            tables.words.eq(self.i.payload),
            gate.valid.eq(self.i.valid & tables.filled),
            gate.mark.eq(self.mark),
            *(getattr(cutter, name).eq(gate.o[name]) for name in ("valid", "start", "start_lane")),
            counter.found.eq(delayed(m, tables.found, wait, name="found")),
            counter.passed.eq(delayed(m, gate.passed, _CROSSING, name="passed", reset=True)),
            counter.last.eq(delayed(m, cutter.last, _CROSSING, name="last", reset=True)),
            counter.lane.eq(delayed(m, cutter.lane, _CROSSING, name="split_lane")),
        ]

    def _results(self, m: Module) -> Value:
        """Drives the outputs, and returns `valid`. They drain while the tables fill, with no reset."""
        gated, hop, wait = self.gate.o, self.trigger.o, self.cutter.latency + self._scoring_latency
        kind = delayed(m, gated.kind, wait, name="kind")
        above = hop.valid & hop.payload.trigger
        shown = {
            "score": (
                self.o.payload.score,
                masked(hop.payload.score[: self.score_bits + 1], hop.valid).as_signed(),
            ),
            "armed": (self.o.payload.armed, hop.payload.armed),
            "trigger": (self.o.payload.trigger, above | kind.any()),
            "fault": (self.fault, kind),
            "scored": (self.beat.scored, hop.valid),
            "above": (self.beat.above, above),
        }
        m.d.comb += [
            port.eq(delayed(m, value, name=f"shown_{name}")) for name, (port, value) in shown.items()
        ]
        m.d.comb += self.beat.lane.eq(delayed(m, self.cutter.lane, self._scoring_latency + 1, name="lane"))
        for end in ("fault_first", "fault_last"):
            m.d.comb += self.beat[end].eq(delayed(m, gated[end], wait + 1, name=end))
        return delayed(m, gated.valid, wait + 1, name="valid")
