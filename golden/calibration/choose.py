"""Chooses each setting of the KL trigger that the user left open, and says why."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..kl.loop import KlLoop
from ..wide.in_words import HopRule
from . import advice, shape
from .draft import FOUND, OF_SYNC, STAGES, Draft, check
from .excerpt import Excerpt, Read, spread_starts
from .fit import fit
from .hopping import complete, with_fraction
from .references import NO_ECHO, PERIODS_FOR_TWO
from .survey import survey, widest_look
from .wander import candidates

_PLAIN_FRONT_END = {"decimate": 1, "decimate_mode": "mean", "tune": None, "bandwidth": None}
_FEWEST_SAMPLES = 48
_PIN_LOOK = 1 << 24


@dataclass
class Choice:
    settings: dict[str, Any]
    """Every setting, named as its flag. Lengths are input samples."""
    reasons: dict[str, str]
    """One line for each setting that was found rather than given."""
    warnings: list[str]


def choose_settings(
    read: Read,
    samples: int,
    rate: float | None,
    given: Mapping[str, Any],
    *,
    clean: bool = False,
    loop: type[KlLoop] = KlLoop,
    pin: Read | None = None,
    hop: HopRule | None = None,
    patterns: bool = False,
) -> Choice:
    """Completes the `given` settings from a signal of `samples` samples, which `read(start, count)` returns.

    `clean` says that the signal has no fault. `pin` marks the edges of the sync pin, as `read` gives
    samples. With a `hop`, given or left to that rule, the period may have a fraction. With `patterns`
    the samples are logic lines, and the range and the bins must be given.
    The amount read is bounded, and the result is repeatable.
    Raises InputError where the signal has no period, or where the settings cannot work on it.
    """
    if samples < 1:
        raise InputError("the recording holds no samples; check the file, --start and --count")
    given = {name: value for name, value in given.items() if value is not None}
    settings, left_open = (
        _PLAIN_FRONT_END | given,
        frozenset((*FOUND, *STAGES, *OF_SYNC, "event_gap")).difference(given),
    )
    draft = Draft(
        read=read,
        samples=samples,
        rate=rate,
        clean=clean,
        loop=loop,
        settings=settings,
        given=given,
        open=left_open,
        pin=pin,
        patterns=patterns,
        hop_rule=None if "hop" in given else hop,
    )
    if draft.has_hops and "period" in given:
        draft.exact_period, settings["period"] = given["period"], round(given["period"])
    iq = not left_open.isdisjoint((*FOUND, "measure")) and (
        settings["bandwidth"] is not None or np.iscomplexobj(read(0, 1))
    )
    settings.setdefault("measure", "amplitude" if iq else "value")
    check(draft)
    if draft.needs_data:
        glimpse = advice.Glimpse.take(read, samples, draft.front_end) if iq else None
        if "period" in left_open and draft.sync == "pin":
            _take_the_pins_period(draft)
        elif "period" in left_open:
            _find_period(draft, glimpse)
        _start_from_rules(draft)
        check(draft)
        draft.fit_to_hops()
        draft.warnings += _advice(draft, glimpse)
        fit(draft, iq)
    if draft.has_hops:
        complete(draft)
    settings.setdefault("event_gap", settings["window"])
    return Choice(settings, draft.reasons, draft.warnings)


def _advice(draft: Draft, glimpse: advice.Glimpse | None) -> list[str]:
    if glimpse is not None and len(glimpse.carriers) > 1:
        return [advice.carrier_advice(glimpse.carriers, draft.rate, draft.periodic_at)]
    if glimpse is not None and glimpse.angle_modulated and draft.settings["measure"] != "frequency":
        return [
            "the envelope is constant while the signal is on, as in FM and FSK; "
            "--measure frequency would also see faults in the modulation"
        ]
    return []


def _take_the_pins_period(draft: Draft) -> None:
    assert draft.pin
    edges = np.flatnonzero(draft.pin(0, _PIN_LOOK))
    if len(edges) < 3:
        raise InputError(
            f"the sync pin has {len(edges)} edges in the first {min(draft.samples, _PIN_LOOK):,} samples; "
            "give another --sync-channel or --sync-level, or --period"
        )
    draft.choose(
        "period", round(float(np.median(np.diff(edges)))), "the usual distance between the pin's edges"
    )


def _find_period(draft: Draft, glimpse: advice.Glimpse | None) -> None:
    front_end = draft.front_end
    found = survey(draft.read, draft.samples, front_end, glimpse, any_measure="measure" in draft.open)
    if found is None:
        raise InputError(
            f"no period was found: {_why_none(draft)}. "
            "Give --period if you know it, or use --detector ica, which needs none"
        )
    period, measure, draft.active_at = found.period, found.front_end.measure, found.start
    if found.front_end.tune != front_end.tune:
        draft.periodic_at = found.front_end.tune
    if measure != front_end.measure:
        draft.choose("measure", measure, "the envelope is constant, and the pattern is in the frequency")
    reason = f"the {measure} repeats every {period.length:,.2f} samples"
    if period.slots > 1:
        reason += f", better than at each of its {period.slots} slots"
    if draft.has_hops and draft.sync == "free" and not period.wanders:
        draft.exact_period = with_fraction(period.length, draft.samples)
    whole = round(draft.exact_period or period.length)
    draft.choose("period", whole, f"{reason} (correlation {min(period.correlation, 1):.2f})")
    if period.wanders:
        draft.warnings.append(
            f"the period of about {period.length:,.0f} samples is uncertain: it wanders, or few periods "
            "show it. Check it with --plot, and give --period if it is another"
        )


def _why_none(draft: Draft) -> str:
    front_end = draft.front_end
    looked = widest_look(draft.samples, front_end)
    if looked < _FEWEST_SAMPLES:
        return f"{looked} samples are too few to show one"
    starts = spread_starts(draft.samples, min(looked, 1 << 16), 64)
    first = draft.read(0, 1)
    if all(np.all(draft.read(start, 1 << 16) == first) for start in starts):
        return "the samples are constant, so another --channel may hold the signal"
    why = f"nothing up to {looked // 3:,} samples long repeats in the {front_end.measure}"
    values = Excerpt.take(draft.read, front_end, [0], min(looked, 1 << 20), floored=False).stretches[0]
    best = [
        f"{p.length * front_end.decimate:,.0f} (correlation {p.correlation:.2f})"
        for p in candidates(values)[:3]
    ]
    return (
        f"{why}. The best candidates, too weak or too seldom seen to trust, are {', '.join(best)}"
        if best
        else why
    )


def _start_from_rules(draft: Draft) -> None:
    period, step = draft.words("period"), draft.front_end.decimate
    words = draft.samples // step
    if words >= PERIODS_FOR_TWO * period:
        draft.choose("references", 2, NO_ECHO)
    else:
        draft.choose("references", 1, f"{words / period:.1f} periods are too few to spend two on the warm-up")
    window, reason = shape.first_window(period)
    draft.choose("window", window * step, reason)
