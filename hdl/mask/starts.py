"""`edge` and `pin` sync: which edges start a period, and how many hops ago the last one came."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.mask.settings import MODES
from ..core import WORD
from ..framing.edge_finder import EdgeFinder
from ..stages import delayed, product


def in_mode(m: Module, cfg: Any, *modes: str) -> Any:
    return delayed(m, cfg.mode.matches(*map(MODES.index, modes)), name=f"by_{'_or_'.join(modes)}")


class Starts(wiring.Component):
    """Each word comes out `latency` clocks later, with `start` if a period starts at it.

    `ending` says in that clock whether the word ends a hop. From two clocks later, `since` and `early`
    describe that hop. `clearing` must be high after a reset.
    """

    latency = 1 + EdgeFinder.latency

    def __init__(self, cfg: data.StructLayout) -> None:
        super().__init__(
            {
                "cfg": In(cfg),
                "i": In(stream.Signature(WORD, always_ready=True)),
                "o": Out(stream.Signature(WORD, always_ready=True)),
                **{name: In(1) for name in ("mark", "ending", "clearing")},
                **{name: Out(1) for name in ("start", "early")},
                "since": Out(cfg["lost_hops"].shape),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, cfg = Module(), self.cfg
        edge = self._find_edges(m)
        since, early, listening = Signal.like(self.since), Signal(), Signal()
        following = delayed(m, Mux(since == cfg.lost_hops, since, since + 1), name="following")
        will_listen = delayed(m, following >= cfg.holdoff_hops, name="will_listen")
        listens_at_once = delayed(m, cfg.holdoff_hops == 1, name="listens_at_once")
        synced = in_mode(m, cfg, "edge", "pin")

        m.d.comb += self.start.eq(self.o.valid & edge & listening)
        with m.If(self.ending):
            m.d.sync += listening.eq(synced & Mux(self.start, listens_at_once, will_listen))
        with m.Elif(self.start):
            m.d.sync += listening.eq(0)

        started = delayed(m, self.start, name="started", reset=True)
        too_soon = since < cfg.early_hops
        with m.If(delayed(m, self.ending, name="ended", reset=True)):
            m.d.sync += [self.since.eq(Mux(started, 0, since)), self.early.eq(Mux(started, too_soon, early))]
            m.d.sync += [since.eq(Mux(started, 1, following)), early.eq(0)]
        with m.Elif(started):
            m.d.sync += [since.eq(0), early.eq(too_soon)]
        with m.If(self.clearing):
            m.d.sync += [since.eq(cfg.places), listening.eq(synced)]
        return m

    def _find_edges(self, m: Module) -> Any:
        cfg = self.cfg
        m.submodules.edges = edges = EdgeFinder()
        level, hysteresis, falling = cfg.edge_level, cfg.edge_hysteresis, cfg.edge_falling
        for name, word in (
            ("lower", level - Mux(falling, 0, hysteresis)),
            ("upper", level + Mux(falling, hysteresis, 0)),
        ):
            total = product(m, delayed(m, word, name=f"{name}_word"), cfg.edge_smoothing, name=f"{name}_sum")
            m.d.comb += getattr(edges, name).eq(delayed(m, total, name=name))
        m.d.comb += [
            edges.i.valid.eq(delayed(m, self.i.valid, name="valid", reset=True)),
            edges.i.payload.eq(delayed(m, self.i.payload, name="word")),
            edges.mark.eq(delayed(m, self.mark, name="mark")),
            edges.by_mark.eq(in_mode(m, cfg, "pin")),
            edges.falling.eq(falling),
            edges.smoothing.eq(cfg.edge_smoothing),
        ]
        wiring.connect(m, edges.o, wiring.flipped(self.o))
        return edges.edge
