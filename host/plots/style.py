"""One look for every figure, and saving it whole."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from ...golden.detector import Event
from ..output import PathLike, whole_file

SIGNAL = "#0072b2"
SCORE = "#222222"
EVENT = "#d55e00"
QUIET = "#999999"
_MOST_MARKED = 100

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a dollar sign in a file's name is a dollar sign
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 9),
    "legend.frameon": False,
}


@contextmanager
def saved_figure(path: PathLike, width: float, height: float) -> Iterator[Figure]:
    """A figure of that many inches, which is saved when the block succeeds."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        _add_fallback_fonts(figure)
        with whole_file(path) as scratch:
            figure.savefig(scratch, dpi=130)


def _add_fallback_fonts(figure: Figure) -> None:
    """A name in Chinese, or in any script that the usual font lacks, takes an installed font that has it."""
    texts = figure.findobj(Text)
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    missing = {
        c for text in texts for c in text.get_text() if c.isprintable() and not usual.get_char_index(ord(c))
    }
    # Matplotlib's own list is a cache, and lacks what was installed since.
    installed, families = font_manager.findSystemFonts() if missing else [], []
    for path in sorted(installed, key=lambda path: ("Regular" not in path, path)):
        with suppress(OSError, RuntimeError, ValueError):
            font = font_manager.get_font(path)
            if found := {c for c in missing if font.get_char_index(ord(c))}:
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                missing -= found
        if not missing:
            break
    if families:
        logging.getLogger(font_manager.__name__).setLevel(logging.ERROR)  # such a font often has no bold
        for text in texts:
            text.set_fontfamily([*text.get_fontfamily(), *families])


def marked_events(events: Sequence[Event]) -> list[Event]:
    """The events to draw, strongest first. Thousands of marks would hide the signal."""
    return sorted(events, key=lambda event: -event.score)[:_MOST_MARKED]


def time_axis(samples: float, rate: float | None) -> tuple[float, str]:
    """What to multiply sample positions by, and the unit's name, for an axis that spans `samples`."""
    if not rate:
        return 1, "samples"
    units = (
        ("days", 86400, 3),
        ("h", 3600, 3),
        ("min", 60, 10),
        ("s", 1, 0.5),
        ("ms", 1e-3, 0.5),
        ("\u00b5s", 1e-6, 0.5),
    )
    name, seconds = next(((n, s) for n, s, least in units if samples / rate >= least * s), ("ns", 1e-9))
    return 1 / rate / seconds, name
