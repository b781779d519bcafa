"""Proofs about the mask's core, on the parts that they concern. The whole is too large for the solver."""

from typing import Any

from amaranth import Cat, Mux, Signal, Value, signed

from ...golden.core import SCORE_BITS, WORD_BITS
from ...golden.hops import FRACTION_BITS, WORD
from ...golden.mask.settings import CLOCKS_A_HOP, FEWEST_HOPS, MaskLimits
from ...hdl.mask.config import hop_grid
from ...hdl.mask.loader import Loader
from ...hdl.mask.meter import Meter
from ...hdl.mask.outcome import Outcome
from ...hdl.mask.rounds import Round
from ...hdl.mask.schedule import Schedule, Timed, series
from ...hdl.mask.steering import steepness_of
from ...hdl.mask.sums import recent_sums, round_sums
from ...hdl.parts.hop_cutter import HopCutter
from ...hdl.stages import delayed
from .harness import implies
from .parts import PartHarness, PartProof

_LIMITS = MaskLimits(max_period=19, max_hops=FEWEST_HOPS)  # hops of up to 6 words, counted in 3 bits
_HOP_BITS, _TERMS_AT = 1, 3
_MOST_WORD = (1 << WORD_BITS) - 1


def counters(h: PartHarness) -> None:
    """The count of a hop's words, its two sums and its bins' counts never wrap, with any trims and edges."""
    m, grid = h.m, hop_grid(_LIMITS)
    m.submodules.cutter = cutter = HopCutter(grid)
    m.submodules.meter = meter = Meter(len(cutter.words))
    longest_step = _LIMITS.max_period * WORD // FEWEST_HOPS
    step = h.setting(grid["step"].shape, longest_step, lambda step: (step >= WORD) & (step <= longest_step))
    extra = h.setting(range(FEWEST_HOPS), 0, lambda extra: extra < FEWEST_HOPS)
    tracking = h.setting(1, 1) & (step >= 2 * WORD)
    most_trim = Mux(tracking, step >> 3, 0)
    shortest = step - most_trim >> FRACTION_BITS
    longest = step + extra + most_trim + WORD - 1 >> FRACTION_BITS

    # As in the core, a trim changes just after a hop ends, and the pace keeps hops from ending soon after.
    trim, offered = Signal.like(cutter.trim), h.free(cutter.trim.shape())
    with m.If(cutter.last & (abs(offered) <= most_trim)):
        m.d.sync += trim.eq(offered)
    h.lemma(abs(trim) <= most_trim)
    settled = h.age(cutter.ending | cutter.valid & cutter.restart, cutter.least_clocks) == cutter.least_clocks
    m.d.comb += [
        cutter.grid.step.eq(step),
        cutter.grid.last_step.eq(step + extra),
        cutter.grid.hops.eq(FEWEST_HOPS),
        cutter.trim.eq(trim),
        cutter.valid.eq(h.free() & (settled | (cutter.count < shortest) & _awake(h))),
        cutter.restart.eq(h.free() & ~tracking & (settled | (shortest > 1))),
        meter.i.valid.eq(delayed(m, cutter.valid, name="valid", reset=True)),
        meter.i.payload.eq(h.free(WORD_BITS)),
        meter.bin.eq(h.free(len(meter.bin))),
        meter.first.eq(cutter.first),
        meter.last.eq(cutter.last),
    ]
    h.claim((cutter.count >= 1) & (cutter.count <= longest) & (longest < 1 << len(cutter.count)))
    h.lemma(cutter.fresh == (cutter.count == 1))
    h.lemma(
        cutter.count <= Mux(settled, cutter.ruler.words, Mux(shortest > 1, shortest, step[FRACTION_BITS:]))
    )

    # No sum is within a term of its end when the next is added.
    measured, adding = meter.o.payload, delayed(m, meter.i.valid, 2, name="adding", reset=True)
    first, words = delayed(m, meter.first, 2, name="first"), Signal(len(cutter.count) + 1)
    with m.If(adding):
        m.d.sync += words.eq(Mux(first, 1, words + 1))
    for total, most in [
        (measured.total, _MOST_WORD),
        (measured.travel, _MOST_WORD),
        *((n, 1) for n in measured.counts),
    ]:
        h.claim(implies(adding & ~first, total + most < 1 << len(total)))
        h.lemma(implies(words != 0, total <= words * most))
    count = delayed(m, cutter.count - 1, 3, name="counted", reset=True)
    h.lemma(implies(count != 0, words == count))
    h.cover(meter.o.valid & (measured.total == (longest_step * 9 // 8 // WORD + 1) * _MOST_WORD))


def _awake(h: PartHarness) -> Value:
    """Low for as long as a core is sure to be clearing its memories."""
    return h.age(0, HopCutter.least_clocks) == HopCutter.least_clocks


class _Timetable(Schedule):
    """Hops begin whenever the solver likes, at the core's pace. The registers and RAMs are kept by name."""

    def __init__(self, h: PartHarness) -> None:
        m = h.m
        m.submodules.loader = self.loader = loader = Loader(2, None)
        self.begin, self.rested, self.named = Signal(), Signal(), dict[str, Any]()
        self.age = h.age(self.begin, CLOCKS_A_HOP)
        m.d.sync += self.rested.eq(self.begin | self.rested)
        m.d.comb += self.begin.eq(h.free() & ~loader.busy & (~self.rested | (self.age >= CLOCKS_A_HOP - 1)))
        super().__init__(m, delayed(m, self.begin, name="begun", reset=True), loader)

    def add(self, name: str, part: Any) -> None:
        super().add(name, part)
        self.named[name] = part

    def kept(self, name: str, shape: Any, start: int) -> Timed:
        self.named[name] = super().kept(name, shape, start)
        return self.named[name]

    def stored(self, name: str, item: int) -> Value:
        port = self.named[name].read_port(domain="comb")
        self.m.d.comb += port.addr.eq(item)
        return port.data

    def of_the_hop(self, value: Value) -> Signal:
        """As it was when the hop began."""
        held = Signal(value.shape())
        with self.m.If(self.begin):
            self.m.d.sync += held.eq(value)
        return held

    def keeps_time(self) -> Value:
        spans = {(clock, 1): pulse for clock, pulse in enumerate(self._pulses)} | self._spans
        return Cat(
            high == self.rested & (self.age >= start) & (self.age < start + clocks)
            for (start, clocks), high in spans.items()
        ).all()


def sums(h: PartHarness) -> None:
    """Each sum over a round, or over the last hops, equals one that is kept in far more bits."""
    m, s, most = h.m, _Timetable(h), 1 << _HOP_BITS
    turn = Signal(_HOP_BITS)
    closes = s.of_the_hop(h.free() | (turn == most - 1))
    with m.If(s.at(0)):
        m.d.sync += turn.eq(Mux(closes, 0, turn + 1))
    h.lemma(implies(s.at(0) & (turn == most - 1), closes))
    between_hops = ~s.loader.busy & (~s.rested | s.at(0) | (s.age == CLOCKS_A_HOP))

    def both(items: list[Any]) -> Timed:
        return series(Mux(s.at(_TERMS_AT), *items), _TERMS_AT, 2)

    def over_the_round(term: Value, stored: Value) -> Signal:
        whole, carried, highest = Signal(8), Signal(8), (1 << len(term)) - 1
        with m.If(s.at(0)):
            m.d.sync += [whole.eq(carried + term), carried.eq(Mux(closes, 0, carried + term))]
        h.lemma(carried <= turn * highest)
        h.lemma(implies(between_hops, stored == carried))
        return whole

    terms, closing = [s.of_the_hop(h.free(2)) for _ in range(2)], Timed(closes, 0, CLOCKS_A_HOP)
    of_round = round_sums(s, "round_sum", both(terms), closing, _HOP_BITS)
    for item, term in enumerate(terms):
        whole = over_the_round(term, s.stored("round_sums", item))
        h.claim(implies(s.at(of_round.start + item), of_round.value == whole))
    h.cover(s.at(of_round.start) & (of_round.value == 3 * most))

    slope = s.of_the_hop(h.free(5))
    steepness = steepness_of(s, Timed(slope, 0, CLOCKS_A_HOP), closing, _HOP_BITS)
    whole = over_the_round(slope[3:] * slope[3:], s.named["squares_so_far"].value)
    h.claim(implies(s.rested & closes & (s.age == CLOCKS_A_HOP), steepness.value == whole))

    # The two items have spans of their own, as the channels do.
    recent = [[Signal(signed(2)) for _ in range(span + 1)] for span in (most, 1)]
    for line in recent:
        with m.If(s.begin):
            m.d.sync += [older.eq(newer) for older, newer in zip(line, [h.free(2), *line], strict=False)]
    entering, leaving = (both([line[at] for line in recent]) for at in (0, -1))
    of_recent = recent_sums(s, "recent_sum", entering, leaving, most)
    for item, line in enumerate(recent):
        h.claim(implies(s.at(of_recent.start + item), of_recent.value == sum(line[:-1])))
        stored = s.stored("recent_sums", item)
        h.lemma(implies(between_hops, stored == Mux(s.at(0), sum(line[1:]), sum(line[:-1]))))
    h.cover(s.at(of_recent.start) & (of_recent.value == -2 * most))
    h.lemma(s.keeps_time())
    h.lemma(implies(s.loader.busy, ~s.rested & (turn == 0) & ~Cat(*recent[0], *recent[1]).any()))


def arming(h: PartHarness) -> None:
    """Whatever the tests find, all outputs are 0 until a hop ends after `warm_up` whole rounds."""
    m, s = h.m, _Timetable(h)
    warm_up = h.setting(2, 2)  # 0 too, which no user can give, so that a short search reaches a trigger
    closes, loader, rested, age = s.of_the_hop(h.free()), s.loader, s.rested, s.age
    now = Round(s, warm_up, Timed(closes, 0, CLOCKS_A_HOP), 0)

    def anything(shape: Any = 1) -> Timed:
        return Timed(h.free(shape), CLOCKS_A_HOP, 2 * CLOCKS_A_HOP)

    outcome = Outcome(s, h.free(SCORE_BITS), now.armed, anything())
    outcome.show(anything(SCORE_BITS - 1), anything(), anything())
    m.d.comb += outcome.due.eq(h.free() & ~loader.busy)

    rounds, warm = Signal(3), Signal()
    with m.If(s.at(0)):
        m.d.sync += [rounds.eq(rounds + (closes & (rounds <= warm_up))), warm.eq(warm | (rounds >= warm_up))]
    h.claim(implies(~warm, ~Cat(outcome.result, outcome.fault).any()))
    h.claim(loader.busy | (now.rounds.value <= warm_up))
    h.lemma(implies(~warm, ~Cat(outcome.latest).any()))
    uncounted = rested & closes & (age >= 1) & (age < CLOCKS_A_HOP)
    h.lemma(loader.busy | (now.rounds.value + uncounted <= rounds))
    h.lemma(implies(loader.busy, ~rested & ~warm & (rounds == 0)))
    h.cover(outcome.result.trigger)


MASK_PROOFS = (
    PartProof("mask", counters, 10, 32),
    PartProof("mask", sums, 64, 72),
    PartProof("mask", arming, 88, 96),
)
