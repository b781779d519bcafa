"""The files that a scan can write. Each checks its path when it is made, before the scan starts."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from ...golden.detector import Event
from ..formats.reading.grid import GridRecording
from ..formats.recording import Recording, Stretch
from ..output import PathLike, short_name, whole_file
from ..plots.extremes import Extremes
from .method import Step
from .prepare import Prepared
from .recent import Recent
from .result import ScanResult

MOST_SNIPPETS = 1000
_CLOCK_POINTS = 2048


class Output:
    """Follows a scan. `recording` is the scanned stretch, of which a pipe keeps only the newest part."""

    wants_scores = False
    wants_samples = False

    def see_samples(self, chunk: np.ndarray) -> None:
        """Called for a pipe only; a file can be read again."""

    def see_step(self, step: Step, recording: Recording) -> None:
        """The step's events count from the start of `recording`."""

    def finish(self, result: ScanResult, recording: Recording) -> None:
        """Called when the scan has ended, also by Ctrl-C."""


class ScoreFile(Output):
    wants_scores = True

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._count = file, 0
        self._write_header()

    @classmethod
    @contextmanager
    def open(cls, path: PathLike) -> Iterator["ScoreFile"]:
        with whole_file(path) as scratch, scratch.open("wb") as file:
            scores = cls(file)
            yield scores
            file.seek(0)
            scores._write_header()  # NumPy pads the header, so that the length can grow in place

    def _write_header(self) -> None:
        header = {"descr": "<f8", "fortran_order": False, "shape": (self._count,)}
        np.lib.format.write_array_header_1_0(self._file, header)

    def see_step(self, step: Step, recording: Recording) -> None:
        self.write(step.scores)

    def write(self, scores: np.ndarray) -> None:
        self._file.write(np.ascontiguousarray(scores, "<f8").data)
        self._count += scores.size


class Plot(Output):
    wants_scores = wants_samples = True

    def __init__(self, path: PathLike, prepared: Prepared) -> None:
        self._path, self._plan, self._prepared = path, prepared.plan, prepared
        self._iq = False
        self._signal, self._scores, self._places = Extremes(), Extremes(), Extremes()
        self._samples = 0
        self._events: list[Event] = []

    def see_samples(self, chunk: np.ndarray) -> None:
        self._iq = np.iscomplexobj(chunk)
        self._signal.add(self._plan.overview(chunk))

    def see_step(self, step: Step, recording: Recording) -> None:
        self._scores.add(step.scores)
        if step.places is not None:
            self._places.add(step.places)
        self._samples += step.samples
        self._events += step.events

    def finish(self, result: ScanResult, recording: Recording) -> None:
        from .report_figure import Overview, save_report

        # The figure shows what the detector saw, which includes the rows that fill a table's gaps.
        result = replace(result, samples=self._samples, events=[e.placed(result.start) for e in self._events])
        readable = True
        if isinstance(recording, Recent):
            readable = recording.oldest == 0
        else:
            for chunk in Stretch(recording, 0, result.samples).chunks():
                self.see_samples(chunk)
        scanned = Stretch(recording, 0, result.samples)
        scanned.info.samples = result.samples
        places = self._places.mean[:, 0] if self._places.count else self._scores.starts * self._plan.stride
        overview = Overview(self._signal, self._scores, places, self._signal_label(), self._clock())
        save_report(self._path, result, self._plan, overview, scanned, details=readable)

    def _signal_label(self) -> str:
        if self._plan.signal_label:
            return self._plan.signal_label
        if self._iq or self._plan.band():
            return "amplitude"
        name, *others = self._prepared.recording.info.selected
        return "signal" if others or name.isdigit() else name

    def _clock(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Some positions and their seconds, where the file stamps its rows, so that the axis shows those."""
        prepared, last = self._prepared, max(self._samples - 1, 0)
        if prepared.whole.info.samples is None or prepared.whole.times(0, 1) is None:
            return None
        starts = [event.start for event in self._events[:_CLOCK_POINTS]]
        positions = np.union1d(np.linspace(0, last, _CLOCK_POINTS, dtype=np.int64), [0, *starts])
        rows = (prepared.row_at(int(position)) for position in positions)
        seconds = np.concatenate([cast(np.ndarray, prepared.whole.times(row, 1)) for row in rows])
        if isinstance(prepared.recording, GridRecording):  # its filled gaps have no stamps
            seconds = seconds[0] + positions / cast(float, prepared.recording.info.sample_rate)
        ordered = (np.diff(seconds) >= 0).all() and seconds[-1] > seconds[0]
        return (prepared.origin + positions, seconds) if ordered else None


class Snippets(Output):
    """Saves the samples around each event as a SigMF recording of its own, as soon as they have arrived."""

    wants_samples = True

    def __init__(
        self, folder: PathLike, prepared: Prepared, margin: int | None, inputs: Sequence[PathLike]
    ) -> None:
        self._folder, self._prepared, self._inputs = Path(folder), prepared, inputs
        self._folder.mkdir(parents=True, exist_ok=True)
        self._margin = prepared.plan.context if margin is None else margin
        self._waiting: deque[Event] = deque()
        self._position = self._seen = 0
        self._saved_at: Counter[int] = Counter()

    def see_step(self, step: Step, recording: Recording) -> None:
        self._position += step.samples
        self._waiting.extend(step.events[: max(MOST_SNIPPETS - self._seen, 0)])
        self._seen += len(step.events)
        while self._waiting and self._waiting[0].end + self._margin < self._position:
            self._save(self._waiting.popleft(), recording)

    def finish(self, result: ScanResult, recording: Recording) -> None:
        while self._waiting:
            self._save(self._waiting.popleft(), recording)
        if self._seen > MOST_SNIPPETS:
            result.warnings.append(
                f"only the first {MOST_SNIPPETS:,} of {self._seen:,} events have snippets; raise --threshold"
            )

    def _save(self, event: Event, recording: Recording) -> None:
        from ..formats.sigmf_writer import event_annotation, write_recording

        prepared, info = self._prepared, recording.info
        oldest = recording.oldest if isinstance(recording, Recent) else 0
        if event.start < oldest:
            prepared.plan.warnings.append(
                "a pipe keeps only its newest samples, so a long event's snippet is cut"
            )
        if event.end < oldest:
            return
        first = max(event.start - self._margin, oldest)
        inside = Event(max(event.start, first), event.end, max(event.peak, first), event.score, event.details)
        stem = "stdin" if info.samples is None else Path(info.name).stem
        row = prepared.row_at(event.start)
        self._saved_at[row] += 1  # events of several series or frequencies can start together
        number = f"-{self._saved_at[row]}" if self._saved_at[row] > 1 else ""
        write_recording(
            self._folder / f"{stem}-{row}{number}.sigmf-meta",
            Stretch(recording, first, event.end + self._margin + 1 - first).chunks()
            if info.samples is not None
            else [recording.read(first, event.end + self._margin + 1 - first)],
            sample_rate=info.sample_rate,
            center_frequency=info.center_frequency,
            annotations=[
                event_annotation(inside.placed(-first), prepared.detector, info, prepared.plan.band())
            ],
            global_index=prepared.row_at(first),
            description=f"Samples around an event in {short_name(info.name)}",
            inputs=self._inputs,
        )


class Annotations(Output):
    def __init__(self, path: PathLike, prepared: Prepared, inputs: Sequence[PathLike]) -> None:
        from ..formats.opening.sigmf_annotator import Annotator

        self._annotator = Annotator(path, prepared.whole, inputs)
        self._band = prepared.plan.band()

    def finish(self, result: ScanResult, recording: Recording) -> None:
        from ..formats.sigmf_writer import event_annotation

        detector, info = result.profile.detector, recording.info
        self._annotator.write([event_annotation(e, detector, info, self._band) for e in result.events])
