"""Cuts beats into periods at a pin's edges, as `golden.sync_kernels.gate` does for words."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ...golden.cores.stages import KIND_BITS
from ...golden.framing import Kind
from ..stages import delayed
from .config import PIN_LENGTHS
from .lanes import first_high, first_high_latency, lanes_below


class _Deadline(NamedTuple):
    """A word at some distance from an edge, as the beat at hand sees it."""

    past: Value
    now: Value
    lane: Value
    reached: Value
    """By the word that has this beat's edge."""


class BeatGate(wiring.Component):
    """`valid` and `mark` tell of a beat; `latency` clocks later `o` does. Reset after changing a setting.

    Only a beat's first rise of `mark` counts. `passed` follows `o` by a clock, and has the lanes that lie in
    a period's first `shortest` words. While `free`, the first beat starts a period and every word passes.
    No length may be under four beats, so each deadline can be worked out well ahead.
    """

    def __init__(self, lanes: int, length_bits: int) -> None:
        self._lanes, self._lane_bits = lanes, exact_log2(lanes)
        self.latency = 1 + first_high_latency(lanes) + 3
        lane_fields = dict.fromkeys(("start_lane", "fault_first", "fault_last"), self._lane_bits)
        super().__init__(
            {
                **{name: In(1) for name in ("valid", "free")},
                "mark": In(lanes),
                **{name: In(length_bits) for name in PIN_LENGTHS},
                "o": Out(data.StructLayout({"valid": 1, "start": 1, "kind": KIND_BITS, **lane_fields})),
                "passed": Out(lanes),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, lanes = Module(), self._lanes
        next_valid, next_edge, next_lane = self._edges(m)
        valid = delayed(m, next_valid, name="at_hand", reset=True)
        edge, lane = delayed(m, next_edge, name="edge"), delayed(m, next_lane, name="lane")

        start, early = Signal(), Signal()
        beat = (valid, lane, next_lane)
        over, listening = self._timer(m, "start", start, beat, self.shortest, self.holdoff)
        late, lost = self._timer(m, "edge", start | early, beat, self.longest, self.lost_after)
        m.d.comb += [start.eq(edge & over.reached), early.eq(edge & listening.reached & ~over.reached)]

        def held(value: Value, name: str) -> Any:
            return delayed(m, value, name=name)

        valid = delayed(m, valid, name="decided", reset=True)
        started, was_early, lane = held(start, "started"), held(early, "was_early"), held(lane, "edge_lane")
        waiting = held(~lost.past & (late.past | late.now), "waiting")
        losing = held(lost.now, "losing")
        first = held(Mux(late.past, 0, late.lane)[: self._lane_bits], "late_from")
        last = held(Mux(lost.now, lost.lane, lanes - 1)[: self._lane_bits], "late_to")
        end = held(Mux(over.past, 0, Mux(over.now, over.lane, lanes)), "end")

        cut_short = started & (lane <= last)
        overdue = waiting & ~(started & (lane <= first))
        o = self.o
        m.d.sync += [o.valid.eq(valid), o.start.eq(valid & started), o.start_lane.eq(lane)]
        m.d.sync += [o.kind.eq(0), o.fault_first.eq(0), o.fault_last.eq(0)]
        with m.If(valid & ~self.free & was_early):
            m.d.sync += [o.kind.eq(Kind.TIMING), o.fault_first.eq(lane), o.fault_last.eq(lane)]
        with m.Elif(valid & ~self.free & overdue):
            m.d.sync += [
                o.kind.eq(Mux(losing & ~cut_short, Kind.LOST, Kind.TIMING)),
                o.fault_first.eq(first),
                o.fault_last.eq(Mux(cut_short, lane - 1, last)),
            ]

        end = held(Mux(valid, Mux(self.free, lanes, end), 0), "passed_to")
        begin = held(Mux(valid & started, lane, lanes), "passed_from")
        m.d.sync += self.passed.eq(
            (lanes_below(end, lanes) | ~lanes_below(begin, lanes)) & o.valid.replicate(lanes)
        )
        return m

    def _edges(self, m: Module) -> tuple[Value, Value, Value]:
        before = Signal(init=1)  # a pin that is high from the start has not risen
        fresh = Signal(init=1)
        with m.If(self.valid):
            m.d.sync += [before.eq(self.mark[-1]), fresh.eq(0)]
        rises = delayed(m, Mux(self.free, fresh, self.mark & ~Cat(before, self.mark[:-1])), name="rises")
        valid = delayed(m, self.valid, 1 + first_high_latency(self._lanes), name="valid", reset=True)
        return valid, *first_high(m, rises, "rise")

    def _timer(
        self, m: Module, name: str, restart: Value, beat: tuple[Value, Value, Value], *lengths: Value
    ) -> list[_Deadline]:
        """A deadline for each length, counted from the last edge with `restart`."""
        (valid, lane, next_lane), bits = beat, self._lane_bits
        # The edge is noted a clock late, which keeps these wide registers off the path that decides on it.
        restarted = delayed(m, valid & restart, name=f"{name}_restarted", reset=True)
        lane = delayed(m, lane, name=f"{name}_lane")
        origin = Signal(bits, name=f"{name}_origin")
        ahead = Signal(len(self.shortest) - bits, name=f"since_{name}")  # in beats, and one ahead
        with m.If(restarted):
            m.d.sync += [origin.eq(lane), ahead.eq(Mux(valid, 3, 2))]
        with m.Elif(valid):
            m.d.sync += ahead.eq(ahead + 1)

        deadlines = []
        for n, length in enumerate(lengths):
            due = delayed(m, (origin + length)[: len(length)], name=f"{name}_due{n}")
            past, now = Signal(init=1, name=f"{name}_past{n}"), Signal(name=f"{name}_now{n}")
            with m.If(valid):
                m.d.sync += past.eq(~restart & (past | now))
                m.d.sync += now.eq(~restart & ~restarted & ~past & (ahead == due[bits:]))
            beyond = delayed(m, next_lane >= due[:bits], name=f"{name}_beyond{n}")
            deadlines.append(_Deadline(past, now, due[:bits], past | now & beyond))
        return deadlines
