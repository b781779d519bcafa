"""A core that kltrig does not have: the fast one, at three clocks a word and with one more register."""

from amaranth import Module, Signal

from kltrig.golden.cores.kinds import CoreKind
from kltrig.golden.kl.settings import KlLimits
from kltrig.hdl.core import Core
from kltrig.hdl.kl.fast import FastCore

UNHURRIED = CoreKind(
    name="unhurried",
    number=200,
    title="an unhurried trigger",
    detector="kld",
    component="support.unhurried_core:UnhurriedCore",
    limits=KlLimits,
    clocks_per_word=3,
)


class UnhurriedCore(Core):
    kind = UNHURRIED

    def __init__(self, settings, limits):
        self._inner = FastCore(settings, limits)
        self.latency = self._inner.latency + 1
        super().__init__(settings, limits, self._inner.cfg_layout)

    def elaborate(self, platform):
        m = Module()
        m.submodules.inner = inner = self._inner
        resting, valid = Signal(2), Signal()
        m.d.comb += [
            inner.cfg.eq(self.cfg),
            inner.cfg_load.eq(self.cfg_load),
            self.i.ready.eq(inner.i.ready & (resting == 0)),
            inner.i.valid.eq(self.i.valid & self.i.ready),
            inner.i.payload.eq(self.i.payload),
            self.o.valid.eq(valid & inner.i.ready),
        ]
        m.d.sync += [resting.eq(resting >> 1), valid.eq(inner.o.valid), self.o.payload.eq(inner.o.payload)]
        with m.If(inner.i.valid):
            m.d.sync += resting.eq(3)
        return m
