"""The figure of a scan: signal, score, threshold and events of the whole input, then the details."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..formats.recording import Recording
from ..output import PathLike, printable, short_name
from ..plots.extremes import Extremes
from ..plots.style import EVENT, QUIET, SCORE, SIGNAL, marked_events, saved_figure, time_axis
from .method import Plan
from .result import ScanResult

_OVERVIEW_HEIGHT = 4.2
_MOST_CHANNELS = 10
_RANKED_EVENTS = 5
_LONGEST_LABEL = 24
Place = Callable[[ArrayLike], np.ndarray]
"""From positions in the file to the horizontal axis."""


class Overview(NamedTuple):
    signal: Extremes
    scores: Extremes
    places: np.ndarray
    """The input sample of each bucket of `scores`."""
    signal_label: str
    clock: tuple[np.ndarray, np.ndarray] | None
    """Positions and their seconds, where the file stamps its rows."""


def save_report(
    path: PathLike, result: ScanResult, plan: Plan, overview: Overview, recording: Recording, *, details: bool
) -> None:
    signal, scores = overview.signal, overview.scores
    detail_height = plan.detail_height if details and result.samples > plan.unjudged else 0
    with saved_figure(path, 11, _OVERVIEW_HEIGHT + detail_height) as figure:
        inches = [height for height in (_OVERVIEW_HEIGHT, detail_height) if height]
        parts = figure.subfigures(len(inches), 1, squeeze=False, height_ratios=inches)[:, 0]
        above, below = parts[0].subplots(2, 1, sharex=True)
        place, axis_label = _horizontal_axis(result, overview.clock, recording.info.start_time)
        count = f"{len(result.events):,}" if result.events else "no"
        name = printable(short_name(result.file))
        above.set_title(
            f"{name}: {count} event{'s' * (count != '1')} ({result.profile.detector})", weight="bold"
        )
        _draw_signal(above, overview, place(result.start + signal.starts), recording.info.selected)
        _fit_to_judged_part(above, signal, result.unjudged)
        positions = place(result.start + overview.places)
        below.plot(positions, scores.high.max(axis=1), color=SCORE, linewidth=0.7)
        if plan.threshold is not None:
            label = f"threshold {plan.threshold:.3g}"
            below.axhline(plan.threshold, color=EVENT, linestyle="--", linewidth=1, label=label)
        _draw_events(above, below, result, place)
        if plan.highest:
            peaks = place([result.start + highest.peak for highest in plan.highest])
            heights = [highest.score for highest in plan.highest]
            below.plot(peaks, heights, "o", color=SIGNAL, fillstyle="none", label="highest places")
        below.set(ylabel=plan.score_unit, xlabel=axis_label)
        below.set_xlim(*place([result.start, result.start + max(result.samples, 1)]))
        below.margins(y=0.15)
        if below.get_legend_handles_labels()[0]:
            below.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, borderaxespad=0)
        if detail_height:
            events = [event.placed(-result.start) for event in result.events]
            plan.draw_details(parts[1], recording, events, result.start)


def _horizontal_axis(
    result: ScanResult, clock: tuple[np.ndarray, np.ndarray] | None, start_time: datetime | None
) -> tuple[Place, str]:
    since = f" from {start_time.isoformat(' ', 'seconds')}" if start_time else ""
    if clock is None:
        factor, unit = time_axis(result.samples, result.profile.sample_rate)
        label = f"time ({unit}){since}" if result.profile.sample_rate else "sample"
        return lambda positions: np.multiply(positions, factor), label
    known, seconds = clock
    factor, unit = time_axis(seconds[-1] - seconds[0], 1)
    return lambda positions: np.interp(
        np.asarray(positions), known, seconds * factor
    ), f"time ({unit}){since}"


def _draw_signal(axes: Axes, overview: Overview, positions: np.ndarray, names: tuple[str, ...]) -> None:
    signal, lines = overview.signal, []
    channels = signal.low.shape[1]
    for channel in range(min(channels, _MOST_CHANNELS)):
        colour = SIGNAL if channels == 1 else f"C{channel}"
        low, high = signal.low[:, channel], signal.high[:, channel]
        axes.fill_between(positions, low, high, color=colour, alpha=0.3, linewidth=0.5)
        lines += axes.plot(positions, signal.mean[:, channel], color=colour, linewidth=0.6)
    if channels > 1 and len(names) == channels:
        labels = [printable(name)[:_LONGEST_LABEL] for name in names[: len(lines)]]
        axes.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, labelspacing=0.1)
    label = printable(overview.signal_label)[:_LONGEST_LABEL]
    axes.set_ylabel(label if signal.width == 1 else f"{label}\n(mean and extremes)")


def _fit_to_judged_part(axes: Axes, signal: Extremes, unjudged: int) -> None:
    """A receiver's start-up spike must not flatten the rest."""
    judged = signal.starts >= unjudged
    if not judged.any():
        return
    low, high = float(signal.low[judged].min()), float(signal.high[judged].max())  # codes would overflow
    if low < high:
        axes.set_ylim(low - (high - low) / 20, high + (high - low) / 20)


def _draw_events(above: Axes, below: Axes, result: ScanResult, place: Place) -> None:
    events = marked_events(result.events)
    spans = [(start, end - start) for start, end in (place([e.start, e.end + 1]) for e in events)]
    for axes in (above, below):
        limits = axes.get_ylim()
        if result.unjudged:
            ends = place([result.start, result.start + result.unjudged])
            axes.axvspan(*ends, color=QUIET, alpha=0.25, linewidth=0, label="not judged")
        if spans:
            on_top = axes.get_xaxis_transform()
            axes.broken_barh(spans, (0, 1), transform=on_top, color=EVENT, alpha=0.25, linewidth=0.8)
        if axes is above:
            axes.set_ylim(limits)
    peaks, scores = place([event.peak for event in events]), [event.score for event in events]
    if events:
        label = "event" if len(events) == len(result.events) else f"the {len(events)} strongest events"
        below.plot(peaks, scores, "o", color=EVENT, markersize=3.5, label=label)
    for rank, peak in enumerate(zip(peaks[:_RANKED_EVENTS], scores, strict=False), 1):
        below.annotate(str(rank), peak, xytext=(0, 4), textcoords="offset points", ha="center", color=SCORE)
