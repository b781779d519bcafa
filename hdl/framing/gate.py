"""Cuts words into periods, as `golden.sync_kernels.gate` does."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.cores.stages import KIND_BITS
from ...golden.framing import Kind


class Gate(wiring.Component):
    """`step` and `edge` tell of a word; a clock later the outputs do. Reset after changing a setting.

    A period is `shortest` words from its `first`, and those up to the next are `dropped`. While `free`, each
    period follows the last at once. Without `timed` the gate is always free, and has none of the rest.
    """

    latency = 1

    def __init__(self, length_bits: int, *, timed: bool = True) -> None:
        self._timed = timed
        members = {"step": In(1), "shortest": In(length_bits), "first": Out(1)}
        if timed:
            members |= {name: In(length_bits) for name in ("holdoff", "longest", "lost_after")}
            members |= {"edge": In(1), "free": In(1), "dropped": Out(1), "kind": Out(KIND_BITS)}
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        start = Signal()
        m.d.sync += self.first.eq(start)
        if not self._timed:
            (over,) = self._timer(m, "start", start, self.shortest)
            m.d.comb += start.eq(over)
            return m

        running = Signal()
        early = Signal()
        over, listening = self._timer(m, "start", start, self.shortest, self.holdoff)
        late, lost = self._timer(m, "edge", start | early, self.longest, self.lost_after)
        # The sync is lost only after its period is over, so `over` also covers a gate that is not running.
        m.d.comb += [start.eq(over & (self.edge | self.free)), early.eq(self.edge & listening & ~over)]
        waiting = running & ~start & ~early
        with m.If(self.step):
            m.d.sync += running.eq(start | running & ~(waiting & lost))
        fault = Mux(waiting & lost, Kind.LOST, Mux(early | waiting & late, Kind.TIMING, 0))
        m.d.sync += [self.dropped.eq(over & ~start), self.kind.eq(Mux(self.free, 0, fault))]
        return m

    def _timer(self, m: Module, name: str, restart: Value, *lengths: Value) -> list[Signal]:
        """For each length, whether the word at hand is at least so far from the last with `restart`."""
        ahead = Signal(len(self.shortest), name=f"since_{name}")  # a word ahead, so that flags are ready
        flags = [Signal(init=1, name=f"since_{name}_reached{n}") for n in range(len(lengths))]
        with m.If(self.step):
            m.d.sync += ahead.eq(Mux(restart, 2, ahead + 1))
            for flag, length in zip(flags, lengths, strict=True):
                m.d.sync += flag.eq(Mux(restart, length[1:] == 0, flag | (ahead == length)))
        return flags
