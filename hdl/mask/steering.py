"""`track` sync's loop, as `golden.mask.tracker.PhaseLoop` does it."""

from operator import add, sub
from typing import Any

from amaranth import Array, Mux, Signal, signed

from ...golden.hops import FRACTION_BITS
from ...golden.mask.channels import VALUE_BITS
from ...golden.mask.logs import OCTAVE
from ...golden.mask.settings import CLOCKS_A_HOP, MaskLimits
from ...golden.mask.tracker import TRIM_DELAY
from ..parts.hop_cutter import HopCutter
from ..stages import delayed
from .arithmetic import clipped, ex, lg, smaller
from .band import Band
from .measures import bit_length
from .meter import Meter
from .rounds import Round
from .schedule import Schedule, Timed

_FOR_EVER = 1 << 16


def pull_of(s: Schedule, cfg: Any, band: Band, level: Timed, known: Timed, now: Round) -> Timed:
    """How much longer this hop asks the next ones to be."""
    miss = s.step("level_miss", sub, level, s.held(band.means.part(0)))
    slope = s.step("slope", sub, band.after, band.before).part(0)
    slope = s.held(s.step("known_slope", lambda known, slope: Mux(known, slope, 0), known, slope))
    far, steep = s.step("far", abs, miss, shape=VALUE_BITS), s.step("steep", abs, slope, shape=VALUE_BITS)
    steepness = steepness_of(s, steep, now.closes, len(cfg.hops))

    numbers = [_setting(cfg.step, steep.start), steepness, steep, smaller(s, "nearer", far, steep)]
    logs = lg(s, "steering_log", s.chain("steering_number", len(steepness.value), numbers))
    of_step, of_steepness, of_slope, of_miss = (logs.part(n) for n in range(len(numbers)))
    log = s.step("gain_log", sub, s.step("step_log", lambda log: log - 5 * OCTAVE, of_step), of_steepness)
    log = s.step("pull_log", add, s.step("slope_log", add, log, of_slope), of_miss)
    size = ex(s, "pull_size", smaller(s, "pull_log_cut", log, of_step), len(cfg.step))

    pulls = s.step(
        "pulls",
        lambda a, b, c, firing, unrest: a.any() & b.any() & c.any() & ~(firing & (unrest < 2)),
        *(steepness, far, steep, now.firing, now.unrest),
    )
    back = s.step("pulls_back", lambda miss, slope: miss[-1] == slope[-1], miss, slope)
    size = s.step("pull_or_none", lambda pulls, size: Mux(pulls, size, 0), pulls, size)
    return s.step("pull", lambda back, size: Mux(back, -size, size), back, size)


def trim_of(s: Schedule, cfg: Any, limits: MaskLimits, pull: Timed, absent: Timed) -> Timed:
    m, start = s.m, pull.start
    shift = delayed(m, bit_length(cfg.hops), name="drift_shift")
    most = cfg.step[3:]
    # A step times the hops is a period, and the shift at most doubles that.
    drift_bits = limits.max_period.bit_length() + FRACTION_BITS - 2
    most_drift = delayed(m, (most << shift)[:drift_bits], name="most_drift")

    def pulled(name: str, bound: Any) -> tuple[Timed, Timed]:
        kept = s.kept(f"{name}_before", signed(len(bound) + 2), start)
        within = clipped(s, f"{name}_within", s.step(f"{name}_sum", add, kept, pull), _setting(bound, start))
        return kept, s.step(name, lambda absent, value: Mux(absent, 0, value), absent, within)

    (kept_drift, drift), (kept_owed, owed) = pulled("drift", most_drift), pulled("owed", cfg.step)
    rate = s.step("rate", lambda drift: drift >> shift, drift, shape=signed(len(most) + 1))
    wanted = s.step("wanted", add, rate, owed)
    trim = clipped(s, "trim", wanted, _setting(most, start))
    s.keep(kept_drift, drift)
    s.keep(kept_owed, s.step("still_owed", sub, wanted, trim))
    return trim


def apply_trims(s: Schedule, cutter: HopCutter, trim: Timed, tracking: Any) -> None:
    """Queues each trim until its hop is the one in progress."""
    m = s.m
    assert trim.start + Meter.latency < (TRIM_DELAY - 1) * CLOCKS_A_HOP
    queue = [Signal(trim.value.shape(), name=f"queued_trim_{n}", reset_less=True) for n in range(TRIM_DELAY)]
    writing, reading = Signal(TRIM_DELAY, init=1), Signal(range(TRIM_DELAY))
    with m.If(s.at(trim.start) & tracking):
        m.d.sync += writing.eq(writing.rotate_left(1))
        for queued, chosen in zip(queue, writing, strict=True):
            with m.If(chosen):
                m.d.sync += queued.eq(trim.value)
    with m.If(s.clearing):
        m.d.sync += [queued.eq(0) for queued in queue]
    with m.If(cutter.last):
        m.d.sync += reading.eq(Mux(reading == TRIM_DELAY - 1, 0, reading + 1))
    m.d.sync += cutter.trim.eq(Array(queue)[reading])


def steepness_of(s: Schedule, steep: Timed, closes: Timed, hop_bits: int) -> Timed:
    """The last round's sum of squared slopes."""
    eighth = steep.wired(lambda steep: steep[3:])
    square = s.product("square", eighth, eighth)
    bits = len(square.value) + hop_bits
    last, so_far = s.kept("steepness", bits, steep.start), s.kept("squares_so_far", bits, steep.start)
    total = s.step("squares", add, so_far, square, shape=bits)
    s.keep(last, s.step("next_steepness", Mux, closes, total, last))
    s.keep(so_far, s.step("next_squares", lambda closes, total: Mux(closes, 0, total), closes, total))
    return last


def _setting(value: Any, start: int) -> Timed:
    return Timed(value, start, _FOR_EVER)
