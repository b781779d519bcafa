"""The lowest panel of an ICA plot: the spectrogram with its events, or the information in each bin."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import SubFigure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ...golden.detector import Event
from ...golden.ica.settings import information_of
from ...golden.ica.spectrogram import Spectrogram
from ..formats.recording import Recording
from .style import EVENT, SIGNAL, time_axis

_COLUMNS = 1200
_ROWS = 1024
_SAMPLES_PER_COLUMN = 1 << 14  # read of a long recording, so that drawing takes a bounded time
_MOST_BOXES = 2000
_BOX_COLOUR = "#ff3b30"  # stands out from every shade of the spectrogram


def draw_spectrogram(
    figure: SubFigure,
    recording: Recording,
    spectrogram: Spectrogram,
    events: Sequence[Event],
    origin: int,
    min_cells: int,
) -> None:
    info, size = recording.info, spectrogram.size
    samples = info.samples or 0
    if not (slices := samples // size):
        return
    axes = figure.subplots()
    low, high = spectrogram.edges(0, spectrogram.cells - 1)
    centre, hertz = info.center_frequency or 0, info.sample_rate
    offset, scale, unit = 0.0, 1.0, "fraction of the rate"
    if hertz:
        factor, unit = next(
            pair for pair in ((1e6, "MHz"), (1e3, "kHz"), (0, "Hz")) if abs(centre) + hertz / 2 >= pair[0]
        )
        offset, scale = centre / (factor or 1), hertz / (factor or 1)
    step, time_unit = time_axis(samples, hertz)
    image = _image(recording, spectrogram, slices)
    darkest, brightest = np.percentile(image, [5, 99.9])
    extent = (origin * step, (origin + slices * size) * step, offset + low * scale, offset + high * scale)
    drawn = axes.imshow(
        image.T,
        origin="lower",
        aspect="auto",
        extent=extent,
        vmin=darkest,
        vmax=brightest,
        cmap="viridis",
    )
    key = figure.colorbar(drawn, cax=axes.inset_axes((0.75, 1.03, 0.25, 0.03)), location="top")
    key.ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    key.ax.xaxis.set_major_formatter("{x:g} dB")
    boxes = [
        Rectangle(
            ((origin + event.start) * step, offset + event.details["low"] * scale),
            (event.end + 1 - event.start) * step,
            (event.details["high"] - event.details["low"]) * scale,
        )
        for event in sorted(events, key=lambda event: -event.score)[:_MOST_BOXES]
    ]
    axes.add_collection(PatchCollection(boxes, facecolor="none", edgecolor=_BOX_COLOUR), autolim=False)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.grid(False)
    axes.set(xlabel=f"time ({time_unit})" if hertz else "sample", ylabel=f"frequency ({unit})")
    axes.set_title(f"Spectrogram, with a box around each event ({min_cells} or more flagged cells)", y=1)
    _line_up(axes)


def _line_up(axes: Axes) -> None:
    """Give the panels above the same time axis. Matplotlib lays out each subfigure by itself."""
    whole = axes.figure.figure
    axes.set_xlim(whole.axes[0].get_xlim())
    whole.draw_without_rendering()
    whole.set_layout_engine("none")
    places = {panel: panel.get_position() for panel in whole.axes}
    left, right = max(place.x0 for place in places.values()), min(place.x1 for place in places.values())
    for panel, place in places.items():
        panel.set_position((left, place.y0, right - left, place.height))


def _image(recording: Recording, spectrogram: Spectrogram, slices: int) -> np.ndarray:
    """The mean power of the first slices of each column."""
    edges = np.linspace(0, slices, min(slices, _COLUMNS) + 1).astype(np.int64) * spectrogram.size
    rows = np.arange(0, spectrogram.cells, max(spectrogram.cells // _ROWS, 1))
    columns = []
    for start, length in zip(edges.tolist(), np.diff(edges).tolist(), strict=False):
        samples = recording.read(start, min(length, max(_SAMPLES_PER_COLUMN, spectrogram.size)))
        power = np.mean(10 ** (spectrogram.decibels(samples) / 10), axis=0, dtype=np.float64)
        columns.append(10 * np.log10(np.maximum.reduceat(power, rows)))
    return np.array(columns)


def draw_information(
    figure: SubFigure, settings: Mapping[str, Any], trained: np.ndarray, latest: np.ndarray | None
) -> None:
    axes = figure.subplots()
    low, high = settings["range"]
    edges = np.linspace(low, high, len(trained) + 1)
    axes.stairs(information_of(trained), edges, fill=True, color=SIGNAL, alpha=0.3, label="after training")
    if latest is not None:
        axes.stairs(information_of(latest), edges, color=SIGNAL, label="at the end")
    axes.axhline(settings["threshold"], color=EVENT, linestyle="--", linewidth=1, label="threshold")
    axes.set(xlabel=settings["measure"], ylabel="bits", xlim=(low, high))
    axes.margins(y=0.3)
    axes.set_title("The information that a value carries", loc="left")
    axes.legend(loc="upper center", ncols=3, frameon=False)
