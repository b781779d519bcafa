"""The settings that keep the patterns of logic lines apart, for a board's pins and a recording's alike."""

from ...golden.errors import InputError
from ...golden.logic import patterns_of
from .options import flag_of
from .settle import Settled

_KEPT_WHOLE = {
    "measure": ("value", "a word is a pattern of the lines"),
    "decimate_mode": ("pick", "a mean would mix patterns"),
}
_UNSUITED = {
    **dict.fromkeys(("dither", "tune", "bandwidth"), "would mix the patterns of logic lines"),
    "false_alarm_every": "needs noise to extrapolate from, and logic lines have none",
}


def keep_patterns_apart(settled: Settled, lines: int) -> None:
    """Fills in a bin for each pattern. What would mix them is refused, or in a profile replaced."""
    values, flags, patterns = settled.values, settled.asked.flags, patterns_of(lines)
    for name in filter(values.get, _UNSUITED):
        if name in flags:
            raise InputError(f"{flag_of(name)} {_UNSUITED[name]}; leave it out")
        del values[name]
    for name, (value, reason) in _KEPT_WHOLE.items():
        if values.get(name) != value:
            if name in flags:
                raise InputError(
                    f"{flag_of(name)} {values[name]} does not suit logic lines, where {reason}; leave it out"
                )
            values[name], settled.reasons[name] = value, reason
    if "bins" not in flags and values.get("bins", patterns) < 1 << lines:
        del values["bins"]
    settled.found("range", [0, patterns], f"every pattern of {patterns.bit_length() - 1} lines")
    settled.found("bins", patterns, "one for each pattern")
    low, high = values["range"]
    if low > 0 or high < 1 << lines or values["bins"] < high - low:
        raise InputError(
            f"{values['bins']} bins over {low:g}:{high:g} do not keep the {1 << lines} patterns of "
            f"{lines} lines apart; leave out --bins and --range"
        )
