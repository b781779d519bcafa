"""The mask as one compiled loop. `model.py` and `tracker.py` say the same plainly, under the same names."""

from typing import Any

import numpy as np

from ..compiled import compiled
from ..core import WORD_END
from ..framing import Kind
from ..hops import FRACTION_BITS, WORD
from ..lanes import LANES, float_bits, gather, highest, least, load, lowest, most, store, total
from .channels import (
    BINS,
    DEVIATION_BITS,
    LEVEL,
    LONG_SHAPE,
    MOST_VALUE,
    PEAK,
    RATIO_BITS,
    RATIO_FRACTION_BITS,
    REASON_BITS,
    ROUGHNESS,
    SHAPE,
    SHAPE_SHIFT,
    SHAPE_SPAN,
    SPANS,
    VALUE_FRACTION_BITS,
)
from .learnt import HISTOGRAM, MEANS, MOST_VISITS, PATIENCE, SPREADS, VISITS
from .logs import EXP_TABLE, LOG_BITS, LOG_TABLE, OCTAVE
from .tracker import SHIFTS, TRIM_DELAY

# Nothing here allocates, and counting references to the arrays would cost more than a hop's work.
_compiled = compiled(error_model="numpy", _nrt=False)
_inlined = compiled(error_model="numpy", _nrt=False, inline="always")
_TIMING, _LOST = int(Kind.TIMING), int(Kind.LOST)
_LOG_CORRECTION = LOG_TABLE - np.arange(OCTAVE)
_LOG_POLYNOMIAL, _POLYNOMIAL_BITS = (66982, -239814, 454634, -743263, 1510179, 2269), 12
"""Gives all of `LOG_TABLE` exactly."""
_RING, _LANE_NUMBERS = SPANS[-1], np.arange(LANES, dtype=np.int32)

ROW = SPREADS + LANES
"""The table's columns. The bins fill the lanes, and the channels are padded to do so."""
assert BINS == LANES


def _record(*names: str, **arrays: int | tuple[int, ...]) -> np.dtype:
    return np.dtype([*((name, "i8") for name in names), *((name, "i4", n) for name, n in arrays.items())])


SETTINGS = _record(
    *("hops", "places", "step", "last_step", "floor_scale", "holdoff_hops", "early_hops", "lost_hops"),
    *("memory_shift", "warm_up", "freeze", "jitter", "threshold", "count_shift", "drift_shift"),
    *("synced", "track"),
    limits=LANES,
    least=LANES,
    shifts=(2, SHIFTS),  # that the search tries in even and odd rounds, modulo the hops
)
STATE = _record(
    *("fraction", "length", "taken", "previous", "weight", "total", "rough", "highest", "lowest"),
    *("count", "turn", "rounds", "since", "early", "offset", "firing", "fired", "unrest"),
    *("absent", "contrast", "steepness", "steepness_sum", "drift", "owed", "odd"),
    **dict.fromkeys(("counts", "deviations", "spreads", "floors", "floor_sums", "seen", "usual"), LANES),
    values=4,
    excess=4,
    ring=(2, _RING),
    sums=2 * len(SPANS),
    seen_ring=(SHAPE_SPAN, BINS),
    usual_ring=(SHAPE_SPAN, BINS),
    costs=SHIFTS,
    trims=TRIM_DELAY,
)
HOP = _record("last", "score", "kind", "armed", "place", "miss")
"""`last` is the hop's last word, and `miss` how far its level lay from the mean; -1 if it was not judged."""


@_inlined
def _lg(value: int) -> int:
    """A float's bits hold the octave, and then the bits after the leading one."""
    bits = (np.float64(max(value, 1)).view(np.int64) >> 52 - LOG_BITS) - 1023 * OCTAVE
    return int(bits + _LOG_CORRECTION[np.uint8(bits)])


@_inlined
def lg_of_lanes(values: Any) -> Any:
    """For values below 2^24, which a 32-bit float holds exactly."""
    bits = float_bits(most(values, 1)) >> 23 - LOG_BITS
    mantissa = bits & OCTAVE - 1
    fraction = mantissa & 0
    for coefficient in _LOG_POLYNOMIAL:
        fraction = (fraction * mantissa >> LOG_BITS) + coefficient
    return bits - mantissa - 127 * OCTAVE + (fraction >> _POLYNOMIAL_BITS)


@_inlined
def _size(lanes: Any) -> Any:
    return most(lanes, 0 - lanes)


@_inlined
def _ex(log: int) -> int:
    return 0 if log < 0 else EXP_TABLE[np.uint8(log)] << (log >> LOG_BITS) >> LOG_BITS


@_inlined
def _within(value: int, bound: int) -> int:
    return min(max(value, -bound), bound)


@_inlined
def _begin_hop(cfg: Any, state: Any) -> None:
    step = cfg.last_step if state.turn == cfg.hops - 1 else cfg.step
    reach = state.fraction + step + state.trims[state.count % TRIM_DELAY]
    state.length, state.fraction = reach >> FRACTION_BITS, reach & WORD - 1
    state.total, state.taken, state.rough = state.weight * state.previous, 0, 0
    state.highest, state.lowest = 0, 2 * WORD_END
    store(state.counts, 0, 0)


@_inlined
def _gather(state: Any, words: np.ndarray, start: int, end: int, bin_of_word: np.ndarray) -> None:
    top = bottom = added = np.int64(words[np.uint64(start)])
    rough, done = abs(added + WORD_END - state.previous), start + 1
    if end - done >= LANES:
        tops = bottoms = load(words, done)
        sums = steps = tops & 0
        while done < end:
            at = min(done, end - LANES)  # the last lanes overlap those before, and are masked
            new, fresh = load(words, at), done - at - 1 - load(_LANE_NUMBERS, 0) >> 31
            sums, steps = sums + (new & fresh), steps + (_size(new - load(words, at - 1)) & fresh)
            tops, bottoms, done = most(tops, new), least(bottoms, new), at + LANES
        added, rough = added + total(sums), rough + total(steps)
        top, bottom = max(top, highest(tops)), min(bottom, lowest(bottoms))
    for n in range(done, end):
        word = words[np.uint64(n)]
        added, rough = added + word, rough + abs(word - words[np.uint64(n - 1)])
        top, bottom = max(top, word), min(bottom, word)
    counts = load(state.counts, 0)
    for n in range(start, end):
        counts = counts + load(bin_of_word, (words[np.uint64(n)] + WORD_END) * BINS)
    store(state.counts, 0, counts)
    state.total += 16 * (added + WORD_END * (end - start))
    state.rough += rough
    state.highest, state.lowest = max(state.highest, top + WORD_END), min(state.lowest, bottom + WORD_END)
    state.previous = words[end - 1] + WORD_END
    state.taken += end - start


@_inlined
def _measure(state: Any) -> None:
    weight = 16 - (state.fraction >> FRACTION_BITS - 4)
    weighed = state.total - weight * state.previous
    # At these sizes a division of floats is exact, and several times as fast.
    state.values[0] = int((weighed << VALUE_FRACTION_BITS) / (16 * state.length + state.weight - weight))
    state.values[1] = int((state.rough << VALUE_FRACTION_BITS) / state.length)
    state.values[2] = state.highest << VALUE_FRACTION_BITS
    state.values[3] = state.lowest << VALUE_FRACTION_BITS
    state.weight = weight


@_inlined
def _compare(
    cfg: Any, state: Any, table: np.ndarray, place: int, before: int, after: int, known: bool
) -> None:
    for n in range(4):
        mean, early, late = table[place, MEANS + n], table[before, MEANS + n], table[after, MEANS + n]
        top = mean + ((max(early, mean, late) - mean) * cfg.jitter >> 4)
        bottom = mean - ((mean - min(early, mean, late)) * cfg.jitter >> 4)
        state.excess[n] = state.values[n] - min(max(state.values[n], bottom), top) if known else 0
    for n in range(2):
        for scale in range(len(SPANS)):
            channel = n * len(SPANS) + scale
            state.sums[channel] += state.excess[n] - state.ring[n, state.count - (1 << 2 * scale) & _RING - 1]
            state.deviations[channel] = state.sums[channel] >> 2 * scale
        state.ring[n, state.count & _RING - 1] = state.excess[n]
    high, low = state.excess[2], state.excess[3]
    state.deviations[PEAK] = high if abs(high) >= abs(low) else low

    seen, slot = load(state.counts, 0) << cfg.count_shift, (state.count & SHAPE_SPAN - 1) * BINS
    usual = load(table, place * ROW + HISTOGRAM) if known else seen
    state.deviations[SHAPE] = _divergence(cfg, seen, usual, 0)
    state.deviations[LONG_SHAPE] = _divergence(
        cfg,
        _summed(state.seen, state.seen_ring, slot, seen),
        _summed(state.usual, state.usual_ring, slot, usual),
        4,
    )


@_inlined
def _summed(sums: np.ndarray, ring: np.ndarray, slot: int, entering: Any) -> Any:
    new = load(sums, 0) + entering - load(ring, slot)
    store(sums, 0, new)
    store(ring, slot, entering)
    return new


@_inlined
def _divergence(cfg: Any, seen: Any, usual: Any, span_bits: int) -> int:
    unit = 1 << cfg.count_shift
    terms = (seen - usual >> span_bits) * (lg_of_lanes(2 * seen + unit) - lg_of_lanes(2 * usual + unit))
    return min(total(terms) >> SHAPE_SHIFT, MOST_VALUE)


@_inlined
def _search(cfg: Any, state: Any, table: np.ndarray, place: int, armed: bool) -> int:
    for first in range(0, SHIFTS, LANES):
        others = load(cfg.shifts, state.odd * SHIFTS + first) + place - cfg.hops
        levels = gather(table, (others + (others >> 31 & cfg.hops)) * ROW + MEANS)
        store(state.costs, first, load(state.costs, first) + _size(state.values[0] - levels))
    if state.turn < cfg.hops - 1:
        return 0
    best = worst = jump = 0
    for n in range(SHIFTS):
        best, worst = n if state.costs[n] < state.costs[best] else best, max(worst, state.costs[n])
    if state.odd:
        contrast = worst - state.costs[best]
        state.absent = state.unrest >= 3 and 4 * contrast < state.contrast
        if not state.unrest:
            state.contrast = contrast
    may_jump = state.rounds > 0 and not state.absent and (state.unrest >= 2 or not armed)
    if may_jump and 8 * state.costs[best] < 7 * state.costs[SHIFTS // 2]:
        jump = cfg.shifts[state.odd, best]
    for first in range(0, SHIFTS, LANES):
        store(state.costs, first, 0)
    state.odd = 1 - state.odd
    return jump


@_inlined
def _steer(cfg: Any, state: Any, miss: int, slope: int) -> None:
    pull = 0
    coasting = state.firing and state.unrest < 2
    if state.steepness and miss and slope and not coasting:
        log = _lg(min(abs(miss), abs(slope))) + _lg(abs(slope)) + _lg(cfg.step) - _lg(state.steepness)
        pull = _ex(min(log - 5 * OCTAVE, _lg(cfg.step))) * (-1 if (miss > 0) == (slope > 0) else 1)
    most = cfg.step >> 3
    state.drift = _within(state.drift + pull, most << cfg.drift_shift)
    state.owed = _within(state.owed + pull, cfg.step)
    if state.absent:
        state.drift = state.owed = 0
    rate = state.drift >> cfg.drift_shift
    trim = _within(rate + state.owed, most)
    state.owed -= trim - rate
    state.trims[state.count % TRIM_DELAY] = trim
    state.steepness_sum += (abs(slope) >> 3) * (abs(slope) >> 3)
    if state.turn == cfg.hops - 1:
        state.steepness, state.steepness_sum = state.steepness_sum, 0


@_inlined
def _teach(table: np.ndarray, start: int, lesson: Any, shift: int) -> None:
    old = load(table, start)
    store(table, start, old + (lesson - old + (1 << shift >> 1) >> shift))


@_inlined
def _learn(cfg: Any, state: Any, table: np.ndarray, place: int, judged: bool) -> None:
    shift = min(_lg(table[place, VISITS] + 1) >> LOG_BITS, cfg.memory_shift)
    half = 1 << shift >> 1
    for n, channel in enumerate((LEVEL, ROUGHNESS, PEAK, PEAK)):
        change = state.values[n] - table[place, MEANS + n]
        if judged:
            change += _within(state.excess[n], 4 * state.spreads[channel]) - state.excess[n]
        table[place, MEANS + n] += change + half >> shift
    if not judged or state.deviations[SHAPE] <= 4 * state.spreads[SHAPE]:
        _teach(table, place * ROW + HISTOGRAM, load(state.counts, 0) << cfg.count_shift, shift)
    sizes = _size(load(state.deviations, 0))
    _teach(table, place * ROW + SPREADS, least(sizes, 4 * load(state.spreads, 0)) if judged else sizes, shift)
    table[place, VISITS] = min(table[place, VISITS] + 1, MOST_VISITS)


@_inlined
def _end_hop(cfg: Any, state: Any, table: np.ndarray, hop: Any, logs: np.ndarray) -> None:
    _measure(state)
    overdue = cfg.synced and state.since >= cfg.places
    place = min(state.since, cfg.places - 1) if cfg.synced else state.turn + state.offset
    place -= cfg.places if place >= cfg.places else 0
    before, after = place - 1 if place else cfg.places - 1, place + 1 if place + 1 < cfg.places else 0
    before, after = before if table[before, VISITS] else place, after if table[after, VISITS] else place
    visits, armed = table[place, VISITS], state.rounds >= cfg.warm_up
    known, judged = visits > 0 and not overdue, armed and visits >= cfg.warm_up and not overdue
    miss, jump = state.values[0] - table[place, MEANS], 0
    if state.turn == cfg.hops - 1:
        state.unrest, state.fired = min(state.unrest + 1, PATIENCE) if state.fired else 0, 0
    held = (cfg.freeze and visits >> cfg.memory_shift > 0) or (state.firing and state.unrest < PATIENCE)
    if cfg.track:
        jump = _search(cfg, state, table, place, armed)
        _steer(cfg, state, miss, table[after, MEANS] - table[before, MEANS] if known else 0)
    _compare(cfg, state, table, place, before, after, known)

    learnt = load(table, place * ROW + SPREADS)
    spreads = most(learnt, most(load(state.floors, 0), load(cfg.least, 0)))
    over = lg_of_lanes(_size(load(state.deviations, 0))) - lg_of_lanes(spreads)
    store(state.floor_sums, 0, load(state.floor_sums, 0) + learnt)
    store(state.spreads, 0, spreads)
    store(logs, 0, over)
    best = highest((over - load(cfg.limits, 0) << 4) + 15 - load(_LANE_NUMBERS, 0))  # the first, on a tie
    top, margin = 15 - (best & 15), best >> 4
    ratio = _ex(min(margin + RATIO_FRACTION_BITS * OCTAVE, RATIO_BITS * OCTAVE - 1))
    reason = top << DEVIATION_BITS | state.deviations[top] & (1 << DEVIATION_BITS) - 1
    hop.score, hop.miss = (ratio << REASON_BITS | reason, abs(miss)) if judged else (0, -1)
    lost = state.absent or (cfg.synced and state.since >= cfg.lost_hops)
    hop.kind = 0 if not armed else _LOST if lost else _TIMING if overdue or state.early or jump else 0
    hop.armed, hop.place = armed, place
    state.firing = hop.score > cfg.threshold
    state.fired |= state.firing

    if not (overdue or state.absent) and (visits < cfg.warm_up or (armed and not held)):
        _learn(cfg, state, table, place, judged)
    state.count, state.turn, state.early = state.count + 1, state.turn + 1, 0
    state.since = min(state.since + 1, cfg.lost_hops)
    if jump:
        state.offset = (state.offset + jump) % cfg.hops
    if state.turn == cfg.hops:
        state.turn, state.rounds = 0, min(state.rounds + 1, cfg.warm_up)
        for n in range(LANES):
            state.floors[n] = min(state.floor_sums[n] * cfg.floor_scale >> 16, MOST_VALUE)
            state.floor_sums[n] = 0


@_compiled
def run(
    settings: np.ndarray,
    states: np.ndarray,
    table: np.ndarray,
    bin_of_word: np.ndarray,
    words: np.ndarray,
    edges: np.ndarray,
    hops: np.ndarray,
    logs: np.ndarray,
) -> int:
    """Fills a row of `hops` and of `logs` for each hop that ends, and returns their number.

    `bin_of_word` has 16 bytes for each word from the lowest, with a 1 for its bin.
    `edges` are positions in `words`, and one past them all. `logs` has each deviation over its spread.
    """
    cfg, state = settings[0], states[0]
    if not state.length:
        _begin_hop(cfg, state)
    position = edge = done = 0
    while position < len(words):
        if edges[edge] == position:
            edge += 1
            if state.since >= cfg.holdoff_hops:
                state.early, state.since = state.since < cfg.early_hops, 0
                state.fraction, state.weight = 0, 16
                _begin_hop(cfg, state)
        end = min(position + state.length - state.taken, edges[edge], len(words))
        _gather(state, words, position, end, bin_of_word)
        position = end
        if state.taken == state.length:
            hops[done].last = end - 1
            _end_hop(cfg, state, table, hops[done], logs[done])
            done += 1
            _begin_hop(cfg, state)
    return done
