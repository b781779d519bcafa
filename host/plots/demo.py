"""The figure of `kltrig demo`."""

import numpy as np

from ...golden.signals.demo import DemoSamples
from ..output import PathLike
from .style import EVENT, QUIET, SCORE, SIGNAL, saved_figure, time_axis

_SCORE_LABELS = {
    "kld": {"title": "Divergence from the frames before", "ylabel": "bits"},
    "mask": {"title": "Deviation from the learnt mask", "ylabel": "over its limit"},
}


def plot_demo(
    path: PathLike,
    signal: DemoSamples,
    model: np.ndarray,
    gateware: np.ndarray,
    threshold: float,
    rate: float,
    detector: str = "kld",
) -> None:
    """`model` and `gateware` are scores as users see them, one for each word of `signal`."""
    scale, unit = time_axis(len(model), rate)
    time = np.arange(len(model)) * scale
    with saved_figure(path, 10, 6) as figure:
        top, middle, bottom = figure.subplots(3, 1, sharex=True, height_ratios=(3, 3, 2))
        top.set(title="A generated signal: frames of three bursts, and one stray burst", ylabel="word")
        top.plot(time, signal.words, color=SIGNAL, linewidth=0.4)
        top.plot(time, np.where(signal.fault, signal.words, np.nan), color=EVENT, linewidth=0.4)

        middle.set(**_SCORE_LABELS[detector])
        middle.plot(time, model, color=QUIET, linewidth=3, label="model")
        middle.plot(time, gateware, color=SCORE, linewidth=0.7, label="simulated gateware")
        middle.axhline(threshold, color=EVENT, linestyle="--", linewidth=0.8, label="threshold")
        middle.legend(loc="upper left")

        lines = {name: getattr(signal, name) for name in ("envelope", "frame", "fault")}
        lines["trigger"] = gateware > threshold
        for row, (name, level) in enumerate(lines.items()):
            colour = EVENT if name == "trigger" else SCORE
            bottom.plot(time, 0.6 * level - 0.3 - row, color=colour, linewidth=0.8, drawstyle="steps-post")
        bottom.set_yticks(-np.arange(len(lines)), list(lines))
        bottom.set(title="What the header pins carry", xlabel=f"time ({unit})", xlim=(0, time[-1]))
