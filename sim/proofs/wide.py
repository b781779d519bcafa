"""No word is lost or counted twice at a hop's boundary. The references here go word by word."""

from typing import Any

from amaranth import Cat, Fragment, Module, Mux, Signal, Value
from amaranth.lib import data

from ...golden.hops import FRACTION_BITS, WORD
from ...golden.wide.settings import FEWEST_HOP_CLOCKS, WideLimits
from ...hdl.parts.hop_cutter import HopRuler
from ...hdl.stages import delayed
from ...hdl.wide.config import pin_length_bits
from ...hdl.wide.counter import HopCounter
from ...hdl.wide.cutter import BeatCutter
from ...hdl.wide.gate import BeatGate
from .harness import implies
from .parts import PartHarness, PartProof

_LANES, _BINS, _COUNT_BITS = 4, 3, 4
_LIMITS = WideLimits(lanes=_LANES, max_period=120, max_hops=3, max_window=41, max_bins=_BINS)
_QUARTER_BITS = 2
_ONE = 1 << _QUARTER_BITS
_GRID = data.StructLayout({"step": 8, "extra": _QUARTER_BITS, "hops": 2, "synced": 1})
"""Lengths count quarters of a word. A period's last hop is longer by `extra`."""


def _add_part(h: PartHarness, name: str, part: Any) -> dict[str, Any]:
    """Returns its registers by name, for the lemmas."""
    h.m.submodules[name] = fragment = Fragment.get(part, None)
    fragments = [fragment, *(inner for inner, *_ in fragment.subfragments)]
    return {s.name: s for each in fragments for s in each.statements["sync"]._lhs_signals()}


def _wire(m: Module, value: Any, shape: Any = None) -> Any:
    """Keeps a chain of expressions from being copied at each use."""
    wire = Signal(shape or value.shape(), name="wire")
    m.d.comb += wire.eq(value)
    return wire


def _past(m: Module, value: Any, clocks: int) -> Any:
    return delayed(m, Value.cast(value), clocks, name="past", reset=True)


def periods(h: PartHarness) -> None:
    """The gate passes the `shortest` words from each start and no others, or without sync every word."""
    m, gate = h.m, BeatGate(_LANES, pin_length_bits(_LIMITS))
    own, valid, mark, synced = _add_part(h, "gate", gate), h.free(), h.free(_LANES), h.setting(1, 1)
    shortest = h.setting(6, _LIMITS.shortest_hop, lambda words: words >= _LIMITS.shortest_hop)
    m.d.comb += [gate.valid.eq(valid), gate.mark.eq(mark), gate.free.eq(~synced)]
    m.d.comb += gate.shortest.eq(Mux(synced, shortest, 0))
    m.d.comb += [port.eq(h.free(len(port))) for port in (gate.holdoff, gate.longest, gate.lost_after)]

    to_pass, begun, was_high = Signal.like(shortest, reset_less=False, init=0), Signal(), Signal(init=1)
    rises = Mux(synced, mark & ~Cat(was_high, mark[:-1]), ~begun)
    left, starts, passed = to_pass, list[Value](), list[Value]()
    for lane in range(_LANES):
        starts.append(_wire(m, valid & rises[lane] & ~rises[:lane].any() & (left == 0)))
        left = _wire(m, Mux(starts[-1], shortest, left))
        passed.append(valid & (~synced | (left != 0)))
        left = _wire(m, left - (left != 0), len(left))
    with m.If(valid):
        m.d.sync += [to_pass.eq(left), begun.eq(1), was_high.eq(mark[-1])]
    h.claim(gate.o.valid == _past(m, valid, gate.latency))
    h.claim(gate.o.start << gate.o.start_lane == _past(m, Cat(starts), gate.latency))
    h.claim(gate.passed == _past(m, Cat(passed), gate.latency + 1))
    h.cover((gate.passed == 0b1011) & ~_past(m, gate.o.valid, 2))

    past, now, at_hand = own["start_past0"], own["start_now0"], _past(m, to_pass, gate.latency - 2)
    to_go = own["start_origin"] + shortest - (own["since_start"] - 1) * _LANES
    h.lemma((own["before"] == was_high) & (own["fresh"] != begun) & implies(~begun, to_pass == 0))
    h.lemma(implies(~_past(m, begun, gate.latency - 2), past))
    h.lemma(implies(synced & past, (at_hand == 0) & ~now))
    counting = synced & ~past & ~own["start_restarted"]
    h.lemma(implies(counting, (to_go == at_hand) & (now == (at_hand < _LANES))))


def _is_workable(bits: Value) -> Value:
    grid = _GRID(bits)
    hop_fits = (grid.step >= _LIMITS.shortest_hop * _ONE) & (grid.step < (_LIMITS.max_window - 1) * _ONE)
    return hop_fits & (grid.hops >= 1)


def hops(h: PartHarness) -> None:
    """Each hop ends with the last word before its exact end. With sync, a period starts at any later word."""
    m, cutter = h.m, BeatCutter(_LIMITS)
    own, fine = _add_part(h, "cutter", cutter), FRACTION_BITS - _QUARTER_BITS
    first = _GRID.const({"step": _LIMITS.shortest_hop * _ONE, "hops": 1}).as_bits()
    grid = _GRID(h.setting(_GRID.size, first, _is_workable))
    awake = h.age(0, HopRuler.latency) == HopRuler.latency  # the first beat takes longer through the gate
    valid = h.free() & awake
    offered, lane_offered = h.free(), h.free(len(cutter.start_lane))

    # `rest` is the quarters from the next word to the exact end of the hop.
    running, hop, rest = Signal(), Signal.like(grid.hops), Signal.like(grid.step)
    closing = hop + 1 == grid.hops
    following = Mux(closing, 0, hop + 1)[: len(hop)]

    def length(number: Any) -> Value:
        return _wire(m, grid.step + Mux(number + 1 == grid.hops, grid.extra, 0), len(rest))

    first_length, next_length = length(0), length(following)
    inside, to_go, starts, ends = running, rest, list[Value](), list[Value]()
    for lane in range(_LANES):
        edge = Mux(grid.synced, offered & (lane_offered == lane), lane == 0)
        starts.append(_wire(m, valid & edge & ~inside))
        to_go = _wire(m, Mux(starts[-1], first_length, to_go) - _ONE, len(rest))
        ends.append(_wire(m, valid & inside & (to_go < _ONE)))
        to_go = Mux(ends[-1], to_go + next_length, to_go)
        inside = _wire(m, starts[-1] | inside & ~(ends[-1] & closing & grid.synced))
    with m.If(valid):
        m.d.sync += [running.eq(inside), rest.eq(to_go), hop.eq(Mux(Cat(ends).any(), following, hop))]
    m.d.comb += [
        cutter.valid.eq(valid),
        cutter.start.eq(Cat(starts).any()),
        cutter.start_lane.eq(Mux(grid.synced, lane_offered, 0)),
        cutter.waits.eq(grid.synced),
        cutter.grid.hops.eq(grid.hops),
        cutter.grid.step.eq(grid.step << fine),
        cutter.grid.last_step.eq(grid.step + grid.extra << fine),
    ]
    h.claim(cutter.last << cutter.lane == _past(m, Cat(ends), cutter.latency))
    h.claim(implies(cutter.last, ~Cat(_past(m, cutter.last, n) for n in range(1, FEWEST_HOP_CLOCKS)).any()))
    h.cover(cutter.last & _past(m, cutter.start, cutter.latency) & (cutter.lane == 1))
    h.cover(cutter.last & ~grid.synced & (cutter.lane == 0) & (rest[:_QUARTER_BITS] != 0))

    settled = ~Cat(cutter.last, _past(m, cutter.start, 1), _past(m, cutter.start, 2)).any()
    fraction, trim = own["fraction"], own["trim"]
    used = ((own["count"] - 1) * _LANES - 1) * _ONE - fraction[fine:] - (trim >> fine)
    h.lemma((own["running"] == running) & (hop < grid.hops) & implies(~running, hop == 0))
    h.lemma(implies(running, (rest >= _ONE) & (rest < length(hop) + _ONE)))
    h.lemma(implies(running, awake) & (own["due"] == running & (rest < (_LANES + 1) * _ONE)))
    h.lemma(implies(~cutter.last, own["number"] == hop + 1))
    h.lemma(implies(running & settled, used + rest == length(hop)))
    h.lemma((trim >= -WORD) & (trim < (_LANES - 1) * WORD) & (trim[:FRACTION_BITS] == 0))
    h.lemma((fraction[:fine] == 0) & implies(settled & (trim != 0), fraction == 0))


def counts(h: PartHarness) -> None:
    """At each hop's end, each bin shows how many passed words up to that one fell in it, wrapped round."""
    m, counter = h.m, HopCounter(_LANES, _BINS, _COUNT_BITS)
    own, found = _add_part(h, "counter", counter), counter.found
    spaced = ~Cat(_past(m, counter.last, n) for n in range(1, _BINS)).any()
    m.d.comb += [
        found.eq(h.free(found.shape().size)),
        counter.last.eq(h.free() & spaced),
        counter.lane.eq(h.free(len(counter.lane))),
        counter.passed.eq(h.free(_LANES) | Mux(counter.last, (2 << counter.lane) - 1, 0)),
    ]
    showing = [_past(m, counter.last, counter.latency + number) for number in range(_BINS)]
    h.claim(counter.o.valid == Cat(showing).any())
    h.claim(implies(counter.o.valid, counter.o.payload.closing == showing[-1]))
    for number in range(_BINS):
        total = Signal(_COUNT_BITS)
        after, at_end = total, total
        for lane in range(_LANES):
            after = _wire(m, after + (counter.passed[lane] & (found[lane] == number)), _COUNT_BITS)
            at_end = Mux(counter.lane == lane, after, at_end)
        m.d.sync += total.eq(after)
        h.claim(
            implies(showing[number], counter.o.payload.count == _past(m, at_end, counter.latency + number))
        )
        h.lemma(own[f"counter{number}"] == _past(m, total, counter.latency - 2))
    split = _past(m, counter.passed.all() & (counter.lane == 1), counter.latency)
    h.cover(showing[0] & split & _past(m, showing[-1], 1) & (counter.o.payload.count == 6))


WIDE_PROOFS = (
    PartProof("wide", periods, 10, 20),
    PartProof("wide", hops, 10, 28),
    PartProof("wide", counts, 12, 14),
)
