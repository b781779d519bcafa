"""How fast the scores come, beside `scipy.stats.entropy` over vectorised sliding histograms."""

from collections.abc import Callable

import numpy as np

from ...golden.core import WORD_END, WORD_MIN
from ...golden.errors import CheckFailed
from ...golden.kl.loop import KlLoop
from ...golden.kl.settings import LOG_FRACTION_BITS, KlSettings
from ..scanning.blocks import PIECE
from .figure import Measurement, cpu_seconds

SETTINGS = KlSettings(period=19200, window=1024, bins=32, references=1, threshold=0.4)
_REPEATS = 3
_BASELINE_ROWS = 2048  # keeps the baseline's histograms in the processor's cache too


def scipy_scores(words: np.ndarray, settings: KlSettings) -> np.ndarray:
    """The divergence in bits at each armed word, as a NumPy user would compute it."""
    from scipy.stats import entropy

    running = np.zeros((len(words) + 1, settings.bins), np.int32)
    np.cumsum(settings.bin_of(words)[:, None] == np.arange(settings.bins), axis=0, out=running[1:])
    counts = running[settings.window :] - running[: -settings.window]
    newest, earlier = counts[settings.period :], counts[: -settings.period]
    rows = (slice(start, start + _BASELINE_ROWS) for start in range(0, len(newest), _BASELINE_ROWS))
    return np.concatenate([entropy(newest[part] + 0.5, earlier[part] + 0.5, base=2, axis=1) for part in rows])


def _words(count: int) -> np.ndarray:
    noise = np.random.default_rng(0).rayleigh(1100, count)
    return np.clip(noise + WORD_MIN, WORD_MIN, WORD_END - 1).astype(np.int16)


def _rate(score: Callable[[np.ndarray], object], count: int) -> float:
    """Scores a second of processor time, at best."""
    words = _words(SETTINGS.armed_from + count)
    return count / min(cpu_seconds(lambda: score(words)) for _ in range(_REPEATS))


def _loop_scores(words: np.ndarray) -> None:
    loop = KlLoop(SETTINGS)
    for start in range(0, len(words), PIECE):
        loop.scores(words[start : start + PIECE])


def baseline_rate() -> float:
    return _rate(lambda words: scipy_scores(words, SETTINGS), 400_000)


def measure_scores() -> list[Measurement]:
    words = _words(2 * SETTINGS.armed_from)
    ours = KlLoop(SETTINGS).scores(words)[SETTINGS.armed_from :] / SETTINGS.score_scale
    if np.abs(ours - scipy_scores(words, SETTINGS)).max() > 2.0**-LOG_FRACTION_BITS:
        raise CheckFailed("the scan loop and SciPy disagree, so their speeds cannot be compared")
    baseline = baseline_rate()
    rates = {
        "NumPy model": _rate(lambda words: SETTINGS.model().update(words), 1_000_000),
        "scan loop": _rate(_loop_scores, 16_000_000),
    }
    return [
        Measurement(name, rate / 1e6, "MS/s", "scipy.stats.entropy", baseline / 1e6)
        for name, rate in rates.items()
    ]
