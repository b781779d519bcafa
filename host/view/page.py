"""Answers the page: what a watched board has found, and what the controls ask of it."""

import secrets
import threading
import time
from collections.abc import Mapping
from copy import copy
from dataclasses import asdict
from http import HTTPStatus
from typing import Any

from ...golden.errors import InputError
from ..link.following import Watch
from ..link.updates import Record, Update
from ..scanning.coverage import percent
from ..units import format_duration
from .history import MOST_EVENTS, SCORE_SECONDS, Entry, History, Point
from .pictures import Picture, Pictures
from .server import Refused

_SHORTEST_SCORE_SECONDS = 10
_STALE_SECONDS = 5


class Page:
    """The board's thread calls `take`, which only notes the update. Requests do all the work."""

    def __init__(self, live: Watch) -> None:
        self._live, self._name = live, f"{live.port}: {live.identity}"
        self._run = secrets.token_hex(8)
        self._history, self._history_lock = History(), threading.Lock()
        step = live.profile.settings.get("decimate", 1) * live.identity.record_step
        self._pictures, self._pictures_lock = Pictures(live.profile, live.settings, step), threading.Lock()
        self._drawn: Record | None = None
        self._is_looked_at = False
        self._newest = _without_samples("Waiting for a snapshot", 0)

    def take(self, update: Update) -> None:
        with self._history_lock:
            self._history.add(update, time.monotonic())
        if self._is_looked_at and update.connected:
            self._is_looked_at = False
            self._live.look()

    def answer(self, name: str, asked: Mapping[str, Any]) -> dict[str, Any]:
        if (update := self._history.latest) is None:
            raise Refused(HTTPStatus.SERVICE_UNAVAILABLE, "the board has not answered yet")
        match name, asked:
            case "state", _:
                self._is_looked_at |= bool(asked.get("look"))
                return self._state(update)
            case "event", {"number": int(number)}:
                return self._event(number, update.threshold)
            case _ if not update.connected:
                raise Refused(HTTPStatus.SERVICE_UNAVAILABLE, "the board is gone; try again when it is back")
            case "threshold", {"value": int() | float() as value} if not isinstance(value, bool):
                self._live.set_threshold(value)
            case "single", {"on": bool(on)}:
                self._live.set_single(on)
            case "arm", _:
                self._live.arm()
            case "force", _:
                self._live.force()
            case _:
                raise InputError("there is no such request; load the page again")
        return {}

    def _state(self, update: Update) -> dict[str, Any]:
        with self._history_lock:
            history = copy(self._history)
            points, warnings = list(history.points), list(history.warnings)
            entries = [copy(entry) for entry in history.entries]
        rate, status, now = self._live.profile.sample_rate, _status(update), time.monotonic()
        pictures = self._live_pictures(history.snapshot, update.threshold)
        if history.snapshot and (age := now - history.snapshot_at) > _STALE_SECONDS:
            note = f"Taken {format_duration(round(age))} ago."
            pictures = pictures | {"signal": pictures["signal"] | {"note": note}}
        cut = f"; the last {MOST_EVENTS} are listed" * (len(entries) == MOST_EVENTS)
        seen = format_duration(update.samples / rate) if rate else f"{update.samples:,} samples"
        return {
            "run": self._run,
            "board": self._name,
            "status": status,
            "ready": status == "Armed",
            "threshold": update.threshold,
            "unit": "" if self._live.profile.detector == "mask" else "bits",
            "single": update.single,
            "score": _score(points, entries, now),
            "pictures": pictures,
            "events": [_row(entry, rate) for entry in entries],
            "counts": f"{history.events:,} in {seen}, {history.fired:,} fired{cut}",
            "losses": _losses(update, history.gaps),
            "warnings": [*update.losses.warnings(), *warnings],
        }

    def _live_pictures(self, snapshot: Record | None, threshold: float) -> Picture:
        with self._pictures_lock:
            if snapshot is not None and snapshot is not self._drawn:
                signal, detail = self._pictures.of_snapshot(snapshot, threshold)
                self._drawn = snapshot
                self._newest = {"signal": signal, "detail": detail, "version": self._newest["version"] + 1}
            return self._newest

    def _event(self, number: int, threshold: float) -> Picture:
        with self._history_lock:
            entry = next((copy(entry) for entry in self._history.entries if entry.number == number), None)
        if entry is None:
            raise Refused(HTTPStatus.NOT_FOUND, f"only the last {MOST_EVENTS} events are kept")
        if entry.record is None:
            why = "none are saved, or not yet" if entry.has_fired else "it did not fire, so none are saved"
            return _without_samples(f"Samples of event {number}: {why}", entry.version)
        with self._pictures_lock:
            peak = entry.event.peak if entry.event else None
            signal, detail = self._pictures.of_record(entry.record, peak, threshold)
        return {
            "signal": signal | {"title": f"Samples of event {number}"},
            "detail": detail,
            "version": entry.version,
        }


def _without_samples(title: str, version: int) -> Picture:
    return {"signal": {"title": title}, "detail": {"title": "Details"}, "version": version}


def _status(update: Update) -> str:
    if not update.connected:
        return "Waiting for the board"
    if update.clock_stopped:
        return "The input clock has stopped"
    if not update.armed:
        return "Warming up"
    if update.waiting:
        return "Armed"
    return "Stopped" if update.single else "Held off"


def _score(points: list[Point], entries: list[Entry], now: float) -> dict[str, Any]:
    points = [point for point in points if point.seconds > now - SCORE_SECONDS]
    fired = [
        (e.seen_at, e.event) for e in entries if e.event and e.has_fired and e.seen_at > now - SCORE_SECONDS
    ]
    scored = [point.peak for point in points if point.peak is not None]
    return {
        "ago": [round(point.seconds - now, 2) for point in points],
        "peaks": [point.peak for point in points],
        "thresholds": [point.threshold for point in points],
        "events": {"ago": [round(at - now, 2) for at, _ in fired], "scores": [e.score for _, e in fired]},
        "span": max(now - points[0].seconds if points else 0, _SHORTEST_SCORE_SECONDS),
        "text": f"now {scored[-1]:#.3g}" if scored else "none yet",
    }


def _row(entry: Entry, rate: float | None) -> dict[str, Any]:
    if event := entry.event:
        notes = [event.details.get("kind"), "fired" if entry.has_fired else "held off"]
    else:
        notes = ["forced" if entry.is_forced else "going on"]
    return {
        "number": entry.number,
        "version": entry.version,
        "start": f"{entry.start / rate:.6f} s" if rate else f"{entry.start:,}",
        "score": f"{event.score:#.3g}" if event else "",
        "notes": ", ".join(filter(None, [*notes, "saved" if entry.record else None])),
    }


def _losses(update: Update, gaps: int) -> list[dict[str, Any]]:
    counts = {name.replace("_", " "): count for name, count in asdict(update.losses).items()} | {"gaps": gaps}
    shares = {"outside the range": update.outside_range, "dropped by sync": update.dropped}
    return [{"name": name, "value": f"{count:,}", "bad": count > 0} for name, count in counts.items()] + [
        {"name": name, "value": percent(share), "bad": False}
        for name, share in shares.items()
        if share is not None
    ]
