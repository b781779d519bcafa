"""The demo source wired straight to a core: the smallest design that shows something."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import CoreSettings
from ...golden.signals.demo import DemoSignal
from ..core import Core
from ..pins import Stretcher
from .presets import PresetLoader
from .source import MARKS, demo_source

STRETCH_SECONDS = 2e-6
"""Two samples of a 1 MHz analyzer, and 48 of a 24 MHz one."""


class DemoDesign(wiring.Component):
    """The trigger rises `latency` clocks after the core takes the word that causes it.

    `step` moves on to the next of `presets`, whose first is what the core starts with.
    """

    def __init__(
        self, signal: DemoSignal, core: Core, *, stretch: int, presets: Sequence[CoreSettings] = ()
    ) -> None:
        self.source = demo_source(signal, for_hops=core.kind.has_lanes)
        self.core = core
        self._stretcher = Stretcher(stretch)
        self._presets = presets
        self.latency = core.latency + 1 + self._stretcher.latency
        outputs = {name: Out(1) for name in (*MARKS, "trigger", "armed")}
        super().__init__({"step": In(1), "preset": Out(2), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.source = source = self.source
        m.submodules.core = core = self.core
        m.submodules.stretcher = stretcher = self._stretcher
        wiring.connect(m, source.o, core.i)
        m.d.comb += [getattr(self, mark).eq(getattr(source, mark)) for mark in MARKS]

        fired = Signal()
        m.d.sync += fired.eq(core.o.valid & core.o.payload.trigger)
        m.d.comb += [stretcher.i.eq(fired), self.trigger.eq(stretcher.o)]
        with m.If(core.o.valid):
            m.d.sync += self.armed.eq(core.o.payload.armed)

        if self._presets:
            m.submodules.presets = loader = PresetLoader(core.cfg_layout, self._presets)
            m.d.comb += [
                loader.step.eq(self.step),
                self.preset.eq(loader.preset),
                core.cfg.eq(loader.cfg),
                core.cfg_load.eq(loader.load),
            ]
        return m
