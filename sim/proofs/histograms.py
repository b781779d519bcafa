"""The counts are right, none overflows, and the accumulators hold the sum that defines the score."""

from collections.abc import Callable, Iterator

from amaranth import Array, Cat, Const, Value

from ...hdl.kl.histogram_updater_serial import SerialUpdater
from ...hdl.kl.log2_rom import Log2Rom
from .harness import Harness, implies
from .reference import History, IdealBuffer

_START = IdealBuffer.latency  # the clock in which a sample reaches the updater


def counts(h: Harness) -> None:
    history = h.record_bins(ideal_buffer=True)
    settled = _counts_are_shares(h, history, h.claim)
    clocks = _START + h.core.updater.latency
    p, q = history.counts(clocks, 0), history.counts(clocks, 1)
    h.cover(settled & (p[-1] == h.limits.max_window) & (q[-1] == 1))


def overflow(h: Harness) -> None:
    """No count that goes on to a table or a multiplier has lost a bit, or lies outside the window."""
    history = h.record_bins(ideal_buffer=True)
    _counts_are_shares(h, history, h.lemma)
    out, window = h.core.updater.o, h.settings.window
    if isinstance(h.core.updater, SerialUpdater):
        # A count moves by one at a time, and its register has room above the window, where -1 would land too.
        assert h.limits.max_window + 1 < 1 << len(out.payload.pairs[0].p)
        for pair in out.payload.pairs:
            h.claim(implies(out.valid, (pair.p <= window) & (pair.q <= window)))
        h.cover(out.valid & (out.payload.pairs[0].p == window) & (out.payload.pairs[0].q == 1))
        return

    for count, true_count in _parallel_counts(h, history):
        h.claim(implies(out.valid, count == true_count))
    p_at_q = out.payload.references[0].p_at_q
    h.cover(out.valid & (p_at_q.leave == window) & (p_at_q.enter < window))


def _parallel_counts(h: Harness, history: History) -> Iterator[tuple[Value, Value]]:
    """Each output of the parallel updater, beside what it stands for in arithmetic that cannot overflow."""
    clocks, out = _START + h.core.updater.latency, h.core.updater.o.payload
    record, windows = history.at(clocks), range(h.limits.max_references + 1)
    shares = [Array(history.counts(clocks, k)) for k in windows]
    bins = [{"enter": record.bin(0, k), "leave": record.bin(h.settings.window, k)} for k in windows]

    def short(k: int, at: Value) -> Value:
        return shares[k][at] - (bins[k]["enter"] == at)

    for side in ("leave", "enter"):
        yield out.p[side], short(0, bins[0][side])
        for k, reference in enumerate(out.references, start=1):
            at = bins[k][side]
            yield reference.q[side], short(k, at)
            yield reference.q_at_p[side], short(k, bins[0][side])
            yield reference.p_at_q[side], short(0, at) + (bins[0][side] == at)


def score(h: Harness) -> None:
    history = h.record_bins(ideal_buffer=True)
    _counts_are_shares(h, history, h.lemma)
    core = h.core
    for k, accumulator in enumerate(core.accumulators, start=1):
        clocks = core.updater.latency + Log2Rom.latency + accumulator.latency
        total = accumulator.o.payload
        right = total == history.score(_START + clocks, k)
        h.claim(implies(accumulator.o.valid, right))
        h.lemma(implies(_between_samples(h, clocks), right))
        h.cover(accumulator.o.valid & (total > 0) & (history.at(_START + clocks).seen > 2))


def _between_samples(h: Harness, done: int) -> Value:
    """No sample is half way through the stage that ends `done` clocks after the updater's start."""
    working = range(done - h.core.cycles_per_sample + 1, done)
    return ~Cat(h.past(h.core.updater.i.valid, clocks) for clocks in working).any() if working else Const(1)


def _counts_are_shares(h: Harness, history: History, state: Callable[[Value], None]) -> Value:
    """Returns when the statements apply: once the histograms have been cleared, and between samples."""
    updater = h.core.updater
    cleared = h.past(~updater.clearing, 3)
    if isinstance(updater, SerialUpdater):
        written = updater.latency - 1
        settled = cleared & _between_samples(h, written)
        p = history.counts(_START + written, 0)
        for k, histogram in enumerate(updater.histograms, start=1):
            q = history.counts(_START + written, k)
            for number, word in enumerate(h.contents(histogram)):
                state(implies(settled, (word.p == p[number]) & (word.q == q[number])))
        return settled

    for k, (entered, left) in enumerate(zip(updater.entered, updater.left, strict=True)):
        for tally in (entered, left):
            for total, copy in zip(h.contents(tally.totals), h.contents(tally.copy), strict=True):
                h.lemma(implies(cleared, copy == h.past(total, 1)))
        words = zip(h.contents(entered.totals), h.contents(left.copy), strict=True)
        for (ins, outs), share in zip(words, history.counts(_START + 3, k), strict=True):
            # A reference is only read while it is a sample short, so it is kept modulo the longest window.
            state(implies(cleared, (ins - outs)[: len(ins)] == (share[: len(ins)] if k else share)))
    return cleared
