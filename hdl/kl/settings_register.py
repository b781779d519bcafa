"""The settings that a KL core runs with."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import restarting_fields
from ...golden.kl.settings import KlSettings
from ...golden.wide.settings import HopSettings
from .config import score_shape


class SettingsRegister(wiring.Component):
    """Takes `cfg` on `load` and shows it on `active` one clock later. Reset leaves it alone.

    `restart` is high in that clock if more than the threshold changed. A threshold above every
    possible score is cut down to one that still never fires. Many settings are too wide to compare in
    one clock, so several `comparisons` can share them.
    """

    latency = 1

    def __init__(
        self, settings: KlSettings | HopSettings, limits: Any, layout: data.StructLayout, comparisons: int = 1
    ) -> None:
        self._comparisons = comparisons
        threshold_bits = score_shape(limits).width - 1
        self._restarting = restarting_fields(limits)
        self._highest = (1 << threshold_bits) - 1
        self._active = data.StructLayout({**layout.members, "threshold": threshold_bits})
        self._init = {**settings.core_values(), "threshold": min(settings.threshold_score, self._highest)}
        super().__init__({"cfg": In(layout), "load": In(1), "active": Out(self._active), "restart": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        held = Signal(self._active, init=self._init, reset_less=True)
        m.d.comb += self.active.eq(held)

        changed, shares = Signal(self._comparisons), self._comparisons
        for n in range(shares):
            differs = Cat(self.cfg[name] != held[name] for name in self._restarting[n::shares])
            m.d.sync += changed[n].eq(self.load & differs.any())
        m.d.comb += self.restart.eq(changed.any())

        out_of_reach = self.cfg.threshold[len(held.threshold) :].any()
        with m.If(self.load):
            m.d.sync += [held[name].eq(self.cfg[name]) for name in self._restarting]
            m.d.sync += held.threshold.eq(Mux(out_of_reach, self._highest, self.cfg.threshold))
        return m
