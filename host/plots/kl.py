"""KL details: the signal folded a period to a row, and the strongest event beside its reference."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from ...golden.arithmetic import ceil_div
from ...golden.detector import Event
from ...golden.kl.detector import KlChain
from ...golden.kl.echoes import is_of_timing
from ..formats.recording import CHUNK, Recording
from ..units import counted
from .style import EVENT, QUIET, SIGNAL, marked_events, time_axis

MOST_ROWS = 240
_MOST_COLUMNS = 1200
_FOLDED_SAMPLES = 1 << 26
_TRACE_POINTS = 400


class Starts(NamedTuple):
    """The words at which sync started periods, from period number `first` on."""

    words: np.ndarray
    first: int


class Signal:
    """A recording as the detector saw it. A position among the words that the core got is a `step`."""

    def __init__(self, chain: KlChain, recording: Recording, starts: Starts | None) -> None:
        self.chain, self.recording, self._starts = chain, recording, starts
        self.stride, self.judged = chain.front_end.decimate, chain.settings.period
        self.period = chain.sync.period if chain.sync else int(self.judged)
        """In whole words. `judged` may have a fraction, where there are hops and no sync."""
        self.frames = range(math.ceil((recording.info.samples or 0) / (self.judged * self.stride)))
        if starts:
            self.frames = range(starts.first, starts.first + len(starts.words))

    def start_of(self, frame: int) -> int:
        return int(self._starts.words[frame - self._starts.first] if self._starts else frame * self.judged)

    def step_of(self, sample: int) -> int:
        """For a word that was dropped, that of the last one before it that was not."""
        word = sample // self.stride
        if not self._starts:
            return word
        frame = self._starts.first + max(int(np.searchsorted(self._starts.words, word, "right")) - 1, 0)
        return int(frame * self.judged + min(word - self.start_of(frame), self.judged - 1))

    def values(self, first: int, count: int) -> np.ndarray:
        """The front end's values for `count` words from word `first`."""
        front_end, stride, parts = self.chain.front_end, self.stride, []
        size = max(CHUNK // stride, 1)
        for word in range(first, first + count, size):
            lead = min(front_end.history, word * stride)
            start = word * stride - lead
            samples = self.recording.read(start, lead + min(size, first + count - word) * stride)
            parts.append(front_end.decimated(front_end.measured(samples, start)[lead:]))
        return np.concatenate(parts)

    def judged_values(self, step: int, count: int) -> np.ndarray:
        if not self._starts:
            return self.values(step, count)
        parts, judged = [], int(self.judged)
        for frame in range(step // judged, min((step + count - 1) // judged + 1, self.frames.stop)):
            first, end = max(step - frame * judged, 0), min(step + count - frame * judged, judged)
            parts.append(self.values(self.start_of(frame) + first, end - first))
        return np.concatenate(parts)

    def shares(self, step: int) -> np.ndarray:
        """The histogram, with its dither and preload, of the window that ends at `step`."""
        settings, first = self.chain.settings, step - self.chain.settings.window + 1
        words = self.chain.quantiser.words(self.judged_values(first, settings.window))
        if framing := self.chain.framing:
            words = replace(framing, sync=None).model(first).update(words).words
        counts = np.bincount(settings.bin_of(words), minlength=settings.bins)
        return (counts + 0.5) / (settings.window + settings.bins / 2)


def draw_details(
    figure: SubFigure, signal: Signal, events: Sequence[Event], shown: Event | None, origin: int
) -> None:
    """`shown` is the strongest event, or with no events the highest place."""
    # A fault of timing can come before the detector is armed, and has no window to show in any case.
    if shown is None or (
        is_of_timing(shown) and shown.score <= np.nextafter(signal.chain.settings.threshold, np.inf)
    ):
        _draw_fold(figure, figure.subplots(), signal, events, shown.peak if shown else 0)
        return
    panels = figure.subplot_mosaic("FF;TH", width_ratios=(3, 2), height_ratios=(7, 5))
    _draw_fold(figure, panels["F"], signal, events, shown.peak)
    _draw_comparison(panels["T"], panels["H"], signal, shown, "event" if events else "place")
    title = "The strongest event" if events else "The highest place, which is no event"
    panels["T"].set_title(f"{title}: score {shown.score:.3g} at sample {origin + shown.peak:,}")


def _block_means(values: np.ndarray, size: int) -> np.ndarray:
    edges = np.arange(0, len(values), size)
    return (
        np.add.reduceat(values, edges, dtype=np.float64) / np.diff([*edges, len(values)])
        if len(edges)
        else values
    )


def _draw_fold(figure: SubFigure, axes: Axes, signal: Signal, events: Sequence[Event], centre: int) -> None:
    chain, period, stride, frames = signal.chain, signal.period, signal.stride, signal.frames
    length = period * stride
    rows = min(len(frames), MOST_ROWS, max(_FOLDED_SAMPLES // length, chain.settings.references + 2))
    top = min(max(int(signal.step_of(centre) // signal.judged) - rows // 2, frames.start), frames.stop - rows)
    size = ceil_div(period, _MOST_COLUMNS)
    image = np.full((rows, ceil_div(period, size)), np.nan)
    for row in range(rows):
        means = _block_means(signal.values(signal.start_of(top + row), period), size)
        image[row, : len(means)] = means
    factor, unit = time_axis(length, signal.recording.info.sample_rate)
    low, high = np.nanpercentile(image, (0.1, 99.9))
    extent = (0, image.shape[1] * size * stride * factor, top + rows - 0.5, top - 0.5)
    drawn = axes.imshow(image, aspect="auto", interpolation="nearest", extent=extent, vmin=low, vmax=high)
    figure.colorbar(drawn, ax=axes, label=chain.front_end.measure, pad=0.01, fraction=0.03)
    if signal.judged < period:
        dropped = signal.judged * stride * factor, length * factor
        axes.axvspan(*dropped, facecolor="none", edgecolor="white", hatch="///", linewidth=0)
    # A score looks back over its window, so the ring goes on the window's middle.
    ringed = marked_events(events)
    steps = [
        signal.step_of(e.start) if is_of_timing(e) else signal.step_of(e.peak) - chain.settings.window // 2
        for e in ringed
    ]
    frame, place = np.divmod(np.array(steps, np.int64), signal.judged)
    axes.scatter(place * stride * factor, frame, s=70, facecolors="none", edgecolors="red")
    part = "" if rows == frames.stop else f", frames {top:,} to {top + rows - 1:,}"
    part += f" of {frames.stop:,}" if part and not frames.start else ""
    axes.set(
        xlim=(0, length * factor), ylim=extent[2:], xlabel=f"position in the period ({unit})", ylabel="frame"
    )
    which = "events" if len(ringed) == len(events) else f"the {len(ringed)} strongest events"
    hatched = "; what sync drops is hatched" if signal.judged < period else ""
    axes.set_title(f"One period to a row{part}" + (f"; {which} are ringed" if events else "") + hatched)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_comparison(traces: Axes, histograms: Axes, signal: Signal, event: Event, name: str) -> None:
    chain, settings, stride = signal.chain, signal.chain.settings, signal.stride
    period, window, peak = settings.period, settings.window, signal.step_of(event.peak)

    def earlier(periods: int) -> int:
        return max(round(peak - periods * period), window - 1)

    def shares(back: int) -> np.ndarray:
        return signal.shares(earlier(back))

    newest = shares(0)
    back = min(range(1, settings.references + 1), key=lambda k: float(newest @ np.log(newest / shares(k))))
    before = min(2 * window - 1, earlier(back))
    size = ceil_div(3 * window, _TRACE_POINTS)
    factor, unit = time_axis(3 * window * stride, signal.recording.info.sample_rate)
    edges = np.linspace(chain.quantiser.low, chain.quantiser.high, settings.bins + 1)
    reference = f"{counted(back, 'period')} earlier"
    for periods, colour, label in ((back, SIGNAL, reference), (0, EVENT, name)):
        means = _block_means(signal.judged_values(earlier(periods) - before, before + 1 + window), size)
        positions = (np.arange(len(means)) * size + (size - 1) / 2 - before) * stride * factor
        traces.plot(positions, means, color=colour, linewidth=0.9, label=label)
        histograms.stairs(shares(periods), edges, color=colour, fill=True, alpha=0.2)
        histograms.stairs(shares(periods), edges, color=colour, label=label)
    traces.axvspan((1 - window) * stride * factor, 0, color=QUIET, alpha=0.2, linewidth=0, label="window")
    measure = chain.front_end.measure
    drawn = f"{measure} (means of {size * stride})" if size > 1 else measure
    traces.set(xlabel=f"from the peak ({unit})", ylabel=drawn)
    traces.margins(x=0, y=0.2)
    traces.legend(ncols=3, loc="upper left", borderaxespad=0)
    dithered = ", with dither" if chain.framing and chain.framing.dither else ""
    histograms.set(xlabel=measure, ylabel="share of the window", title=f"The two histograms{dithered}")
    histograms.set_ylim(0, 1.15 * histograms.get_ylim()[1])
    histograms.legend(ncols=2, loc="upper left", borderaxespad=0)
