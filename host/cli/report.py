"""Prints a scan's result for people."""

import heapq
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from typing import Any

from ...golden.detector import Event
from ...golden.errors import CheckFailed
from ...golden.kl.echoes import is_of_timing
from ..output import short_name
from ..scanning.coverage import percent
from ..scanning.detectors import method_named
from ..scanning.result import ScanResult
from ..settings.profile import Profile
from ..units import counted, format_duration, format_rate
from .console import say, say_json, say_table, warn

DEFAULT_TOP = 25
_PLACED_DETAILS = ("time", "frame", "echo_of")


def say_result(result: ScanResult, top: int = DEFAULT_TOP) -> None:
    """Settings with their reasons, then the `top` strongest events; all of them where `top` is 0."""
    rate = result.profile.sample_rate
    at_rate = f" at {format_rate(rate, 'S/s')}" if rate and rate >= 1 else ""
    name = short_name(result.file) if result.file == "-" else result.file
    name += _of_channel(result)
    say(f"{name}: {_length(result.samples, rate)}{at_rate}, detector {result.profile.detector}")
    say()
    say_settings(result.profile, result.reasons)
    say()
    for note in result.notes:
        say(note)
    if result.unjudged == result.samples > 0:
        say("Not judged: all of it, since the detector never armed.")
    elif result.unjudged:
        say(f"Not judged: the first {_length(result.unjudged, rate)}, which warm the detector up.")
    if "dropped" in result.extras and result.unjudged < result.samples:
        say(f"Not judged: {percent(result.extras['dropped'])} of the samples, which sync dropped.")
    if result.extras.get("outside_range"):
        say(f"Outside the range: {percent(result.extras['outside_range'])} of the samples.")
    for name, value in result.extras.items():
        if isinstance(value, dict):
            for key, entry in value.items():
                say(f"{name.replace('_', ' ').capitalize()} of {key}: {_text(entry)}")
    if result.interrupted:
        say("Interrupted: these are the events found so far.")
    _say_events(result.events, top)
    _say_highest_places(result)
    _say_groups(result, top)


def warn_about(result: ScanResult, name_file: bool = False) -> None:
    for warning in result.warnings:
        warn(f"{result.file}{_of_channel(result)}: {warning}" if name_file else warning)


def _of_channel(result: ScanResult) -> str:
    return "" if result.channel is None else f", channel {result.channel}"


def report_comparison(result: ScanResult, as_json: bool, top: int, summary: str, subject: str) -> None:
    """The end of `sim` and `replay`. It fails if `subject` differed from the model."""
    if as_json:
        say_json(result.to_json())
    else:
        extras = {name: value for name, value in result.extras.items() if not isinstance(value, dict)}
        say_result(replace(result, extras=extras), top)
        say()
        say(summary)
    warn_about(result)
    if result.extras["mismatches"]:
        raise CheckFailed(f"{subject} differs from the model. {result.extras['first_mismatch']}")


def event_line(event: Event) -> str:
    """One event on one line, for following a live input."""
    decimals = _time_decimals([event])
    details = "".join(f"  {name} {_detail(event, name, decimals)}" for name in event.details)
    return f"event  start {event.start}  end {event.end}  peak {event.peak}  score {event.score:.4g}{details}"


def _first_of_timing(events: Sequence[Event], shown: Container[int], top: int) -> tuple[list[Event], int]:
    """A fault of timing has no score of its own, so its rank says nothing. Also counts the hidden ones."""
    count = 0

    def hidden() -> Iterator[Event]:
        nonlocal count
        for number, event in enumerate(events):
            if is_of_timing(event) and number not in shown:
                count += 1
                yield event

    return heapq.nsmallest(top, hidden(), lambda e: (e.details["kind"] != "lost", e.start)), count


def _say_events(events: Sequence[Event], top: int) -> None:
    if not events:
        say("No events.")
        return
    strongest = heapq.nlargest(top or len(events), enumerate(events), lambda pair: pair[1].score)
    shown = [event for _, event in strongest]
    rest = ", strongest first" if len(events) > 1 else ""
    if len(shown) < len(events):
        timing, count = _first_of_timing(events, dict(strongest), top)
        rest, shown = f"; the {len(shown)} strongest", shown + timing
        if timing:
            rest += f", then {f'{top} of ' if count > top else ''}{count:,} more of kind timing or lost"
    if len(shown) < len(events):
        rest += " (--top 0 lists all)"
    say(f"{counted(len(events), 'event')}{rest}:")
    say()
    present = dict.fromkeys(name for event in shown for name in event.details)
    details = [name for name in _PLACED_DETAILS if name in present]
    details += [name for name in present if name not in details]
    headings = [
        "score",
        "start",
        "end",
        "peak",
        *("time (s)" if d == "time" else d.replace("_", " ") for d in details),
    ]
    decimals = _time_decimals(shown)
    rows = (
        [
            f"{e.score:.4g}",
            f"{e.start:,}",
            f"{e.end:,}",
            f"{e.peak:,}",
            *(_detail(e, name, decimals) for name in details),
        ]
        for e in shown
    )
    texts = {name.replace("_", " ") for e in shown for name, v in e.details.items() if isinstance(v, str)}
    say_table(headings, rows, right=set(headings) - texts)


def _say_highest_places(result: ScanResult) -> None:
    if not (records := result.extras.get("highest_places")):
        return
    places = [Event(r["peak"], r["peak"], r["peak"], r["score"], {"time": r.get("time")}) for r in records]
    decimals, threshold = _time_decimals(places), result.profile.settings.get("threshold")
    say("The highest places found:")
    say()
    headings = ("score", "of the threshold", "peak", "time (s)")[: 4 if "time" in records[0] else 3]
    rows = (
        (
            f"{p.score:.4g}",
            percent(p.score / threshold) if threshold else "",
            f"{p.peak:,}",
            _detail(p, "time", decimals),
        )
        for p in places
    )
    say_table(headings, (row[: len(headings)] for row in rows), right=headings)


def _say_groups(result: ScanResult, top: int) -> None:
    groups, rate = result.extras.get("groups", []), result.profile.sample_rate
    for number, group in enumerate(groups[: top or None]):
        starts, how = group["starts"], []
        if group["place"] is not None:
            how.append(f"at one place, {_length(group['place'], rate)} into the period")
        if group["every"] is not None:
            periods = group["every"] / result.profile.settings["period"]
            length = _length(round(group["every"]), rate)
            how.append(
                f"every {counted(round(periods), 'period')}"
                if how
                else f"every {length}, or {periods:,.4g} periods"
            )
        if not number:
            say()
        say(f"{len(starts):,} events from {starts[0]:,} to {starts[-1]:,} recur {', '.join(how)}.")


def _time_decimals(events: list[Event]) -> int:
    """Enough to show each time to the microsecond, or to the nanosecond where all are below a millisecond."""
    times = [event.details["time"] for event in events if event.details.get("time") is not None]
    most = 9 if all(abs(time) < 1e-3 for time in times) else 6
    return next(n for n in range(0, most + 1, 3) if all(round(t, n) == round(t, most) for t in times))


def _detail(event: Event, name: str, decimals: int) -> str:
    value = event.details.get(name)
    return f"{value:.{decimals}f}" if name == "time" and value is not None else _text(value)


def say_settings(profile: Profile, reasons: dict[str, str]) -> None:
    kinds = {option.name: option.kind for option in method_named(profile.detector).options}
    rows = []
    for name, value in profile.settings.items():
        if value is None:
            continue
        text = _text(value)
        if kinds.get(name) == "length":
            text = _length(value, profile.sample_rate)
        elif kinds.get(name) == "duration":
            text = format_duration(value)
        elif kinds.get(name) == "range":
            text = ":".join(f"{end:.5g}" for end in value)
        rows.append((name.replace("_", "-"), text, reasons.get(name, "")))
    columns = 3 if any(reason for *_, reason in rows) else 2
    say_table(("setting", "value", "why")[:columns], (row[:columns] for row in rows))


def _length(samples: Any, rate: float | None) -> str:
    return counted(round(samples, 3), "sample") + (f" ({format_duration(samples / rate)})" if rate else "")


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(entry)}" for key, entry in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:.5g}"
    return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)
