"""Joins the results of beats into events whose positions are exact to the word."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In
from amaranth.utils import exact_log2

from ..core import Core, beat_layout
from ..parts.counters import Countdown
from ..parts.event_builder import EventBuilder
from ..stages import delayed

_STAGES = 3


class BeatEventBuilder(wiring.Component):
    """As an `EventBuilder` with `kinds`, for a core with lanes, whose `beat` goes with `i`.

    `gap` and the positions count words, and the gap is at least two beats. `position_bits` are those above
    the lane. Everything comes `lead` clocks later than from an `EventBuilder`.
    """

    lead = _STAGES
    latency = EventBuilder.latency + lead

    def __init__(self, lanes: int, **sizes: int) -> None:
        self._lanes, self._lane_bits = lanes, exact_log2(lanes)
        self._builder = EventBuilder(kinds=True, lane_bits=self._lane_bits, **sizes)
        super().__init__({**self._builder.signature.members, "beat": In(beat_layout(lanes))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.builder = builder = self._builder
        beat, result, has_fault = self.beat, self.i.payload, self.kind.any()
        hit = delayed(m, self.i.valid & result.trigger, name="hit", reset=True)
        hop_first = beat.above & (~has_fault | (beat.lane < beat.fault_first))
        hop_last = beat.above & (beat.lane > beat.fault_last)
        first = delayed(m, Mux(hop_first, beat.lane, beat.fault_first), name="first")
        last = delayed(m, Mux(hop_last, beat.lane, beat.fault_last), name="last")
        hop_fires = delayed(m, beat.above | (beat.lane == beat.fault_first), name="hop_fires")
        score = Mux(hop_fires, delayed(m, result.score, name="score"), 0)

        def on_time(value: Any, name: str, done: int = 0, reset: bool = False) -> Any:
            return delayed(m, value, _STAGES - done, name=f"late_{name}", reset=reset)

        m.d.comb += [
            builder.i.valid.eq(on_time(self.i.valid, "valid", reset=True)),
            builder.i.payload.trigger.eq(on_time(hit, "hit", done=1)),
            builder.i.payload.score.eq(on_time(score, "score", done=1)),
            builder.kind.eq(on_time(self.kind, "kind")),
            builder.lanes.start.eq(on_time(first, "first", done=1)),
            builder.lanes.end.eq(on_time(last, "last", done=1)),
            builder.lanes.peak.eq(on_time(Mux(beat.above, beat.lane, beat.fault_first), "peak")),
            builder.gap.eq(self.gap[self._lane_bits :]),
            builder.mark.eq(self.mark),
            *(getattr(self, name).eq(getattr(builder, name)) for name in ("started", "in_event", "position")),
        ]
        flush = delayed(m, self.flush, _STAGES - 1, name="flush", reset=True)
        m.d.sync += builder.flush.eq(flush | self._splits(m, hit, first, last))
        wiring.connect(m, builder.o, wiring.flipped(self.o))
        return m

    def _splits(self, m: Module, hit: Value, first: Value, last: Value) -> Value:
        """The builder joins hits up to a beat beyond the gap's whole beats. Near there, the lanes decide."""
        bits = self._lane_bits
        reach = Signal(bits + 1, reset_less=True)
        with m.If(hit):
            m.d.sync += reach.eq(last + self.gap[:bits] + 1)
        beyond = delayed(m, first > reach, name="beyond")
        beyond_next = delayed(m, Cat(first, Const(1)) > reach, name="beyond_next")

        hit, valid = (
            delayed(m, hit, name="hit_2", reset=True),
            delayed(m, self.i.valid, 2, name="valid", reset=True),
        )
        m.submodules.quiet = quiet = Countdown(len(self.gap) - bits)
        m.d.sync += quiet.length.eq(self.gap[bits:] - 2)
        m.d.comb += [quiet.load.eq(hit), quiet.step.eq(valid)]
        next_beat = Signal()
        with m.If(valid):
            m.d.sync += next_beat.eq(quiet.expired & ~hit)
        return hit & (quiet.expired & beyond | next_beat & beyond_next)


def event_builder(core: Core, *, kinds: bool, **sizes: int) -> Any:
    """With more than one lane it has the port `beat`, for the core's."""
    if core.lanes > 1:
        return BeatEventBuilder(core.lanes, score_bits=core.score_bits, **sizes)
    return EventBuilder(score_bits=core.score_bits, kinds=kinds, **sizes)
