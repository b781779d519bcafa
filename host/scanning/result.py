"""What a scan found."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any, cast

from ...golden.detector import Event
from ...golden.errors import InputError
from ..formats.event_log import EventLog, event_record, log_row
from ..formats.reading.timing import SHIFTS
from ..output import uninterrupted
from ..settings.profile import Profile
from .detectors import method_named
from .prepare import Prepared
from .spool import Spool


@dataclass(frozen=True, kw_only=True)
class ScanResult:
    file: str
    samples: int
    """How many input samples were scanned."""
    events: list[Event]
    """In order of their start, at positions in the file. `details["time"]` is in seconds, where known."""
    profile: Profile
    """The detector, the sample rate and the settings."""
    reasons: dict[str, str] = field(default_factory=dict)
    """Why each setting that was not given has its value."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    start: int = 0
    """The position in the file of the first sample scanned."""
    unjudged: int = 0
    """How many samples from `start` only warmed the detector up."""
    interrupted: bool = False
    extras: dict[str, Any] = field(default_factory=dict)
    """More keys of the JSON result."""
    channel: str | None = None
    """Where a file gives one result for each of its channels."""

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "file": self.file,
            **({} if self.channel is None else {"channel": self.channel}),
            "detector": self.profile.detector,
            "samples": self.samples,
            "sample_rate": self.profile.sample_rate,
            "settings": self.profile.settings,
            "events": [event_record(event) for event in self.events],
            "unjudged": self.unjudged,
            "reasons": self.reasons,
            "warnings": self.warnings,
            **({"interrupted": True} if self.interrupted else {}),
            **self.extras,
        }


class Findings:
    """Gives events their place in the file and their time, logs them, and makes the result."""

    def __init__(
        self,
        prepared: Prepared,
        log: EventLog | None = None,
        *,
        spool: bool = False,
        name_channel: bool = False,
    ) -> None:
        self._channel = ",".join(prepared.whole.info.selected) if name_channel else None
        self._prepared, self._log = prepared, log
        prepared.plan.origin = prepared.origin
        self._annotate = prepared.plan.annotator()
        self._events: list[Event] | Spool = Spool() if spool else []
        self._scanned_events: list[Event] | Spool = Spool() if spool else []
        """The same events, at their positions in the scanned stretch."""

    def add(self, events: Sequence[Event]) -> list[Event]:
        """Take the next events, counted in input samples from the start of the scanned stretch."""
        if not events:
            return []
        with uninterrupted():  # so that the log and the result agree
            scanned = [self._annotate(event) for event in events]
            placed = [self.placed(event) for event in scanned]
            if self._log is not None:
                self._log.add(
                    [log_row(event, self._prepared.whole.info.name, self._channel) for event in placed]
                )
            for as_scanned, as_placed in zip(scanned, placed, strict=True):
                self._scanned_events.append(as_scanned)
                self._events.append(as_placed)
        return placed

    def placed(self, event: Event) -> Event:
        whole = self._prepared.whole
        event = event.moved(self._prepared.row_at)
        try:
            stamps = whole.times(event.start, 1)
        except InputError:  # a pipe has forgotten the stamps of earlier chunks
            stamps = None
        if stamps is not None and len(stamps):
            event = event.noting(time=float(stamps[0]))
        elif whole.info.sample_rate:
            event = event.noting(time=event.start / whole.info.sample_rate)
        if whole.info.start_time and "time" in event.details:
            with suppress(OverflowError):
                stamp = whole.info.start_time + timedelta(seconds=event.details["time"])
                event = event.noting(stamp=stamp.isoformat())
        return event

    def result(self, samples: int, **extras: Any) -> ScanResult:
        self._prepared.plan.require_length(samples)
        return self._result(samples, extras)

    def interrupted(self, samples: int) -> ScanResult:
        return replace(self._result(samples, {}), interrupted=True)

    def _result(self, samples: int, extras: dict[str, Any]) -> ScanResult:
        prepared, plan = self._prepared, self._prepared.plan
        if isinstance(self._events, Spool):
            events = cast(list[Event], self._events.by_start())
        else:
            events = sorted(self._events, key=lambda event: event.start)
        plan.review(prepared.recording, self._scanned_events)
        reading = prepared.whole.info.warnings
        if not method_named(prepared.detector).needs_even_steps:
            reading = [warning.replace(SHIFTS, "") for warning in reading]
        return ScanResult(
            file=prepared.whole.info.name,
            channel=self._channel,
            samples=samples and prepared.row_at(samples - 1) + 1 - prepared.origin,
            events=events,
            profile=prepared.profile,
            reasons=plan.reasons,
            warnings=list(dict.fromkeys([*reading, *plan.warnings])),
            notes=[*(f"Assumed: {line}." for line in prepared.whole.info.assumptions), *prepared.notes],
            start=prepared.origin,
            unjudged=min(plan.unjudged, samples),
            extras={**plan.extras, **self._places_and_groups(), **extras},
        )

    def _places_and_groups(self) -> dict[str, Any]:
        plan, row_at, keys = self._prepared.plan, self._prepared.row_at, {}
        if plan.highest is not None:
            places = (self.placed(place) for place in plan.highest)
            keys["highest_places"] = [{"peak": p.peak, "score": p.score, **p.details} for p in places]
        if plan.groups is not None:
            keys["groups"] = [g._asdict() | {"starts": list(map(row_at, g.starts))} for g in plan.groups]
        return keys
