"""The settings that keep the patterns of logic lines apart, for a board's pins and a recording's alike."""

from ...golden.errors import InputError
from ...golden.logic import patterns_of
from .options import flag_of
from .settle import Settled

_KEPT_WHOLE = {
    "measure": ("value", "a word is a pattern of the lines"),
    "decimate_mode": ("pick", "a mean would mix patterns"),
    "dither": (0, "a ramp would mix patterns"),
}


def keep_patterns_apart(settled: Settled, lines: int) -> None:
    """Fills in a bin for each pattern, and refuses what would mix them."""
    values, patterns = settled.values, patterns_of(lines)
    for name, (value, reason) in _KEPT_WHOLE.items():
        settled.found(name, value, reason)
        if values[name] != value:
            raise InputError(
                f"{flag_of(name)} {values[name]} does not suit logic lines, where {reason}; "
                f"give {flag_of(name)} {value}, or leave it out"
            )
    settled.found("range", [0, patterns], f"the patterns of {patterns.bit_length() - 1} lines")
    settled.found("bins", patterns, "one for each pattern")
    low, high = values["range"]
    if low > 0 or high < 1 << lines or values["bins"] < high - low:
        raise InputError(
            f"{values['bins']} bins over {low:g}:{high:g} do not keep the {1 << lines} patterns of "
            f"{lines} lines apart; leave out --bins and --range"
        )
