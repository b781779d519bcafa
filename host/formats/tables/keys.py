"""What the keys above a scope's or logger's data say about it."""

import re

from ...units import format_rate
from ..reading.limits import is_rate
from .numbers import number_in
from .time_column import SECONDS_IN

Keys = dict[str, list[str]]

_INTERVAL = re.compile(
    r"(sampl(e|ing)[ _]?(interval|period)|increment|x ?inc(rement)?|delta_x|dt)\W*(\w*)\W*"
)
_RATE = re.compile(r"(sampl(e|ing)[ _]?(rate|frequency)|rate|fs)\W*([\w/]*)\W*")
_QUANTITY = re.compile(r"(?:\w+:)?\s*([-+\d.,]+(?:[eE][-+]?\d+)?)\s*(\S*)")
_HERTZ = re.compile(r"([kKMG]?)(?i:hz|sps|sa?/s|samples/s)?")
_FACTORS = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def _quantity(cells: list[str], mark: str | None) -> tuple[float, str] | None:
    """A number and its unit, from cells such as `CH1:2e-6` or `48`, `kHz`."""
    match = _QUANTITY.fullmatch(cells[0][:100]) if cells else None
    value = number_in(match[1], mark) if match else None
    if not match or not value or value < 0:
        return None
    return value, match[2] or (cells[1] if len(cells) > 1 and cells[1].isalpha() else "")


def stated_rate(keys: Keys, mark: str | None) -> tuple[float, str] | None:
    """The rate of the rows, and the key that gives it."""
    for key, cells in keys.items():
        if len(key) > 60 or not (quantity := _quantity(cells, mark)):
            continue
        value, unit = quantity
        rate = None
        if match := _INTERVAL.fullmatch(key):
            seconds = SECONDS_IN.get((unit or match.groups()[-1] or "s").casefold())
            rate = 1 / value / seconds if seconds else None
        elif match := _RATE.fullmatch(key):
            # The key is in lower case, and nobody states a rate in millihertz.
            hertz = _HERTZ.fullmatch(unit or re.sub("^[mg]", lambda m: m[0].upper(), match.groups()[-1]))
            rate = value * _FACTORS[hertz[1]] if hertz else None
        if rate and is_rate(rate):
            return float(f"{rate:.15g}"), key
    return None


def choose_rate(
    stated: tuple[float, str] | None, timed: float | None, notes: list[str], warnings: list[str]
) -> float | None:
    """The header's rate is the more exact, but the times are what was really saved."""
    if stated and (timed is None or abs(stated[0] / timed - 1) < 0.01):
        notes.append(f"the rate is from the header's {stated[1]!r}")
        return stated[0]
    if stated:
        warnings.append(
            f"the header says {format_rate(stated[0], 'S/s')}, but the times disagree; they are used"
        )
    return timed


def stated_rows(keys: Keys) -> int | None:
    quantity = _quantity(keys.get("record length", []), ".")
    return int(quantity[0]) if quantity else None


def alternates_i_and_q(keys: Keys) -> bool:
    """Tektronix writes I and Q by turns in one column."""
    return any(key.startswith("iq_") for key in keys)


def center_frequency(keys: Keys, mark: str | None) -> float | None:
    quantity = _quantity(keys.get("iq_centerfrequency", []), mark)
    return quantity[0] if quantity else None


def channel_names(keys: Keys, columns: list[str]) -> list[str]:
    """Siglent and sigrok name the channels in a key, and head the columns only with a unit."""
    if columns[0].lower() == "second":
        return keys.get("source", [])
    listing = next((cells for key, cells in keys.items() if re.fullmatch(r"channels \(\d+/\d+\)", key)), [])
    return [name.strip() for name in ",".join(listing).split(",") if name.strip()]
