"""Sync and dither, as `golden.framing.FramingModel` does them."""

from collections.abc import Set
from typing import Any

from amaranth import EnableInserter, Module, Shape
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.cores.stages import KIND_BITS, framing_fields, framing_values
from ...golden.framing import Framing
from ..core import WORD
from ..frontend.rectifier import saturated
from ..frontend.skid import SkidBuffer
from ..stages import delayed
from .dither import Dither
from .edge_finder import EdgeFinder
from .gate import Gate

_BEYOND_THE_PERIOD = 2  # bits: the sync is lost within three times the words that are judged


class Framer(wiring.Component):
    """Each word comes out `latency` clocks later, if `o` is ready. Reset after changing `cfg` or `period`.

    It has the `stages` that are named. With sync, `mark` goes with `i`, and a word on `o` says whether it is
    `dropped`, and its `kind` of fault. `i.ready` comes straight from a register.
    """

    def __init__(self, framing: Framing | None, stages: Set[str], period_bits: int) -> None:
        self.has_sync, self._has_dither = "sync" in stages, "dither" in stages
        self._length_bits = period_bits + _BEYOND_THE_PERIOD * self.has_sync
        self.latency = Gate.latency + SkidBuffer.latency
        self.latency += EdgeFinder.latency * self.has_sync + Dither.latency * self._has_dither
        self.values = framing_values(framing, stages)
        self.cfg_layout = data.StructLayout(
            {
                field.name: Shape(self._length_bits if field.bits == 32 else field.bits, field.signed)
                for field in framing_fields(stages)
            }
        )
        fate = {"dropped": 1, "kind": KIND_BITS} if self.has_sync else {}
        super().__init__(
            {
                "i": In(stream.Signature(WORD)),
                "o": Out(stream.Signature(data.StructLayout({"word": WORD, **fate}))),
                **({"mark": In(1)} if self.has_sync else {}),
                "cfg": In(self.cfg_layout, init=self.values),
                "period": In(period_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        top, m, cfg = Module(), Module(), self.cfg
        top.submodules.buffer = buffer = SkidBuffer(self.o.payload.shape())
        top.submodules.pipeline = EnableInserter(buffer.i.ready)(m)
        wiring.connect(top, buffer.o, wiring.flipped(self.o))
        top.d.comb += self.i.ready.eq(buffer.i.ready)

        m.submodules.gate = gate = Gate(self._length_bits, timed=self.has_sync)
        words = self._find_edges(m, gate) if self.has_sync else self.i
        m.d.comb += [gate.step.eq(words.valid), gate.shortest.eq(self.period)]
        valid = delayed(m, words.valid, name="valid", reset=True)
        word = delayed(m, words.payload, name="word")

        if self._has_dither:
            m.submodules.dither = dither = Dither()
            m.d.comb += [dither.i.valid.eq(valid), dither.i.payload.eq(word), dither.first.eq(gate.first)]
            m.d.comb += [dither.enable.eq(cfg.dither), dither.span.eq(cfg.dither_span)]
            valid, word = dither.o.valid, saturated(dither.o.payload)
        m.d.comb += [buffer.i.valid.eq(valid), buffer.i.payload.word.eq(word)]
        if self.has_sync:
            for name in ("dropped", "kind"):
                fate = delayed(m, getattr(gate, name), Dither.latency * self._has_dither, name=name)
                m.d.comb += buffer.i.payload[name].eq(fate)
        return top

    def _find_edges(self, m: Module, gate: Gate) -> Any:
        m.submodules.edges = edges = EdgeFinder()
        cfg = self.cfg
        m.d.comb += [edges.i.valid.eq(self.i.valid), edges.i.payload.eq(self.i.payload)]
        m.d.comb += [edges.mark.eq(self.mark), edges.by_mark.eq(cfg.sync_pin), gate.edge.eq(edges.edge)]
        m.d.comb += gate.free.eq(delayed(m, ~(cfg.sync_edge | cfg.sync_pin), name="free"))
        for block, names in (
            (edges, ("falling", "smoothing", "lower", "upper")),
            (gate, ("holdoff", "longest", "lost_after")),
        ):
            m.d.comb += [getattr(block, name).eq(cfg[f"sync_{name}"]) for name in names]
        return edges.o
