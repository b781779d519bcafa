"""KL details: the signal folded a period to a row, and the strongest event beside its reference."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from ...golden.arithmetic import ceil_div
from ...golden.detector import Event
from ...golden.kl.detector import KlChain
from ..formats.recording import CHUNK, Recording
from ..units import counted
from .style import EVENT, QUIET, SIGNAL, marked_events, time_axis

_MOST_ROWS = 240
_MOST_COLUMNS = 1200
_FOLDED_SAMPLES = 1 << 26
_TRACE_POINTS = 400


def draw_details(
    figure: SubFigure, chain: KlChain, recording: Recording, events: Sequence[Event], origin: int
) -> None:
    strongest = max(events, key=lambda event: event.score, default=None)
    if strongest is None:
        _draw_fold(figure, figure.subplots(), chain, recording, events, 0)
        return
    panels = figure.subplot_mosaic("FF;TH", width_ratios=(3, 2), height_ratios=(7, 5))
    _draw_fold(figure, panels["F"], chain, recording, events, strongest.peak)
    _draw_comparison(panels["T"], panels["H"], chain, recording, strongest, origin)


def _values(chain: KlChain, recording: Recording, first: int, count: int) -> np.ndarray:
    """The front end's values for `count` words from word `first`, exactly as the detector saw them."""
    front_end, parts = chain.front_end, []
    stride = front_end.decimate
    size = max(CHUNK // stride, 1)
    for word in range(first, first + count, size):
        lead = min(front_end.history, word * stride)
        start = word * stride - lead
        samples = recording.read(start, lead + min(size, first + count - word) * stride)
        parts.append(front_end.decimated(front_end.measured(samples, start)[lead:]))
    return np.concatenate(parts)


def _block_means(values: np.ndarray, size: int) -> np.ndarray:
    edges = np.arange(0, len(values), size)
    return (
        np.add.reduceat(values, edges, dtype=np.float64) / np.diff([*edges, len(values)])
        if len(edges)
        else values
    )


def _draw_fold(
    figure: SubFigure, axes: Axes, chain: KlChain, recording: Recording, events: Sequence[Event], centre: int
) -> None:
    period, stride = chain.settings.period, chain.front_end.decimate
    length = period * stride
    frames = ceil_div(recording.info.samples or 0, length)
    rows = min(frames, _MOST_ROWS, max(_FOLDED_SAMPLES // length, chain.settings.references + 2))
    top = min(max(centre // length - rows // 2, 0), frames - rows)
    size = ceil_div(period, _MOST_COLUMNS)
    image = np.full((rows, ceil_div(period, size)), np.nan)
    for row in range(rows):
        means = _block_means(_values(chain, recording, (top + row) * period, period), size)
        image[row, : len(means)] = means
    factor, unit = time_axis(length, recording.info.sample_rate)
    low, high = np.nanpercentile(image, (0.1, 99.9))
    extent = (0, image.shape[1] * size * stride * factor, top + rows - 0.5, top - 0.5)
    drawn = axes.imshow(image, aspect="auto", interpolation="nearest", extent=extent, vmin=low, vmax=high)
    figure.colorbar(drawn, ax=axes, label=chain.front_end.measure, pad=0.01, fraction=0.03)
    # A score looks back over its window, so the ring goes on the window's middle.
    ringed = marked_events(events)
    middles = np.array([event.peak for event in ringed], np.int64) - chain.settings.window * stride // 2
    axes.scatter(middles % length * factor, middles // length, s=70, facecolors="none", edgecolors="red")
    part = "" if rows == frames else f", frames {top:,} to {top + rows - 1:,} of {frames:,}"
    axes.set(
        xlim=(0, length * factor), ylim=extent[2:], xlabel=f"position in the period ({unit})", ylabel="frame"
    )
    which = "events" if len(ringed) == len(events) else f"the {len(ringed)} strongest events"
    axes.set_title(f"One period to a row{part}" + (f"; {which} are ringed" if events else ""))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_comparison(
    traces: Axes, histograms: Axes, chain: KlChain, recording: Recording, event: Event, origin: int
) -> None:
    settings, stride = chain.settings, chain.front_end.decimate
    period, window, peak = settings.period, settings.window, event.peak // stride

    def shares(back: int) -> np.ndarray:
        words = chain.quantiser.words(_values(chain, recording, peak - back * period - window + 1, window))
        return (np.bincount(settings.bin_of(words), minlength=settings.bins) + 0.5) / (
            window + settings.bins / 2
        )

    newest = shares(0)
    back = min(range(1, settings.references + 1), key=lambda k: float(newest @ np.log(newest / shares(k))))
    before = min(2 * window - 1, peak - back * period)
    size = ceil_div(3 * window, _TRACE_POINTS)
    factor, unit = time_axis(3 * window * stride, recording.info.sample_rate)
    edges = np.linspace(chain.quantiser.low, chain.quantiser.high, settings.bins + 1)
    reference = f"{counted(back, 'period')} earlier"
    for periods, colour, label in ((back, SIGNAL, reference), (0, EVENT, "event")):
        means = _block_means(
            _values(chain, recording, peak - periods * period - before, before + 1 + window), size
        )
        positions = (np.arange(len(means)) * size + (size - 1) / 2 - before) * stride * factor
        traces.plot(positions, means, color=colour, linewidth=0.9, label=label)
        histograms.stairs(shares(periods), edges, color=colour, fill=True, alpha=0.2)
        histograms.stairs(shares(periods), edges, color=colour, label=label)
    traces.axvspan((1 - window) * stride * factor, 0, color=QUIET, alpha=0.2, linewidth=0, label="window")
    measure = chain.front_end.measure
    drawn = f"{measure} (means of {size * stride})" if size > 1 else measure
    traces.set(xlabel=f"from the peak ({unit})", ylabel=drawn)
    traces.set_title(f"The strongest event: score {event.score:.3g} at sample {origin + event.peak:,}")
    traces.margins(x=0, y=0.2)
    traces.legend(ncols=3, loc="upper left", borderaxespad=0)
    histograms.set(xlabel=measure, ylabel="share of the window", title="The two histograms")
    histograms.set_ylim(0, 1.15 * histograms.get_ylim()[1])
    histograms.legend(ncols=2, loc="upper left", borderaxespad=0)
