"""Joins runs of the trigger into events, as `golden.events` does."""

from amaranth import Cat, Module, Mux, Shape, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import SCORE_BITS
from ...golden.cores.registers import POSITION_BITS
from ...golden.cores.stages import KIND_BITS
from ..core import RESULT
from ..stages import delayed
from .counters import Countdown, WideCounter


def event_layout(score_bits: int, position_bits: int, kinds: bool) -> data.StructLayout:
    positions = dict.fromkeys(("start", "end", "peak"), position_bits)
    return data.StructLayout(
        {**positions, "score": score_bits, "marked": 1, **({"kind": KIND_BITS} if kinds else {})}
    )


class EventBuilder(wiring.Component):
    """Takes a result at every clock. An event is on `o` for one clock, `latency` after its closing result.

    `o` cannot be stalled. Positions count results from reset, and `position` is their number so far.
    `flush` closes the open event. `started` pulses one clock after an event's first result, and the event
    is `marked` if `mark` is high at that clock. Triggered scores must be from 0 to 2**score_bits - 1.

    With `kinds`, `kind` goes with `i`, and an event has the highest among its results. A fault of timing may
    come with a score below 0, which an event shows as 0.

    | Stage | Holds |
    |---|---|
    | input | the result; the quiet words are counted |
    | 1 | whether it opens an event; its score is compared with the best |
    | 2 | whether it was the best; the positions are written |
    """

    latency = 3

    def __init__(
        self,
        *,
        score_bits: int = SCORE_BITS - 1,
        position_bits: int = POSITION_BITS,
        gap_bits: int = 32,
        kinds: bool = False,
        lane_bits: int = 0,
    ) -> None:
        self._has_kinds = kinds
        self.lanes = Signal(data.StructLayout(dict.fromkeys(("start", "end", "peak"), lane_bits)))
        """Goes with `i`, where a result stands for several words: the low bits of the positions."""
        position_bits += lane_bits
        super().__init__(
            {
                "i": In(stream.Signature(RESULT, always_ready=True)),
                "o": Out(stream.Signature(event_layout(score_bits, position_bits, kinds), always_ready=True)),
                "gap": In(gap_bits),
                "flush": In(1),
                "mark": In(1),
                "started": Out(1),
                "in_event": Out(1),
                "position": Out(position_bits),
                **({"kind": In(KIND_BITS)} if kinds else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        event = self.o.payload
        m.submodules.quiet = quiet = Countdown(len(self.gap))
        m.submodules.position = position = WideCounter(len(self.position) - len(self.lanes.start))
        hit = self.i.valid & self.i.payload.trigger
        m.d.comb += [quiet.length.eq(self.gap), quiet.load.eq(hit), quiet.step.eq(self.i.valid)]

        is_open = Signal()
        closing = is_open & (quiet.expired | self.flush)
        m.d.sync += is_open.eq(hit | is_open & ~closing)
        m.d.comb += self.in_event.eq(is_open)

        valid1 = Signal()
        hit1 = Signal()
        closed1 = Signal()
        score1 = Signal(Shape(len(event.score) + self._has_kinds, self._has_kinds), reset_less=True)
        m.d.sync += [valid1.eq(self.i.valid), hit1.eq(hit), closed1.eq(closing)]
        m.d.sync += [self.started.eq(hit & (~is_open | closing)), score1.eq(self.i.payload.score)]

        best = Signal.like(score1)
        higher = hit1 & (self.started | (score1 > best))
        with m.If(higher):
            m.d.sync += best.eq(score1)

        hit2 = Signal()
        started2 = Signal()
        higher2 = Signal()
        mark2 = Signal()
        m.d.sync += [position.step.eq(valid1), hit2.eq(hit1), started2.eq(self.started), higher2.eq(higher)]
        m.d.sync += [mark2.eq(self.mark), self.o.valid.eq(closed1)]
        lanes2 = delayed(m, self.lanes, 2, name="lanes")
        with m.If(started2):
            m.d.sync += [event.start.eq(Cat(lanes2.start, position.value)), event.marked.eq(mark2)]
        with m.If(hit2):
            m.d.sync += event.end.eq(Cat(lanes2.end, position.value))
        with m.If(higher2):
            m.d.sync += [
                event.peak.eq(Cat(lanes2.peak, position.value)),
                event.score.eq(Mux(best < 0, 0, best) if self._has_kinds else best),
            ]
        if self._has_kinds:
            kind2 = delayed(m, self.kind, 2, name="kind")
            with m.If(started2 | hit2 & (kind2 > event.kind)):
                m.d.sync += event.kind.eq(kind2)
        m.d.comb += self.position.eq(position.value << len(self.lanes.start))
        return m
