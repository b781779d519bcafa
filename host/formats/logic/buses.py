"""Wires and buses whose values are spelt as text, and the recording of those that are chosen."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....golden.errors import InputError
from ..reading.changes import ChangeRecording, Changes, Timebase
from ..reading.channels import (
    CONSTANT,
    COUNTS,
    first_signal,
    is_constant,
    is_trigger,
    listed,
    only_counts,
    pair_in,
    select_channels,
)
from ..reading.missing import counted
from ..recording import ReadOptions, RecordingInfo

WIDEST = 1 << 16
_RANGE = re.compile(r"(.*?) ?\[(-?\d{1,6})(?:(?::|\.\.)(-?\d{1,6}))?\]")
_CLOCK = re.compile(r"(?i)(.*[\W_])?[a-z]?(clk|clock)(_?(\d+\w*|i|in|p|n))?")
_RESET = re.compile(r"(?i)(.*[\W_])?[a-z]?(rst|reset)(_?(n|b|i|in|ni))?")
_UNKNOWN = re.compile(r"(?i)|-+|[\da-f]*[xzuw][\da-fxzuw-]*")
_RADIX_NAMES = {2: "binary", 8: "octal", 10: "decimal", 16: "hexadecimal", None: "real"}
_EXACT_BITS = 53
_FEW_ROWS = 29
_SLICES = "--channel takes some of its bits, as in NAME[15:0]"


@dataclass(frozen=True, kw_only=True)
class Bus:
    name: str
    bits: range
    """Their numbers, from the least significant."""
    times: np.ndarray
    cells: Sequence[str]
    radix: int | None
    """None for real numbers."""
    signed: bool = False
    is_slice: bool = False
    shift: int = 0
    """The bits of a cell that lie below the slice."""
    path: str = ""
    """Its name with its scopes."""
    is_listed: bool = True
    """Bookkeeping is read only when it is named."""

    @cached_property
    def values(self) -> np.ndarray:
        """NaN where a bit is unknown."""
        numbers = {cell: self._number(cell) for cell in dict.fromkeys(self.cells)}
        return np.fromiter(map(numbers.__getitem__, self.cells), float, len(self.cells))

    def _number(self, cell: str) -> float:
        width = len(self.bits)
        if self.radix == 2:  # the other bits of the cell may be unknown
            cell = cell.rjust(self.shift + 1, "0" if cell[:1] == "1" else cell[:1] or "x")
            cell = cell[: len(cell) - self.shift][-width:]
        try:
            if self.radix is None:
                return float(cell)
            word = int(cell, self.radix) >> (0 if self.radix == 2 else self.shift)
            if self.radix == 10 and not (self.is_slice or self.signed):
                return float(word)  # it carries its own sign
            word %= 1 << width
            return float(word - (word >> (width - 1) << width) * self.signed)
        except OverflowError:
            raise InputError(f"{self.name[:120]} is too wide to be one number; {_SLICES}") from None
        except ValueError:
            if _UNKNOWN.fullmatch(cell[:WIDEST]):
                return math.nan
            raise InputError(
                f"{self.name[:120]} holds {cell[:40]!r}, which is no {_RADIX_NAMES[self.radix]} number; "
                "export it as numbers, or choose another --channel"
            ) from None

    def fault(self) -> str | None:
        """Why it is not the signal, unless it is asked for."""
        if len(self.bits) == 1 and _CLOCK.fullmatch(self.name[-60:]):
            return "is a clock"
        if len(self.bits) == 1 and _RESET.fullmatch(self.name[-60:]):
            return "is a reset"
        if self.is_slice:
            return "is part of a bus"
        if is_trigger(re.split("[./|:]", stem_of(self.name))[-1]):
            return "is the trigger"
        try:
            known = self.values[np.isfinite(self.values)]
        except InputError:
            return "holds no numbers"
        if is_constant([known]):
            return CONSTANT
        levels = known[np.diff(known, prepend=np.nan) != 0]
        if len(self.bits) == 1 and len(levels) == 2 and len(known) > _FEW_ROWS:
            return "changes only once"
        return COUNTS if only_counts(levels) or self._steps_evenly(levels) else None

    def _steps_evenly(self, levels: np.ndarray) -> bool:
        """As an address or a counter that runs down does, wrapping at the bus's width."""
        if not self.radix or len(self.bits) > _EXACT_BITS or len(levels) <= _FEW_ROWS:
            return False
        return len(set(levels[:3])) == 3 and is_constant([np.diff(levels) % 2.0 ** len(self.bits)])


def bits_in(name: str) -> range | None:
    """Of `adc[11:0]`, `adc[11..0]` or `adc[3]`."""
    if not (match := _RANGE.fullmatch(name[-200:])):
        return None
    left, right = int(match[2]), int(match[3] or match[2])
    bits = range(right, left + 1) if left >= right else range(right, left - 1, -1)
    return bits if len(bits) <= WIDEST else None


def stem_of(name: str) -> str:
    return name[: name.rindex("[")].rstrip() if bits_in(name) else name


def bus_recording(
    info: RecordingInfo, buses: Sequence[Bus], base: Timebase, options: ReadOptions
) -> ChangeRecording:
    shown = [bus for bus in buses if bus.is_listed]
    if not shown or not any(bus.cells for bus in shown):
        raise InputError("it holds no values; check that the export finished")
    info.channels = tuple(bus.name for bus in shown)
    info.buses = {bus.name: bus.bits for bus in shown if len(bus.bits) > 1 and bus.radix}
    asked = list(options.channels)
    if len(asked) == 1 and not options.all_channels:
        asked = pair_in(asked[0], info.channels) or asked
    if asked and (options.all_channels or len(options.channels) == 1):
        chosen = [_named(wanted, buses) for wanted in asked]
        info.selected = tuple(bus.name for bus in chosen)
    else:
        indices = select_channels(info, options, lambda: first_signal(info, lambda i: shown[i].fault()))
        chosen = [shown[index] for index in indices]
    if "signed" in (options.format or "").split(":"):
        chosen = [replace(bus, signed=len(bus.bits) > 1) for bus in chosen]
    return ChangeRecording(info, [_changes(bus, info, len(chosen) > 1) for bus in chosen], base, options)


def _named(wanted: str, buses: Sequence[Bus]) -> Bus:
    """A bus by its name, with or without its scopes and its range, or a slice of one."""
    bits, stem = bits_in(wanted), stem_of(wanted).casefold()
    exact = [bus for bus in buses if wanted in (bus.name, bus.path)]
    if exact:
        return exact[0]
    holding = [bus for bus in buses if not bits or (bits[0] in bus.bits and bits[-1] in bus.bits)]
    for pattern in ("{}", r".*[./|:]{}"):
        spelt = re.compile(pattern.format(re.escape(stem)))
        found = [b for b in holding if any(spelt.fullmatch(stem_of(n).casefold()) for n in (b.name, b.path))]
        found = [bus for bus in found if bus.is_listed and not bus.is_slice] or found
        if len(found) > 1:
            raise InputError(
                f"{wanted!r} could mean {listed([bus.name for bus in found])}; give the exact name"
            )
        if found and (not bits or len(bits) == len(found[0].bits)):
            return found[0]
        if found and bits:
            shift = min(found[0].bits.index(bits[0]), found[0].bits.index(bits[-1]))
            return replace(found[0], name=wanted, bits=bits, shift=shift, signed=False, is_slice=True)
    names = [bus.name for bus in buses if bus.is_listed]
    raise InputError(f"it has no channel {wanted!r}; give --channel one of: {listed(names)}")


def _changes(bus: Bus, info: RecordingInfo, may_be_unknown: bool) -> Changes:
    name, width, known = bus.name[:120], len(bus.bits), np.isfinite(bus.values)
    if not known.any():
        if not may_be_unknown:
            raise InputError(f"{name} is never known; choose another --channel")
        info.warnings.append(f"{name} is never known, and is read as 0")
        return Changes(np.zeros(1), np.zeros(1, np.uint8))
    if later := int(np.count_nonzero(~known[known.argmax() :])):
        info.warnings.append(f"{name} has {counted(later, 'unknown value')}; the last known one is held")
    values = bus.values[known]
    if bus.radix and np.abs(values).max() >= 2.0**_EXACT_BITS:
        info.warnings.append(f"{name} is rounded to {_EXACT_BITS} bits; {_SLICES}")
    elif bus.radix:
        values = values.astype(np.uint8 if 0 <= values.min() <= values.max() <= 1 == width else np.int64)
    if bus.radix and width > 1:
        sign = "signed" if bus.signed or values.min() < 0 else "unsigned"
        info.assumptions.append(f"{name} is {sign}, and written in {_RADIX_NAMES[bus.radix]}")
        if sign == "unsigned" and _wraps_at_zero(values, width):
            info.warnings.append(
                f"{name} jumps between the ends of its range, as a signed value does; "
                f"if it is one, give --format {info.format}:signed"
            )
    return Changes(bus.times[known], values)


def _wraps_at_zero(values: np.ndarray, width: int) -> bool:
    if not 4 < width <= _EXACT_BITS or len(values) < 16:
        return False
    signed = np.where(values >= 1 << (width - 1), values - (1 << width), values)
    steps, signed_steps = np.abs(np.diff(values)), np.abs(np.diff(signed))
    return bool(np.count_nonzero(steps > signed_steps) >= 8 and 2 * signed_steps.mean() < steps.mean())
