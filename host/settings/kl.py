"""The KL trigger's options, and the way from their values to its settings in words."""

from collections.abc import Mapping
from typing import Any

from ...golden.frontend import DECIMATE_MODES, MEASURES
from ...golden.kl.settings import KlSettings
from .carry import front_end_of
from .options import Option

_SIGNAL = ("measure", "tune", "bandwidth")

OPTIONS = (
    Option("period", "length", "The length after which the signal repeats."),
    Option("window", "length", "How much goes into each histogram."),
    Option("bins", "whole", "How many bins a histogram has."),
    Option(
        "range",
        "range",
        "The measured values that the bins cover.",
        trained=True,
        follows=_SIGNAL,
        of_the_signal=True,
    ),
    Option("references", "whole", "How many earlier periods to compare with, 1 to 8."),
    Option(
        "threshold",
        "number",
        "The score above which it fires; bits for kld.",
        trained=True,
        follows=(*_SIGNAL, "false_alarm_every"),
        rival="false_alarm_every",
        of_the_signal=True,
    ),
    Option(
        "false_alarm_every",
        "length",
        "Set the threshold for one false alarm in this time, such as 1h.",
        needs="input",
    ),
    Option("event_gap", "length", "Join triggers this close into one event. Default: the window."),
    Option("measure", "choice", "What to take from each sample.", MEASURES, of_the_signal=True),
    Option("decimate", "whole", "Make one word of this many samples."),
    Option("decimate_mode", "choice", "Take each block's mean, or its first value.", DECIMATE_MODES),
    Option(
        "tune",
        "number",
        "Pick the carrier at this frequency or offset, in Hz.",
        of_the_signal=True,
        needs="recording",
    ),
    Option(
        "bandwidth",
        "number",
        "The width of the carrier to keep, in Hz.",
        of_the_signal=True,
        needs="recording",
    ),
    Option(
        "board",
        "text",
        "Decimate so that the period fits this board's memory.",
        of_the_signal=True,
        needs="recording",
    ),
    Option("rising", "whole", "Fire only after the score has risen for this many steps.", needs="software"),
    Option(
        "frame_boundaries",
        "flag",
        "Compare adjacent windows, to mark where the level changes.",
        needs="recording",
    ),
)


def kl_in_words(values: Mapping[str, Any], word_range: tuple[int, int]) -> KlSettings:
    """`values` must be complete, but for the event gap."""
    words_in = front_end_of(values).words_in
    return KlSettings(
        **{name: words_in(values[name]) for name in ("period", "window", "event_gap") if name in values},
        **{name: values[name] for name in ("bins", "references", "threshold")},
        low=word_range[0],
        high=word_range[1],
    )
