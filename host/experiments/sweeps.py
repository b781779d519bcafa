"""KLDR against decimation, window and bins."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .report import Report
from .trials import BINS, SEEDS, SIGNALS, WINDOW_SECONDS, Trial, generated

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECIMATIONS = (1, 2, 5, 10, 20, 50, 100, 200, 500)  # each divides the periods
_WINDOWS_US = (32, 64, 128, 256, 512, 1024, 2048)
_BINS = (4, 8, 16, 32, 64, 128, 256)
_PANELS = (10, 100)
_USABLE_DB = 3  # leaves a threshold a factor of two to sit in
_LITTLE_DB = 6
_LIMIT_DB = 60  # a floor or a peak of exactly zero is drawn at this distance

Curves = dict[str, dict[int, np.ndarray]]
"""For each signal and each value of the swept setting, every seed's KLDR."""


def _kldr(name: str, decimate: int, window_seconds: float = WINDOW_SECONDS, bins: int = BINS) -> np.ndarray:
    trials = (Trial(generated(name, seed), decimate, window_seconds) for seed in SEEDS)
    return np.clip([trial.separation(trial.kld(bins)).kldr for trial in trials], -_LIMIT_DB, _LIMIT_DB)


def _medians(curve: dict[int, np.ndarray], at: Sequence[int]) -> list[float]:
    return [float(np.median(curve[value])) for value in at]


def run(report: Report) -> None:
    report.progress("KLDR against decimation, window and bins", None)
    _decimation(report)
    _window(report)
    _bins(report)


def _decimation(report: Report) -> None:
    curves = {name: {n: _kldr(name, n) for n in _DECIMATIONS} for name in SIGNALS}
    for name, curve in curves.items():
        at_100, at_200, at_500 = _medians(curve, (100, 200, 500))
        survives = name != "C"
        report.claim(
            f"{name} {'survives' if survives else 'does not survive'} decimation by hundreds "
            f"(KLDR {'at least' if survives else 'under'} {_USABLE_DB} dB at 200)",
            f"{at_100:.1f} dB at 100, {at_200:.1f} dB at 200, {at_500:.1f} dB at 500",
            (at_200 >= _USABLE_DB) == survives,
        )
    with report.figure("kldr-decimation", "KLDR against decimation (generated signals)", height=3.8) as axes:
        _draw(
            axes[0],
            curves,
            "decimation, by picking",
            f"A window of {WINDOW_SECONDS * 1e6:.0f} us, {BINS} bins",
        )


def _window(report: Report) -> None:
    panels = {
        n: {name: {us: _kldr(name, n, us * 1e-6) for us in _WINDOWS_US} for name in SIGNALS} for n in _PANELS
    }
    gains = {name: np.diff(_medians(curve, (32, 256, 2048))) for name, curve in panels[100].items()}
    report.claim(
        "KLDR grows with the window, and for B and C the gain then becomes small (decimation 100)",
        "gain from 32 to 256 us, then to 2,048 us: "
        + "; ".join(f"{name} {early:+.1f}, {late:+.1f} dB" for name, (early, late) in gains.items()),
        all(early > 0 for early, _ in gains.values()) and all(gains[n][1] < gains[n][0] for n in "BC"),
    )
    _draw_panels(report, "window", panels, "window (us)", f"{BINS} bins")


def _bins(report: Report) -> None:
    panels = {
        n: {name: {bins: _kldr(name, n, bins=bins) for bins in _BINS} for name in SIGNALS} for n in _PANELS
    }
    spreads = {name: np.ptp(_medians(curve, (8, 16, 32, 64, 128))) for name, curve in panels[100].items()}
    report.claim(
        f"The number of bins matters little (within {_LITTLE_DB} dB from 8 to 128 bins, decimation 100)",
        "spread of KLDR: " + ", ".join(f"{name} {spread:.1f} dB" for name, spread in spreads.items()),
        max(spreads.values()) <= _LITTLE_DB,
    )
    _draw_panels(report, "bins", panels, "bins", f"a window of {WINDOW_SECONDS * 1e6:.0f} us")


def _draw_panels(report: Report, swept: str, panels: dict[int, Curves], label: str, fixed: str) -> None:
    caption = f"KLDR against the {swept} (generated signals)"
    with report.figure(f"kldr-{swept}", caption, 1, 2, 3.8, sharey=True) as axes:
        for panel, (decimate, curves) in zip(axes, panels.items(), strict=True):
            _draw(panel, curves, label, f"Decimation {decimate}, {fixed}")


def _draw(axes: "Axes", curves: Curves, label: str, title: str) -> None:
    for name, curve in curves.items():
        settings, kldr = list(curve), np.array(list(curve.values()))
        (line,) = axes.plot(settings, np.median(kldr, axis=1), "o-", label=f"signal {name}")
        axes.fill_between(settings, kldr.min(1), kldr.max(1), color=line.get_color(), alpha=0.15, linewidth=0)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set(xscale="log", xlabel=label, ylabel="KLDR (dB)", title=title)
    axes.set_xticks(settings, map(str, settings))
    axes.minorticks_off()
    axes.margins(y=0.25)
    axes.legend(ncols=3, loc="upper right", title=f"median and span of {len(SEEDS)} seeds")
