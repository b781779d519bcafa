"""The information content core."""

from typing import Any

from amaranth import Module, ResetInserter
from amaranth.lib.wiring import connect

from ...golden.cores.kinds import CORES
from ...golden.ica.core_settings import IcaCoreSettings, IcaLimits
from ..core import Core, serving_limits
from ..kl.binner import Binner
from ..stages import delayed
from .cluster_trigger import ClusterTrigger
from .config import INFORMATION, TrainingRegister, binner_limits, cfg_layout
from .histogram import Histogram
from .information import Information


class IcaCore(Core):
    """Latency 23, one word a clock. Flags clusters of words whose bins have been rare so far.

    binner -> histogram -> information -> cluster trigger. The host trains it: `cfg` holds the range, the
    counts and the threshold, and reset returns the histogram to those counts.
    """

    latency = Binner.latency + Histogram.latency + Information.latency + ClusterTrigger.latency
    kind = CORES["ica"]
    score_bits = INFORMATION.width - 1
    limits: IcaLimits
    holds_result = True

    def __init__(self, settings: IcaCoreSettings, limits: IcaLimits | None = None) -> None:
        limits = serving_limits(self.kind, settings, limits)
        super().__init__(settings, limits, cfg_layout(limits.max_bins))

    def elaborate(self, platform: Any) -> Module:
        top, m, counters = Module(), Module(), self.limits.max_bins
        top.submodules.register = register = TrainingRegister(self.settings, self.limits)
        top.submodules.pipeline = ResetInserter(register.restart)(m)
        m.submodules.binner = binner = Binner(binner_limits(counters))
        m.submodules.histogram = histogram = Histogram(counters)
        m.submodules.information = information = Information(counters)
        m.submodules.trigger = trigger = ClusterTrigger()

        active = register.active
        m.d.comb += [getattr(binner, name).eq(active[name]) for name in ("low", "high", "bins", "bin_scale")]
        m.d.comb += [histogram.trained[number].eq(active[f"count_{number}"]) for number in range(counters)]
        connect(m, binner.o, histogram.i)
        m.d.comb += [
            register.cfg.eq(self.cfg),
            register.load.eq(self.cfg_load),
            binner.i.valid.eq(self.i.valid),
            binner.i.payload.eq(self.i.payload),
            histogram.learn.eq(active.learn),
            histogram.trained_total.eq(active.total),
            information.count.eq(histogram.o.payload.count),
            information.total.eq(histogram.o.payload.total),
            information.bins.eq(active.bins),
            trigger.i.valid.eq(delayed(m, histogram.o.valid, Information.latency, name="valid", reset=True)),
            trigger.i.payload.eq(information.information),
            trigger.cluster.eq(active.cluster),
            trigger.threshold.eq(active.threshold),
            self.o.payload.eq(trigger.o.payload),
            # New settings restart the core a clock after their load. Hidden, that clock looks like a reset.
            self.i.ready.eq(~register.restart),
            self.o.valid.eq(trigger.o.valid & ~register.restart),
        ]
        return top
