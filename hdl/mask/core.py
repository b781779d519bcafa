"""The learned mask's core."""

from typing import Any

from amaranth import Array, Module, Mux, ResetInserter, Signal

from ...golden.arithmetic import ceil_div
from ...golden.cores.kinds import CORES
from ...golden.hops import FRACTION_BITS
from ...golden.kl.settings import KlLimits
from ...golden.mask.channels import BINS, VALUE_BITS
from ...golden.mask.learnt import COLUMNS
from ...golden.mask.settings import CLOCKS_A_HOP, FULL_RATE_HOP, MaskLimits, MaskSettings, clocks_per_word
from ..core import Core, Ram, serving_limits
from ..framing.edge_finder import SMOOTHING_RAM
from ..kl.binner import Binner
from ..parts.hop_cutter import HopCutter
from ..stages import delayed
from .config import MaskRegister, cfg_layout, hop_grid, tables
from .judge import judge
from .loader import BANK_DEPTH, Loader
from .meter import Meter
from .outcome import Outcome
from .schedule import Schedule
from .starts import Starts


class MaskCore(Core):
    """starts -> hop cutter -> meter, a word a clock; then each hop is judged by a fixed timetable.

    Hops must end `CLOCKS_A_HOP` apart, so `i.ready` spaces the words of short ones out evenly.
    """

    kind = CORES["mask"]
    latency = Binner.latency + Meter.latency + Outcome.latency
    settings: MaskSettings
    limits: MaskLimits
    holds_result = True

    def __init__(self, settings: MaskSettings, limits: MaskLimits | None = None) -> None:
        limits = serving_limits(self.kind, settings, limits)
        assert settings.learnt or not limits.learnt_mask, "the first settings bring the mask that is built in"
        super().__init__(settings, limits, cfg_layout(limits))

    @staticmethod
    def memories(limits: MaskLimits) -> list[Ram]:
        banks = ceil_div(limits.max_hops * COLUMNS, BANK_DEPTH) if limits.learnt_mask else 0
        return [*tables(limits).values(), SMOOTHING_RAM, *[Ram(BANK_DEPTH, VALUE_BITS, is_rom=True)] * banks]

    def elaborate(self, platform: Any) -> Module:
        top, m = Module(), Module()
        top.submodules.register = register = MaskRegister(self.settings, self.limits)
        top.submodules.pipeline = ResetInserter(register.restart)(m)
        cfg = register.active

        sizes = tables(self.limits)
        cleared = max(sizes[name].depth for name in ("visits", "recent_histograms"))
        m.submodules.loader = loader = Loader(cleared, self.settings.learnt)
        m.d.comb += loader.wanted.eq(cfg.learnt)
        ready = self._pace(m, cfg, loader.busy)
        taken = self.i.valid & ready

        starts, cutter, meter = self._front(m, cfg, taken, loader.clearing)
        s = Schedule(m, meter.o.valid, loader)
        outcome = judge(s, cfg, self.limits, cutter, starts, meter.o.payload)
        m.d.comb += outcome.due.eq(delayed(m, taken, self.latency - 1, name="due", reset=True))
        valid = delayed(m, outcome.due, name="valid", reset=True)

        # New settings restart the core a clock after their load. Hidden, that clock looks like a reset.
        top.d.comb += [
            register.cfg.eq(self.cfg),
            register.load.eq(self.cfg_load),
            self.i.ready.eq(ready & ~register.restart),
            self.o.valid.eq(valid & ~register.restart),
            self.o.payload.eq(outcome.result),
            self.fault.eq(outcome.fault),
            self.falling.eq(cfg.edge_falling),
        ]
        return top

    def _pace(self, m: Module, cfg: Any, busy: Signal) -> Signal:
        words, rests = cfg.step[FRACTION_BITS:], Array(clocks_per_word(n) - 1 for n in range(FULL_RATE_HOP))
        bits = (FULL_RATE_HOP - 1).bit_length()
        rest = delayed(m, Mux(words[bits:].any(), 0, rests[words[:bits]]), name="rest")
        m.d.comb += self.rest.eq(rest)
        never_rests = delayed(m, rest == 0, name="never_rests")
        ready, resting = Signal(), Signal(range(CLOCKS_A_HOP))
        with m.If(self.i.valid & ready):
            m.d.sync += [resting.eq(rest), ready.eq(never_rests)]
        with m.Else():
            m.d.sync += [resting.eq(resting - resting.any()), ready.eq(~busy & (resting <= 1))]
        return ready

    def _front(self, m: Module, cfg: Any, taken: Any, clearing: Signal) -> tuple[Starts, HopCutter, Meter]:
        grid = hop_grid(self.limits)
        m.submodules.binner = binner = Binner(KlLimits(max_period=2, max_bins=BINS))
        m.submodules.starts = starts = Starts(self.cfg_layout)
        m.submodules.cutter = cutter = HopCutter(grid)
        m.submodules.meter = meter = Meter(len(cutter.words))
        assert starts.latency + cutter.latency == binner.latency
        m.d.comb += [getattr(binner, name).eq(cfg[name]) for name in ("low", "high", "bin_scale")]
        m.d.comb += [cutter.grid[name].eq(cfg[name]) for name in grid.members]
        for block in (binner, starts):
            m.d.comb += [block.i.valid.eq(taken), block.i.payload.eq(self.i.payload)]
        m.d.comb += [
            binner.bins.eq(BINS),
            starts.cfg.eq(cfg),
            starts.mark.eq(self.mark),
            starts.clearing.eq(clearing),
            starts.ending.eq(cutter.ending),
            cutter.valid.eq(starts.o.valid),
            cutter.restart.eq(starts.start),
            meter.i.valid.eq(binner.o.valid),
            meter.i.payload.eq(delayed(m, starts.o.payload, name="cut_word")),
            meter.bin.eq(binner.o.payload),
            meter.first.eq(cutter.first),
            meter.last.eq(cutter.last),
        ]
        return starts, cutter, meter
