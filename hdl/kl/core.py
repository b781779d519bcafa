"""What the compact and the fast core share: everything but the way from counts to scores."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from amaranth import Module, ResetInserter, Signal
from amaranth.lib.wiring import connect

from ...golden.kl.settings import LOG_FRACTION_BITS, KlLimits, KlSettings
from ..core import Core, Ram
from ..stages import delayed
from .accumulator import Accumulator
from .binner import Binner
from .config import bin_shape, cfg_layout, score_shape
from .dual_window_buffer import DualWindowBuffer
from .histogram_updater import FourBinUpdater
from .log2_rom import Log2Rom
from .settings_register import SettingsRegister
from .smallest_score import SmallestScore
from .storage import bank_depths
from .threshold_trigger import ThresholdTrigger


class KlCore(Core):
    """binner -> dual-window buffer -> histogram updater -> log2 ROM -> accumulators -> smallest -> trigger"""

    holds_result = True
    limits: KlLimits

    def __init__(
        self,
        settings: KlSettings,
        limits: KlLimits,
        *,
        buffer: DualWindowBuffer,
        updater: FourBinUpdater,
        accumulators: Sequence[Accumulator],
    ) -> None:
        self.score_bits = score_shape(limits).width - 1
        self.register = SettingsRegister(settings, limits, cfg_layout(limits))
        self.binner = Binner(limits)
        self.buffer = buffer
        self.updater = updater
        self.accumulators = accumulators
        self.smallest = SmallestScore(limits)
        self.trigger = ThresholdTrigger(limits)

        self._scoring_latency = (
            updater.latency + Log2Rom.latency + accumulators[0].latency + self.smallest.latency
        )
        self.latency = self.binner.latency + buffer.latency + self._scoring_latency + self.trigger.latency
        super().__init__(settings, limits, cfg_layout(limits))

    @abstractmethod
    def _look_up(self, m: Module) -> None:
        """Leads the updater's counts through the log2 ROMs to the accumulators."""

    def elaborate(self, platform: Any) -> Module:
        m, register = Module(), self.register
        ready = Signal()
        self._pace(m, ready)
        self._connect(m)

        # New settings restart the core a clock after their load. Hiding that clock makes it a plain reset.
        m.d.comb += [
            self.i.ready.eq(ready & ~register.restart),
            self.binner.i.valid.eq(self.i.valid & ready),
            self.binner.i.payload.eq(self.i.payload),
            self.o.valid.eq(self.trigger.o.valid & ~register.restart),
            self.o.payload.eq(self.trigger.o.payload),
        ]

        top = Module()
        top.submodules.register = register
        top.submodules.pipeline = ResetInserter(register.restart)(m)
        top.d.comb += [register.cfg.eq(self.cfg), register.load.eq(self.cfg_load)]
        return top

    def _pace(self, m: Module, ready: Signal) -> None:
        m.d.sync += ready.eq(~self.updater.clearing)
        if self.cycles_per_sample > 1:
            resting = Signal(self.cycles_per_sample - 2)
            m.d.sync += resting.eq(resting >> 1)
            with m.If(self.binner.i.valid):
                m.d.sync += resting.eq(-1)
            with m.If(self.binner.i.valid | resting[0]):
                m.d.sync += ready.eq(0)

    def _connect(self, m: Module) -> None:
        for name, block_settings in {
            "binner": ("low", "high", "bins", "bin_scale"),
            "buffer": ("period", "window", "references"),
            "updater": ("window",),
            "smallest": ("references",),
            "trigger": ("threshold",),
        }.items():
            m.submodules[name] = block = getattr(self, name)
            m.d.comb += [getattr(block, key).eq(self.register.active[key]) for key in block_settings]

        connect(m, self.binner.o, self.buffer.i)
        connect(m, self.buffer.o, self.updater.i)
        self._look_up(m)
        for number, accumulator in enumerate(self.accumulators):
            m.submodules[f"accumulator{number + 1}"] = accumulator
            m.d.comb += self.smallest.i.payload[number].eq(accumulator.o.payload)
        m.d.comb += self.smallest.i.valid.eq(self.accumulators[0].o.valid)
        connect(m, self.smallest.o, self.trigger.i)
        m.d.comb += self.trigger.armed.eq(delayed(m, self.buffer.full, self._scoring_latency, name="full"))


def window_rams(limits: KlLimits) -> list[Ram]:
    width = bin_shape(limits).width * (limits.max_references + 1)
    return [Ram(depth, width) for depth in bank_depths(limits.max_window)]


def log_rom(largest: float, depth: int, readers: int) -> Ram:
    return Ram(depth, int(largest * (1 << LOG_FRACTION_BITS)).bit_length(), readers, is_rom=True)
