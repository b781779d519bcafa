"""The paper's dual-window buffer: which bins enter and leave the windows."""

from typing import Any

from amaranth import Cat, Module, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.kl.settings import KlLimits
from ..stages import delayed
from .config import bin_shape, cfg_layout
from .delay_line import DelayLine, RingCounter
from .storage import BlockStorage, Storage


def moves_layout(limits: KlLimits) -> data.StructLayout:
    """What one sample changes. Window 0 is the newest, and window k lies k periods before it."""
    bins = data.ArrayLayout(bin_shape(limits), limits.max_references + 1)
    return data.StructLayout({"enter": bins, "leave": bins})


class DualWindowBuffer(wiring.Component):
    """One sample a clock; its latency is that of its delay lines: one a reference, then one for the windows.

    After reset every window is taken to be full of bin 0. `full`, which goes with `o`, rises with
    the sample that drives the last of those stand-ins out of the `references` windows in use.
    """

    def __init__(
        self, limits: KlLimits, *, storage: type[Storage] = BlockStorage, write_clock: int = 0
    ) -> None:
        bits = bin_shape(limits).width
        self.period_lines = [
            DelayLine(width=bits, longest=limits.max_period, storage=storage, write_clock=write_clock)
            for _ in range(limits.max_references)
        ]
        self.window_line = DelayLine(width=bits * (limits.max_references + 1), longest=limits.max_window)
        self.filling = RingCounter(limits.max_window)
        self.latency = sum(line.latency for line in self.period_lines) + self.window_line.latency
        cfg = cfg_layout(limits).members
        super().__init__(
            {
                "i": In(stream.Signature(bin_shape(limits), always_ready=True)),
                "o": Out(stream.Signature(moves_layout(limits), always_ready=True)),
                "full": Out(1),
                **{name: In(cfg[name]) for name in ("period", "window", "references")},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        valid, entering = self.i.valid, [self.i.payload]
        real: list[Value] = []
        for number, line in enumerate(self.period_lines, start=1):
            m.submodules[f"period_line{number}"] = line
            m.d.comb += [
                line.length.eq(self.period),
                line.i.valid.eq(valid),
                line.i.payload.value.eq(entering[-1]),
                line.i.payload.real.eq(real[-1] if real else 1),
            ]
            valid = line.o.valid
            entering = [
                delayed(m, b, line.latency, name=f"bin{k}_by{number}") for k, b in enumerate(entering)
            ]
            real = [delayed(m, r, line.latency, name=f"real{k}_by{number}") for k, r in enumerate(real, 1)]
            entering.append(line.o.payload.value)
            real.append(line.o.payload.real)

        m.submodules.window_line = line = self.window_line
        m.d.comb += [
            line.length.eq(self.window),
            line.i.valid.eq(valid),
            line.i.payload.value.eq(Cat(entering)),
            line.i.payload.real.eq(1),
            self.o.valid.eq(line.o.valid),
            self.o.payload.enter.eq(delayed(m, Cat(entering), line.latency, name="entering")),
            self.o.payload.leave.eq(line.o.payload.value),
        ]

        m.submodules.filling = filling = self.filling
        oldest_is_real = Cat(flag & (self.references == k) for k, flag in enumerate(real, start=1)).any()
        m.d.comb += [
            filling.length.eq(self.window),
            filling.step.eq(delayed(m, valid & oldest_is_real, name="fill", reset=True)),
            self.full.eq(delayed(m, filling.complete, line.latency - 1 - filling.latency, name="full")),
        ]
        return m
