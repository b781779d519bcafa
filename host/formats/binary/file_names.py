"""The rate and frequency that recorders write into a file's name, or into a file beside it."""

import re
from decimal import Decimal
from pathlib import PurePath

from ...units import format_rate
from ..reading.limits import is_rate
from ..reading.source import Source
from ..recording import ReadOptions, RecordingInfo

GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,12})_fc", re.IGNORECASE)
SATDUMP = re.compile(r"\d{4}sps_\d+hz", re.IGNORECASE)
"""SatDump names I/Q by the type of one component."""
# Universal Radio Hacker writes frequency, rate and bandwidth, with `_` for the decimal mark.
_URH = re.compile(r"-\d+(?:_\d+)?[kmg]?hz-\d+(?:_\d+)?[kmg]?sps(?![a-z\d])")
# A comma before three digits may separate thousands, so such a number is not taken.
_QUANTITY = re.compile(
    r"(?<![a-z\d])(?<!\d[.,])(\d{1,12}(?:\.\d{1,9}|,\d\d?)?(?:e\d)?)([kmg]?)(hz|sps)?(?![a-z\d])"
)
_SIDE_VALUE = (
    rb"""(?: unit="Hz")?["']?\s{0,9}[=:>]\s{0,9}"""
    rb"(\d{1,12}(?:\.\d{1,12})?(?:e\+?\d{1,2})?)(?![.,]?\d) ?([kmg](?=hz|s|\b))?"
)
_SIDE_RATE = rb"(?i)(?:\bsamp(?:le|ling)?[ _]?rate|<Clock)" + _SIDE_VALUE
_SIDE_FREQUENCY = rb"(?i)\bcent(?:er|re)[ _]?freq(?:uency)?" + _SIDE_VALUE
_FACTORS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


def rate_and_frequency(file_name: str) -> tuple[float | None, float | None]:
    """None unless the name gives exactly one. As in rtl_433, a bare `k` is a rate and `M` a frequency."""
    if match := GQRX.search(file_name):
        return float(match[2]) or None, float(match[1])
    name = match[0].replace("_", ".") if (match := _URH.search(file_name.lower())) else file_name.lower()
    found: dict[str, set[float]] = {"sps": set(), "hz": set(), "k": set(), "m": set()}
    for digits, prefix, unit in _QUANTITY.findall(name):
        if (unit or prefix) in found:
            found[unit or prefix].add(float(Decimal(digits.replace(",", ".")) * _FACTORS[prefix]))
    rates, frequencies = found["sps"] or found["k"], found["hz"] or found["m"]
    rate = rates.pop() if len(rates) == 1 else None
    return rate if is_rate(rate) else None, frequencies.pop() if len(frequencies) == 1 else None


def fill_from_name(info: RecordingInfo, file_name: str, options: ReadOptions) -> None:
    """Take from the name what neither the file nor the user has said."""
    rate, frequency = rate_and_frequency(file_name)
    if rate and info.sample_rate is None and options.rate is None:
        info.sample_rate = rate
        info.assumptions.append(f"the rate, {format_rate(rate, 'S/s')}, is from the file's name")
    is_the_rate = not rate and frequency == (options.rate or info.sample_rate)  # x_40m with --rate 40M
    if frequency is not None and info.center_frequency is None and not is_the_rate:
        info.center_frequency = frequency
        info.assumptions.append(f"the frequency, {format_rate(frequency)}, is from the file's name")


def fill_from_side_file(info: RecordingInfo, source: Source) -> None:
    """From keys in a .txt or .xml file of the same name, as a PortaPack and R&S's iq.tar have them."""
    stem = PurePath(source.file_name).stem.removesuffix(".complex.1ch")
    for extension in (".txt", ".xml"):
        if text := source.beside(stem + extension, _SIDE_RATE):
            rate, frequency = (_side_value(pattern, text) for pattern in (_SIDE_RATE, _SIDE_FREQUENCY))
            if is_rate(rate):
                info.sample_rate, info.center_frequency = rate, frequency if is_rate(frequency) else None
                info.assumptions.append(f"the rate is from the {extension} file beside it")
                return


def _side_value(pattern: bytes, text: bytes) -> float | None:
    match = re.search(pattern, text)
    return float(match[1]) * _FACTORS[(match[2] or b"").decode().lower()] if match else None
