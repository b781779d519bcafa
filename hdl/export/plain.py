"""A core behind flat ports."""

from typing import Any

from amaranth import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.cores.stages import KIND_BITS
from ..core import RESULT, Core
from .pipeline import Pipeline

RESULT_PORTS = {"o_valid": Out(1), **{f"o_{name}": Out(shape) for name, shape in RESULT.members.items()}}


def hop_ports(core: Core) -> dict[str, Any]:
    """A core with lanes also says whether a hop ends in the beat, and where. Verilog has no empty port."""
    return {"o_scored": Out(1), "o_lane": Out(max(len(core.beat.lane), 1))} if core.kind.has_lanes else {}


def show_results(m: Module, ports: wiring.Component, results: Any, core: Core) -> None:
    """Drives the `RESULT_PORTS` and `hop_ports` of a component from the results of `core`."""
    m.d.comb += [getattr(ports, name).eq(core.beat[name.removeprefix("o_")]) for name in hop_ports(core)]
    m.d.comb += ports.o_valid.eq(results.valid)
    m.d.comb += [getattr(ports, f"o_{name}").eq(results.payload[name]) for name in RESULT.members]


class PlainPorts(wiring.Component):
    """The ports add no latency.

    Each setting is an input `cfg_<name>`, unless `fixed` ties them all.
    """

    def __init__(self, inner: Core | Pipeline, *, fixed: bool) -> None:
        self.inner = inner
        self.latency = inner.latency
        self.settings = {} if fixed else dict(inner.cfg_layout.members)
        sample_bits = len(Value.cast(inner.i.payload))
        ports = {"i_valid": In(1), "i_sample": In(sample_bits), "i_ready": Out(1), **RESULT_PORTS}
        self._has_sync = isinstance(inner, Pipeline) and inner.has_sync
        self._core = inner.core if isinstance(inner, Pipeline) else inner
        if self._has_sync:
            ports |= {"i_sync": In(len(inner.sync)), "o_kind": Out(KIND_BITS), **hop_ports(self._core)}
        if not fixed:
            ports |= {"cfg_load": In(1)} | {f"cfg_{name}": In(shape) for name, shape in self.settings.items()}
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        inner = self.inner
        m.submodules["chain" if isinstance(inner, Pipeline) else "core"] = inner
        m.d.comb += [
            inner.i.valid.eq(self.i_valid),
            inner.i.payload.eq(self.i_sample),
            self.i_ready.eq(inner.i.ready),
        ]
        show_results(m, self, inner.o, self._core)
        if self._has_sync:
            m.d.comb += [inner.sync.eq(self.i_sync), self.o_kind.eq(inner.kind)]
        if self.settings:
            m.d.comb += inner.cfg_load.eq(self.cfg_load)
            m.d.comb += [inner.cfg[name].eq(getattr(self, f"cfg_{name}")) for name in self.settings]
        return m
