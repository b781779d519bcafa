"""A datapath behind the ports and promises of a core alone."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import cfg_values, restarting_fields
from ...golden.cores.stages import KIND_BITS
from ..core import RESULT
from ..parts.datapath import Datapath


class Pipeline(wiring.Component):
    """Each block of samples gives one result, `latency` clocks after its last sample.

    `cfg` has the core's fields and the datapath's. A load acts as a reset unless only the threshold changed.
    With sync, it has the datapath's `sync` and `kind`.
    """

    def __init__(self, datapath: Datapath) -> None:
        self._datapath = datapath
        self.core = core = datapath.core
        self.latency, self.has_sync = datapath.latency, datapath.has_sync
        self.values = cfg_values(core.limits, core.settings) | datapath.values
        self.cfg_layout = data.StructLayout({**core.cfg_layout.members, **datapath.cfg_layout.members})
        super().__init__(
            {
                "i": In(stream.Signature(datapath.i.payload.shape())),
                "o": Out(stream.Signature(RESULT, always_ready=True)),
                "cfg": In(self.cfg_layout, init=self.values),
                "cfg_load": In(1),
                **({"sync": In(len(datapath.sync)), "kind": Out(KIND_BITS)} if self.has_sync else {}),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core = self.core
        restart = Signal(reset_less=True)  # a load counts during a reset too
        m.submodules.datapath = datapath = self._datapath

        held = Signal(self.cfg_layout, init=self.values, reset_less=True)
        restarting = [*restarting_fields(core.limits), *datapath.cfg_layout.members]
        changes = Cat(self.cfg[name] != held[name] for name in restarting)
        m.d.sync += restart.eq(self.cfg_load & changes.any())
        with m.If(self.cfg_load):
            m.d.sync += held.eq(self.cfg)
        m.d.comb += [core.cfg[name].eq(self.cfg[name]) for name in core.cfg_layout.members]
        m.d.comb += [datapath.cfg[name].eq(held[name]) for name in datapath.cfg_layout.members]
        m.d.comb += [core.cfg_load.eq(self.cfg_load), datapath.restart.eq(restart)]

        rested = self._pace(m, held)
        m.d.comb += [
            self.i.ready.eq(datapath.awake & ~restart & rested & datapath.i.ready),
            datapath.i.valid.eq(self.i.valid & self.i.ready),
            datapath.i.payload.eq(self.i.payload),
            self.o.valid.eq(datapath.o.valid & ~restart),
            self.o.payload.eq(datapath.o.payload),
        ]
        if self.has_sync:
            m.d.comb += [datapath.sync.eq(self.sync), self.kind.eq(datapath.kind)]
        return m

    def _pace(self, m: Module, held: Any) -> Any:
        """Takes samples no faster than a slow core takes their words, so that the latency holds."""
        core = self.core
        longest = (1 << len(core.rest)) - 1 if core.kind.slowed else core.cycles_per_sample - 1
        if not longest:
            return 1
        decimate = held.decimate
        rest = Signal(range(longest + 1))
        pause = Signal(range(longest + 1))
        if core.kind.slowed:  # the power of two below the factor spares a divider
            m.d.sync += pause.eq(core.rest)
            for shift in range(1, len(decimate)):
                with m.If(decimate[shift]):
                    m.d.sync += pause.eq(core.rest >> shift)
        else:
            m.d.sync += pause.eq(0)
            for factor in range(longest, 0, -1):
                with m.If(decimate == factor):
                    m.d.sync += pause.eq(longest // factor)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += rest.eq(pause)
        with m.Elif(rest != 0):
            m.d.sync += rest.eq(rest - 1)
        return rest == 0
