"""One hop's work, in the order of `MaskModel._judge`."""

from operator import and_, le, or_
from typing import Any

from amaranth import Mux

from ...golden.mask.channels import LEVEL, PEAK, ROUGHNESS, SHAPE, VALUE_BITS
from ...golden.mask.learnt import PATIENCE
from ...golden.mask.settings import MaskLimits
from ..parts.hop_cutter import HopCutter
from ..stages import delayed
from .band import Band, place_after
from .config import EXCESS, tables
from .deviations import mean_excesses, peak_excess
from .measures import bit_length, count_shift, measure, of_the_cut
from .outcome import Outcome
from .rounds import Round
from .schedule import Schedule, Timed
from .search import Search
from .shape import ShapeTest
from .spreads import Spreads
from .starts import Starts, in_mode
from .steering import apply_trims, pull_of, trim_of

_PLACE_LEAD = 6  # clocks from a hop's place to the first level that the search reads there
_FIRING_LAG = 16  # clocks after the place by which the hop before has its verdict


def judge(s: Schedule, cfg: Any, limits: MaskLimits, cutter: HopCutter, starts: Starts, sums: Any) -> Outcome:
    m, sizes = s.m, tables(limits)
    synced, tracking = in_mode(m, cfg, "edge", "pin"), in_mode(m, cfg, "track")
    shift = count_shift(m, cfg)
    unit = delayed(m, 1 << shift, name="unit")
    level, values, histogram = measure(s, cutter, sums, shift)

    since = of_the_cut(starts.since)
    overdue = s.step("overdue", lambda since: synced & (since >= cfg.places), since)
    bits = (limits.max_hops - 1).bit_length()
    counted = s.step(
        "counted", lambda late, since: Mux(late, cfg.places - 1, since), overdue, since, shape=bits
    )
    tracked = s.kept("tracked_place", bits, level.start - _PLACE_LEAD)
    place = s.held(s.step("place", lambda a, b: Mux(synced, a, b), counted, tracked))
    now = Round(s, cfg.warm_up, of_the_cut(cutter.closes_period), place.start + _FIRING_LAG)

    band = Band(s, cfg, sizes, place)
    known = s.step("known", lambda visits, overdue: visits.any() & ~overdue, band.visits, overdue)
    ripe = s.step("ripe", lambda visits: visits >= cfg.warm_up, band.visits)
    timely = s.step("ripe_and_timely", lambda ripe, overdue: ripe & ~overdue, ripe, overdue)
    outcome = Outcome(s, cfg.threshold, now.armed, timely)

    search = Search(s, cfg, sizes["levels"], place, level, now=now, tracking=tracking)
    s.keep(tracked, place_after(s, cfg, s.step("mended_place", Mux, search.jumps, search.best_place, place)))
    pull = pull_of(s, cfg, band, level, known, now)
    apply_trims(s, cutter, trim_of(s, cfg, limits, pull, search.absent), tracking)

    excess = band.excess(values, known)
    shape = ShapeTest(s, sizes, place, histogram, known, unit)
    parts = [mean_excesses(s, sizes["recent_excesses"], excess), peak_excess(s, excess), *shape.divergences]
    deviations = s.chain("deviation", EXCESS, parts)
    distances = s.step("size", abs, deviations, shape=VALUE_BITS)
    spreads = Spreads(
        s,
        cfg,
        sizes["spreads"],
        place,
        visits=band.visits,
        judged=outcome.judged,
        closes=now.closes,
        unit=unit,
    )
    gone = s.step("gone", lambda since: synced & (since >= cfg.lost_hops), since)
    lost = s.step("lost", or_, gone, search.absent)
    untimely = s.step(
        "untimely", or_, s.step("off_beat", or_, overdue, of_the_cut(starts.early)), search.jumps
    )
    now.note(outcome.show(spreads.score(deviations, distances), lost, untimely))

    willing = _willing(s, cfg, now, band.visits, ripe, overdue)
    teaches = s.held(s.step("teaches", lambda willing, absent: willing & ~absent, willing, search.absent))
    pace = _learning_shift(s, cfg, band.visits)
    of_peak = s.held(spreads.bounds.part(PEAK))
    bounds = [spreads.bounds.part(LEVEL), spreads.bounds.part(ROUGHNESS), of_peak, of_peak]
    means = band.learn(values, excess, s.chain("mean_bound", len(of_peak.value), bounds), pace, teaches)
    search.learn(means.part(0), teaches)
    alike = s.step("alike", le, shape.divergences[0], spreads.bounds.part(SHAPE))
    shape.learn(pace, s.step("teaches_shape", and_, teaches, alike))
    spreads.learn(distances, pace, teaches)
    return outcome


def _willing(s: Schedule, cfg: Any, now: Round, visits: Timed, ripe: Timed, overdue: Timed) -> Timed:
    """Whether the hop teaches, unless the pattern is absent."""
    frozen = s.step("frozen", lambda visits: cfg.freeze & (visits >> cfg.memory_shift).any(), visits)
    held = s.step(
        "held_back",
        lambda frozen, firing, unrest: frozen | firing & (unrest < PATIENCE),
        frozen,
        now.firing,
        now.unrest,
    )
    return s.step(
        "willing",
        lambda late, ripe, armed, held: ~late & (~ripe | armed & ~held),
        overdue,
        ripe,
        now.armed,
        held,
    )


def _learning_shift(s: Schedule, cfg: Any, visits: Timed) -> Timed:
    halved = s.step("visits_halved", lambda visits: visits + 1 >> 1, visits)
    octave = s.step("visits_octave", bit_length, halved)
    most = cfg.memory_shift
    return s.held(s.step("learning_shift", lambda k: Mux(k > most, most, k), octave, shape=len(most)))
