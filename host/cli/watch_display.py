"""Shows a running board's score, events and losses as they come."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import asdict, replace

from ..formats.event_log import event_record
from ..link.following import Watch
from ..link.identity import Losses
from ..link.updates import Update
from ..scanning.coverage import percent
from ..units import counted, format_duration
from ..view.server import PageServer
from . import console
from .report import event_line, say_settings

_BARS = "\u2581\u2582\u2583\u2584\u2585\u2586\u2587\u2588"
_COLUMNS = 32
_COLUMN_SECONDS = 0.25
_WARNING_SECONDS = 5.0
_WORTH_SHOWING = 0.01  # a calibrated range leaves out less
_OUTCOMES = {"kept": "the board ran on", "reset": "it was set up again", "lost": "it did not come back"}


class _ScoreTrace:
    """The highest score of each quarter second; the threshold is at half height."""

    def __init__(self) -> None:
        self._threshold = 0.0
        self._columns: deque[float] = deque(maxlen=_COLUMNS)
        self._began = 0.0

    def add(self, peaks: list[float], threshold: float) -> None:
        self._threshold = threshold
        if peaks and time.monotonic() > self._began + _COLUMN_SECONDS:
            self._began = time.monotonic()
            self._columns.append(max(peaks))
        elif peaks:
            self._columns[-1] = max(self._columns[-1], *peaks)

    def __str__(self) -> str:
        if not self._columns:
            return "no score yet"
        heights = (int(min(score / (2 * self._threshold or 1), 0.99) * len(_BARS)) for score in self._columns)
        bars = "".join(_BARS[height] for height in heights) if console.shows_unicode() else ""
        return f"{bars} score {self._columns[-1]:.3g} of {self._threshold:.3g}".strip()


class _LossReport:
    """Says at once that something was lost, and then at most every few seconds."""

    def __init__(self) -> None:
        self._told, self._told_at, self._stopped = Losses(), -_WARNING_SECONDS, False

    def update(self, update: Update, *, final: bool = False) -> None:
        if update.clock_stopped != self._stopped:
            self._stopped = update.clock_stopped
            console.warn("the input clock has stopped" if self._stopped else "the input clock runs again")
        if update.losses != self._told and (final or time.monotonic() > self._told_at + _WARNING_SECONDS):
            console.warn(*update.losses.warnings(self._told))
            self._told, self._told_at = update.losses, time.monotonic()


def follow(live: Watch, as_json: bool, *, saving: bool, server: PageServer | None = None) -> None:
    port, profile, rate = live.port, live.profile, live.profile.sample_rate
    if as_json:
        settings = {"detector": profile.detector, "sample_rate": rate, "settings": profile.settings}
        console.say_json({"type": "settings", "port": port, **settings, "reasons": live.reasons})
    else:
        console.say(f"{port}: {live.identity}")
        console.say()
        say_settings(profile, live.reasons)
        console.say()
    show_on_page = server and _open_page(server, live, as_json)
    trace, losses = _ScoreTrace(), _LossReport()
    counts = {"events": 0, "fired": 0, "saved": 0, "gaps": 0}
    with console.status_line() as show:
        for update in live:
            if show_on_page:
                show_on_page(update)
            _say_news(update, rate, as_json)
            counts["events"] += len(update.events)
            counts["fired"] += sum(event.details["fired"] for event in update.events)
            counts["saved"] += len(update.saved)
            counts["gaps"] += len(update.gaps)
            losses.update(update)
            console.warn(*update.warnings)
            trace.add(update.peaks, update.threshold)
            seen = format_duration(update.samples / rate) if rate else f"{update.samples:,} samples"
            outside = (
                f", outside: {percent(update.outside_range)}" if update.outside_range > _WORTH_SHOWING else ""
            )
            state = trace if update.connected else "waiting for the board"
            show(f"{state}, {seen}, events: {counts['events']:,}{outside}")
    losses.update(update, final=True)
    if saving and counts["saved"] < counts["fired"]:
        console.warn(
            f"{counts['fired'] - counts['saved']:,} firings were not saved, as the record was busy or "
            "not yet complete; shorten --pre and --post, or add a --holdoff"
        )
    if as_json:
        summary = {"samples": update.samples, **counts, "losses": asdict(update.losses)}
        dropped = {} if update.dropped is None else {"dropped": update.dropped}
        console.say_json({"type": "summary", **summary, "outside_range": update.outside_range, **dropped})
    else:
        lost = "something was lost, as the warnings say" if update.losses != Losses() else "nothing was lost"
        if counts["gaps"]:
            lost = f"{counted(counts['gaps'], 'gap')}" + ("" if update.losses == Losses() else f"; {lost}")
        console.say(f"Watched {seen}. Events: {counts['events']:,}; firings: {counts['fired']:,}; {lost}.")
        dropped_text = "" if update.dropped is None else f"; sync dropped {percent(update.dropped)}"
        console.say(f"Outside the range: {percent(update.outside_range)} of the words{dropped_text}.")


def _open_page(server: PageServer, live: Watch, as_json: bool) -> Callable[[Update], None]:
    from ..view.page import Page

    server.open((page := Page(live)).answer)
    if as_json:
        console.say_json({"type": "view", "url": server.url})
    else:
        console.say(f"The live page is at {server.url}")
    return page.take


def _say_news(update: Update, rate: float | None, as_json: bool) -> None:
    for gap in update.gaps:
        shown = gap.to_json()
        if as_json:
            console.say_json({"type": "gap", **shown})
        else:
            length = format_duration(shown["seconds"])
            console.say(f"gap    from {shown['start']}  for {length}  {gap.cause}; {_OUTCOMES[gap.outcome]}")
    closed = {event.start for event in update.events}
    for start in update.started if as_json else ():
        console.say_json({"type": "firing", "start": start, **({"time": start / rate} if rate else {})})
    for event in update.events:
        if as_json:
            console.say_json({"type": "event", **event_record(event)})
        else:
            details = {name: value for name, value in event.details.items() if name != "fired"}
            line = event_line(replace(event, details=details))
            console.say(line if event.details["fired"] else f"{line}  held off")
    for start in () if as_json else sorted(set(update.started) - closed):
        console.say(f"fired  start {start}  the event goes on")
    for path in update.saved:
        if as_json:
            console.say_json({"type": "saved", "file": str(path)})
        else:
            console.say(f"saved  {path}")
