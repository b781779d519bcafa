"""The histogram updater that makes the four changes one after another."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.memory import Memory

from ...golden.kl.settings import KlLimits
from ..stages import delayed
from .config import count_shape
from .histogram_updater import FourBinUpdater


def pair_layout(limits: KlLimits) -> data.StructLayout:
    return data.StructLayout({"p": count_shape(limits), "q": count_shape(limits)})


def term_layout(limits: KlLimits) -> data.StructLayout:
    """One bin's counts for each reference; `old` before a change, and `last` after a sample's fourth."""
    return data.StructLayout(
        {"pairs": data.ArrayLayout(pair_layout(limits), limits.max_references), "old": 1, "last": 1}
    )


class SerialUpdater(FourBinUpdater):
    """Latency 10 to the last of a sample's eight outputs; samples must be 8 clocks apart or more.

    Each reference has one RAM, whose words hold its q beside a copy of p.

    | Change   | Read in clock | Written in | Old pair out in | New pair out in |
    |----------|---------------|------------|-----------------|-----------------|
    | q leaves | 1             | 2          | 3               | 4               |
    | p leaves | 3             | 4          | 5               | 6               |
    | p enters | 5             | 6          | 7               | 8               |
    | q enters | 7             | 8          | 9               | 10              |
    """

    latency = 10
    cycles_per_sample = 8

    def __init__(self, limits: KlLimits) -> None:
        super().__init__(limits, term_layout(limits))
        self.histograms = [
            Memory(shape=pair_layout(limits), depth=limits.max_bins, init=[], attrs={"no_rw_check": 1})
            for _ in range(limits.max_references)
        ]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        start_count = delayed(m, self._sweep(m), name="start_count")
        clear = delayed(m, self.clearing, name="clear", reset=True)

        clock = [self.i.valid]
        for number in range(1, self.latency + 1):
            clock.append(delayed(m, clock[-1], name=f"clock{number}", reset=True))
        write = delayed(m, Cat(clock[1:8:2]).any(), name="write", reset=True)
        p_change = Cat(clock[4] | clock[6], clock[4]).as_signed()
        q_change = Cat(clock[2] | clock[8], clock[2]).as_signed()

        enter, leave = self.i.payload.enter, self.i.payload.leave
        for k, histogram in enumerate(self.histograms, start=1):
            order = Cat(leave[k], leave[0], enter[0], enter[k])
            queue = Signal(len(order), name=f"queue{k}", reset_less=True)
            head = queue[: len(self.clear_bin)]
            with m.If(self.clearing):
                m.d.sync += head.eq(self.clear_bin)
            with m.Elif(self.i.valid):
                m.d.sync += queue.eq(order)
            with m.Elif(write):
                m.d.sync += queue.eq(queue >> len(head))

            m.submodules[f"histogram{k}"] = histogram
            r_port, w_port = histogram.read_port(domain="comb"), histogram.write_port()
            old = delayed(m, r_port.data, name=f"old{k}")
            m.d.comb += [
                r_port.addr.eq(head),
                w_port.addr.eq(head),
                w_port.data.p.eq(Mux(clear, start_count, old.p + p_change)),
                w_port.data.q.eq(Mux(clear, start_count, old.q + q_change)),
                w_port.en.eq(write | clear),
            ]
            new = delayed(m, w_port.data, name=f"new{k}")
            m.d.comb += self.o.payload.pairs[k - 1].eq(delayed(m, Mux(write, old, new), name=f"pair{k}"))

        shows_old = delayed(m, write, name="shows_old", reset=True)
        m.d.sync += self.o.valid.eq(write | shows_old)
        m.d.comb += [self.o.payload.old.eq(shows_old), self.o.payload.last.eq(clock[-1])]
        return m
