"""Numbers as engineers type them: `1.92M`, `10ms`, `-0.5:0.5`."""

import math
import re

from ..golden.errors import InputError

_NUMBER = r"\s*([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*"
_PREFIXES = {"": "e0", "k": "e3", "K": "e3", "M": "e6", "G": "e9"}
_SECONDS = {"ns": 1e-9, "us": 1e-6, "\u00b5s": 1e-6, "\u03bcs": 1e-6, "ms": 1e-3, "s": 1.0}
_SECONDS |= {"min": 60.0, "h": 3600.0, "d": 86400.0, "w": 604800.0}


def parse_number(value: str | float, name: str) -> float:
    """A finite number, with an optional k, M or G and an optional Hz, sps or S/s."""
    match = re.fullmatch(_NUMBER + r"([kKMG]?)(?i:hz|sps|s/s)?\s*", str(value))
    number = math.nan
    if match:
        digits, exponent = match[1].replace("_", ""), _PREFIXES[match[2]]
        # Parsing 1.92e6 is exact where multiplying 1.92 by a million may not be.
        number = float(digits) * float("1" + exponent) if "e" in digits.lower() else float(digits + exponent)
    if not math.isfinite(number):
        raise InputError(f"{name} {value!r} is not a number; write it like 0.4, 250k or 1.92M")
    return number


def parse_rate(value: str | float, name: str = "--rate") -> float:
    rate = parse_number(value, name)
    if rate <= 0:
        raise InputError(f"{name} is {value}; give a rate above zero, such as 1.92M")
    return rate


def parse_whole(value: str | float, name: str) -> int:
    number = parse_number(value, name)
    if number != int(number):
        raise InputError(f"{name} is {value}; give a whole number")
    return int(number)


def seconds_in(value: str | float) -> float | None:
    """The seconds in a time such as `10ms`, or None where `value` has no unit of time."""
    match = re.fullmatch(_NUMBER + f"({'|'.join(_SECONDS)})" + r"\s*", str(value))
    return float(match[1].replace("_", "")) * _SECONDS[match[2]] if match else None


def parse_duration(value: str | float, name: str) -> float:
    """Seconds; a bare number is taken as seconds."""
    seconds = seconds_in(value)
    if seconds is None and re.fullmatch(_NUMBER, str(value)):
        seconds = parse_number(value, name)
    if seconds is None or not 0 <= seconds < math.inf:
        raise InputError(f"{name} {value!r} is not a time; write it like 250us, 10ms, 2s, 5min, 1h or 7d")
    return seconds


def parse_length(value: str | float, rate: float | None, name: str) -> int:
    """Input samples, from a count (`19200`) or a time (`10ms`), rounded half up."""
    return math.floor(parse_exact_length(value, rate, name) + 0.5)


def parse_exact_length(value: str | float, rate: float | None, name: str) -> float:
    seconds = seconds_in(value)
    if seconds is not None and rate is None:
        raise InputError(f"{name} {value} is a time, but the sample rate is unknown; give --rate, or samples")
    try:
        samples = seconds * rate if seconds is not None and rate else parse_number(value, name)
    except InputError:
        samples = math.nan
    if not 0 <= samples < 2**62:
        raise InputError(f"{name} {value!r} is not a length; give samples (19200) or a time (10ms)")
    return samples


def is_no_length(value: str | float) -> bool:
    """Whether it is 0, in any unit."""
    match = re.match(_NUMBER, str(value))
    return match is not None and float(match[1].replace("_", "")) == 0


def parse_range(value: str | tuple[float, float] | list[float], name: str = "--range") -> tuple[float, float]:
    ends = value.split(":") if isinstance(value, str) else value
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"{name} {value!r} is not a range; write it like -0.5:0.5")
    low, high = (parse_number(end, name) for end in ends)
    if not 0 < high - low < math.inf:
        raise InputError(f"{name} is {low:g}:{high:g}; the low end must be below the high end")
    return low, high


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def format_rate(hertz: float, unit: str = "Hz") -> str:
    for factor, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(hertz) >= factor:
            return f"{hertz / factor:.6g} {prefix}{unit}"
    return f"{hertz:.6g} {unit}"


def format_duration(seconds: float) -> str:
    for unit in ("d", "h", "min"):
        if abs(seconds) >= 2 * _SECONDS[unit]:
            return f"{seconds / _SECONDS[unit]:.5g} {unit}"
    unit = next((u for u in ("s", "ms", "us") if abs(seconds) >= _SECONDS[u]), "ns" if seconds else "s")
    return f"{seconds / _SECONDS[unit]:.5g} {unit}"
