"""Turns a board's records into what the page draws: the signal, and its histograms or its band."""

from typing import Any

import numpy as np

from ...golden.core import CoreSettings
from ...golden.ica.core_settings import IcaCoreSettings
from ...golden.kl.settings import KlSettings, log_table
from ...golden.mask.settings import MaskSettings
from ...golden.wide.settings import HopSettings
from ..link.updates import Record
from ..plots.style import time_axis
from ..settings.profile import Profile
from ..units import counted
from .folding import Band, Folder, Sweep

Picture = dict[str, Any]

_COLUMNS = 1024
_WORDS_WITH_NO_PERIOD = 1024
_MOST_PERIODS_A_SNAPSHOT = 8
_FEWEST_PERIODS_OF_A_BAND = 4


class Pictures:
    """Lengths count the words of a record, which are `step` input samples each."""

    def __init__(self, profile: Profile, settings: CoreSettings, step: int) -> None:
        assert isinstance(settings, KlSettings | HopSettings | IcaCoreSettings | MaskSettings)
        self._settings, self._step, self._given = settings, step, profile.settings
        self._has_period = "period" in self._given
        self._folder = Folder(self._given["period"] / step if self._has_period else _WORDS_WITH_NO_PERIOD)
        factor, self._unit = time_axis(self._folder.period * step, profile.sample_rate)
        self._word_time = factor * step
        self._period_time = self._folder.length * self._word_time
        self._screen = np.full((2, min(self._folder.length, _COLUMNS)), np.nan)
        self._band = Band(settings) if isinstance(settings, MaskSettings) else None
        self._y_title = f"{self._given.get('measure', 'value')} (codes)"
        self._y_range = [float(settings.low), float(settings.high)]

    def of_snapshot(self, record: Record, threshold: float) -> tuple[Picture, Picture]:
        words, first, length = record.words, record.first // self._step, self._folder.length
        sweep = self._sweep_in(words, first)
        fresh = sweep.extremes(self._screen.shape[1])
        self._screen = np.where(np.isnan(fresh), self._screen, fresh)
        self._y_range = _widened(self._y_range, sweep.words)
        signal = {"title": "The signal over one period", **self._over_a_period(self._screen)}
        if not self._has_period:
            signal |= {"title": "The newest samples", "x_title": self._unit}
        elif len(words) < length:
            signal["note"] = (
                f"A snapshot holds {len(words) / length:.0%} of a period, so several make this picture."
            )
        detail, windows = self._detail(words, len(words), sweep, threshold)
        if windows and self._has_period:
            stop = (sweep.places[-1] * length + 1) * self._word_time
            start = stop - (windows["window"][1] - windows["window"][0]) * self._word_time
            signal["windows"] = [
                {"name": "window", "from": max(start + turn, 0), "to": min(stop + turn, self._period_time)}
                for turn in (0, self._period_time)[: 1 + int(start < 0)]
            ]
        return signal, detail

    def of_record(self, record: Record, peak: int | None, threshold: float) -> tuple[Picture, Picture]:
        """The window ends at the event's `peak` if the record has it, else at its trigger or its end."""
        words, first, length = record.words, record.first // self._step, self._folder.length
        marks = {"peak": peak, "trigger": record.trigger, "end": record.first + (len(words) - 1) * self._step}
        held = {name: at // self._step - first for name, at in marks.items() if at is not None}
        where, end = next((name, at + 1) for name, at in held.items() if 0 <= at < len(words))
        trigger, has_trigger = held.get("trigger", 0), "trigger" in held
        sweep = self._folder.fold(words[: end + length // 3], first, learn=False)
        detail, windows = self._detail(words, end, sweep, threshold)
        if self._band is None:
            detail["title"] += f" at the {where}"

        def time_of(word: float) -> float:
            return (word - trigger) * self._word_time

        earliest = min([trigger - length, *(start for start, _ in windows.values())]) - length / 8
        signal = {
            "samples": {"x0": time_of(0), "dx": self._word_time, "y": words.tolist()},
            "x_title": f"from the {'trigger' if has_trigger else 'first sample'} ({self._unit})",
            "x_range": [time_of(max(earliest, 0)), time_of(min(end + length / 2, len(words)))],
            "y_title": self._y_title,
            "y_range": _widened(self._y_range, words),
            "windows": [{"name": n, "from": time_of(a), "to": time_of(b)} for n, (a, b) in windows.items()],
            "has_trigger": has_trigger,
        }
        return signal, detail

    def _sweep_in(self, words: np.ndarray, first: int) -> Sweep:
        """The newest period of a snapshot. The band also learns from those before it."""
        length = self._folder.length
        if not self._has_period:
            return Sweep(words[-length:], np.arange(len(words[-length:])) / length)
        periods = 1 if self._band is None else min(max(len(words) // length, 1), _MOST_PERIODS_A_SNAPSHOT)
        for ago in reversed(range(periods)):
            sweep = self._folder.fold(words[: len(words) - ago * length], first, learn=True)
            if self._band is not None:
                self._band.learn(sweep)
        return sweep

    def _over_a_period(self, extremes: np.ndarray) -> Picture:
        """A column of several words shows their extremes, since a stride could pass over a spike."""
        values = extremes[0] if extremes.shape[1] == self._folder.length else extremes.T.ravel()
        return {
            "samples": {"x0": 0, "dx": self._period_time / len(values), "y": _listed(values)},
            "x_title": f"place in the period ({self._unit})",
            "x_range": [0, self._period_time],
            "y_title": self._y_title,
            "y_range": self._y_range,
        }

    def _detail(
        self, words: np.ndarray, end: int, sweep: Sweep, threshold: float
    ) -> tuple[Picture, dict[str, tuple[int, int]]]:
        """Also gives the stretches of `words` that it counted."""
        settings = self._settings
        if isinstance(settings, MaskSettings):
            return self._band_picture(sweep, threshold), {}
        if isinstance(settings, IcaCoreSettings):
            window = max(end - _WORDS_WITH_NO_PERIOD, 0), end
            picture = _histograms(settings, _counts(settings, words, window), np.array(settings.counts))
            picture["histograms"]["names"] = [f"last {end - window[0]:,} words", "trained"]
            note = "Counted on this computer. The board's histogram has gone on learning since the training."
            return picture | {"note": note if settings.learn else "Counted on this computer."}, {}
        return self._windows_picture(settings, words, end)

    def _windows_picture(
        self, settings: KlSettings | HopSettings, words: np.ndarray, end: int
    ) -> tuple[Picture, dict[str, tuple[int, int]]]:
        size = max(settings.window * self._given.get("decimate", 1) // self._step, 1)
        if end < size:
            return {"title": "Histograms", "note": "The record is too short to hold a window."}, {}
        windows = {"window": (end - size, end)}
        newest, logs = _counts(settings, words, windows["window"]), log_table(size)
        ends = [end - round(k * self._folder.period) for k in range(1, settings.references + 1)]
        held = [_counts(settings, words, (stop - size, stop)) for stop in ends if stop >= size]
        if not held:
            note = "The record is too short to hold the reference, a period earlier, as well as the window."
            return _histograms(settings, newest, None) | {"note": note}, windows
        nearest = int(np.argmax([(2 * newest + 1) @ logs[counts] for counts in held]))
        windows["reference"] = ends[nearest] - size, ends[nearest]
        picture = _histograms(settings, newest, held[nearest])
        picture["histograms"]["names"][1] = f"{counted(nearest + 1, 'period')} earlier"
        stages = [name for name in ("dither", "sync") if self._given.get(name) not in (None, 0, "free")]
        note = "Counted on this computer" + f", without {' or '.join(stages)}" * bool(stages) + "."
        if len(held) < len(ends):
            note += f" {len(held)} of {len(ends)} references recorded."
        return picture | {"note": note}, windows

    def _band_picture(self, sweep: Sweep, threshold: float) -> Picture:
        assert self._band is not None
        title = "The mask's band, estimated"
        if len(self._band) < _FEWEST_PERIODS_OF_A_BAND:
            return {"title": title, "note": "Waiting for more snapshots."}
        edges = self._band.edges(threshold)
        low, high = (_listed(np.append(edge, edge[-1])) for edge in edges)
        return self._over_a_period(sweep.extremes(self._screen.shape[1])) | {
            "title": title,
            "band": {"x": np.linspace(0, self._period_time, len(low)).tolist(), "low": low, "high": high},
            "y_range": _widened(_widened(self._y_range, edges), sweep.words),
            "note": (
                f"For the peak test alone, learnt on this computer from {len(self._band)} sweeps. "
                "The board's own mask cannot be read."
            ),
        }


_Binned = KlSettings | HopSettings | IcaCoreSettings


def _counts(settings: _Binned, words: np.ndarray, stretch: tuple[int, int]) -> np.ndarray:
    return np.bincount(settings.bin_of(words[slice(*stretch)]), minlength=settings.bins)


def _histograms(settings: _Binned, newest: np.ndarray, reference: np.ndarray | None) -> Picture:
    def shares(counts: np.ndarray) -> list[float]:
        return (100 * counts / max(counts.sum(), 1)).tolist()

    middles = np.linspace(settings.low, settings.high, 2 * settings.bins + 1)[1::2]
    return {
        "title": "Histograms",
        "histograms": {
            "x": middles.tolist(),
            "newest": shares(newest),
            "reference": None if reference is None else shares(reference),
            "names": ["window", "reference"],
        },
        "x_title": "codes",
        "y_title": "% of the words",
    }


def _widened(span: list[float], values: np.ndarray) -> list[float]:
    """An axis that only ever grows stands still."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    room = (high - low) / 16 + 1
    return [span[0] if low > span[0] else low - room, span[1] if high < span[1] else high + room]


def _listed(values: np.ndarray) -> list[float | None]:
    return [None if value != value else round(value) for value in values.tolist()]
