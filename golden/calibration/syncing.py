"""Finds the settings of sync that were left open."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..framing import PinMarks
from ..kl.in_words import usual_tolerance
from .draft import Draft
from .excerpt import Excerpt
from .starts import best_edge, timing_of
from .view import View

Found = dict[str, tuple[Any, str]]
"""Settings by name, each with its reason."""


def edge_sync(draft: Draft, view: View) -> Found | None:
    """For the edge that comes most regularly; None where none keeps a rhythm."""
    excerpt, step, given = view.measured, draft.front_end.decimate, draft.given
    period = draft.words("period")
    fixed = {
        "level": given["sync_level"] - excerpt.origin if "sync_level" in given else None,
        "hysteresis": given.get("sync_hysteresis"),
        "smoothing": max(draft.words("sync_smoothing"), 1) if "sync_smoothing" in given else None,
        "falling": given["sync_edge"] == "falling" if "sync_edge" in given else None,
    }
    edge = best_edge(excerpt.stretches, period, {n: value for n, value in fixed.items() if value is not None})
    if edge is None:
        return None
    low, high = view.settings["range"]
    places = 3 - math.floor(math.log10(high - low))
    level = round(
        float(np.clip(edge.level + excerpt.origin, low + (high - low) / 32, high - (high - low) / 32)), places
    )
    if "sync_level" not in given:  # words stop at the range's ends, so the signal must come to rest within it
        hysteresis = given.get(
            "sync_hysteresis", min(edge.hysteresis, 0.7 * (high - level if edge.falling else level - low))
        )
        edge = replace(edge, level=level - excerpt.origin, hysteresis=hysteresis)
    lag = max(edge.lag(stretch) for stretch in excerpt.stretches)
    timing = _timing(draft, [edge.places(stretch) for stretch in excerpt.stretches], lag)
    return timing and {
        "sync_edge": ("falling" if edge.falling else "rising", "the edge that comes most regularly"),
        "sync_level": (level + 0.0, "where that edge is steadiest"),
        "sync_hysteresis": (round(edge.hysteresis, places), "halfway to the signal's other side"),
        "sync_smoothing": (edge.smoothing * step, "the mean in which that edge is steadiest"),
        **timing,
    }


def pin_sync(draft: Draft, view: View) -> Found | None:
    return _timing(draft, [np.flatnonzero(pin) for pin in view.pins or ()])


def _timing(draft: Draft, edges: list[np.ndarray], lag: int = 0) -> Found | None:
    step, period = draft.front_end.decimate, draft.words("period")
    if (timing := timing_of(edges, period, clean=draft.clean)) is None:
        return None
    if "period" in draft.open and abs(timing.period - period) > 1:
        period = timing.period
    spread = f"healthy periods last {timing.shortest * step:,} to {timing.longest * step:,} samples"
    tolerance = timing.tolerance(period, more_to_come=draft.clean, lag=lag)
    return {
        "period": (
            period * step,
            spread if timing.shortest < timing.longest else "the distance between starts",
        ),
        "sync_tolerance": (
            tolerance * step,
            f"{spread}; the end of each, beyond {(period - tolerance) * step:,}, is not judged",
        ),
    }


def pins_of(draft: Draft, excerpt: Excerpt) -> list[np.ndarray] | None:
    if draft.pin is None:
        return None
    step = draft.front_end.decimate
    parts = zip(excerpt.starts, excerpt.stretches, strict=True)
    return [
        PinMarks(step, falling=False).update(draft.pin(start, len(values) * step)) for start, values in parts
    ]


def with_sync(draft: Draft, view: View) -> View:
    """Completes the sync that the user asked for."""
    if draft.sync == "free" or draft.open.isdisjoint(("sync_level", "sync_tolerance", "period")):
        return view
    found = (pin_sync if draft.sync == "pin" else edge_sync)(draft, view)
    if found is None and draft.sync == "edge":
        draft.choose(
            "sync_level", sum(draft.settings["range"]) / 2, "the middle of the range, as no edge is steady"
        )
    if found is None:
        usual = usual_tolerance(draft.words("period")) * draft.front_end.decimate
        draft.choose("sync_tolerance", usual, "the usual share of the period")
        draft.warnings.append(
            "the starts are too few or too uneven to measure, so healthy ones may count as mistimed; "
            "check --period and --sync-level, or give --sync-tolerance"
        )
    for name, (value, reason) in (found or {}).items():
        draft.choose(name, value, reason)
    if draft.settings["window"] > draft.settings["period"]:
        draft.choose("window", draft.settings["period"], "the whole period")
    draft.fit_to_hops()
    return view.changed(**draft.settings)
