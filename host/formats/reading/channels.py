"""Choosing channels by name."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ....golden.errors import InputError
from ..recording import ReadOptions, RecordingInfo

CONSTANT, COUNTS = "never changes", "only counts"
_LISTED = 24
_FEWEST_STEPS = 29
_TRIGGER = re.compile(r"(ext\w*)?trig(ger)?(in|out|\d)?")
_IQ_NAMES = (["i", "q"], ["re", "im"], ["real", "imag"], ["real", "imaginary"])


def plain_name(name: str) -> str:
    """`name` without case, spacing or a unit in brackets: `Channel A (mV)` becomes `channela`."""
    return re.sub(r"[\s_]+", "", re.sub(r"([(\[][^()\[\]]*[)\]]| in \S{1,3})\s*$", "", name)).casefold()


def are_i_and_q(names: Sequence[str]) -> bool:
    return [plain_name(name) for name in names] in _IQ_NAMES


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(name[:120] for name in names[:_LISTED]) + more


def find_name(wanted: str, names: Sequence[str]) -> int | None:
    """Where `wanted` stands in `names`: as written, or else whatever its case, spacing and unit."""
    for form in (str, str.casefold, plain_name):
        found = [index for index, name in enumerate(names) if form(name) == form(wanted)]
        if len(found) > 1:
            raise InputError(
                f"{wanted!r} could mean {listed([names[i] for i in found])}; give the exact name"
            )
        if found:
            return found[0]
    return None


def pair_in(wanted: str, names: Sequence[str]) -> list[str] | None:
    """The two names in `I,Q`, unless the comma belongs to one channel's name."""
    if wanted.count(",") != 1 or wanted.casefold() in map(str.casefold, names):
        return None
    return [name.strip() for name in wanted.split(",")]


def select_channels(
    info: RecordingInfo, options: ReadOptions, default: Callable[[], int] | None = None
) -> list[int]:
    """The positions in `info.channels` that `options` asks for. Sets `info.selected`.

    Two positions without `all_channels` are I and Q; `as_samples` joins them.
    """
    names, asked = info.channels, list(options.channels)
    if len(asked) > 1 and not options.all_channels:
        raise InputError(
            "one channel is read at a time here; give --channel once, or I,Q for a pair. "
            "`scan` takes several with --lines or --each-channel"
        )
    if asked and not options.all_channels and (pair := pair_in(asked[0], names)):
        asked = pair
    chosen = []
    for wanted in asked:
        if (index := find_name(wanted, names)) is None:
            raise InputError(f"it has no channel {wanted!r}; give --channel one of: {listed(names)}")
        chosen.append(index)
    if not chosen and (options.all_channels or len(names) == 1):
        chosen = list(range(len(names)))
    elif not chosen and default and are_i_and_q(names):
        chosen = [0, 1]
        info.assumptions.append(f"{names[0]} and {names[1]} are I and Q; --channel reads one of them")
    elif not chosen:
        chosen = [default() if default else 0]
        which = "the channel" if chosen[0] else "the first channel,"
        info.assumptions.append(f"reading {which} {names[chosen[0]]}; --channel chooses another")
    info.selected = tuple(names[index] for index in chosen)
    return chosen


def as_samples(rows: np.ndarray, as_rows: bool) -> np.ndarray:
    """What `read` returns, from a column for each chosen channel."""
    if as_rows or rows.shape[1] == 1:
        return rows if as_rows else rows[:, 0]
    if rows.dtype.kind == "c":
        raise InputError("its channels are I/Q already; give --channel one of them")
    pairs = np.ascontiguousarray(rows, np.result_type(rows.dtype, np.float32))
    return pairs.view(np.result_type(pairs.dtype, np.complex64))[:, 0]


def first_signal(info: RecordingInfo, fault_of: Callable[[int], str | None]) -> int:
    """The first channel that is a signal. `fault_of` says why one is none, as in "never changes"."""
    faults: list[str] = []
    for index, name in enumerate(info.channels):
        if not (fault := "is the trigger" if is_trigger(name) else fault_of(index)):
            if faults:
                passed = [f"{each} {why}" for each, why in zip(info.channels, faults, strict=False)]
                info.assumptions.append(f"passed over: {listed(passed)}")
            return index
        faults.append(fault)
    index = next((index for index, fault in enumerate(faults) if fault != CONSTANT), 0)
    if faults[index] != CONSTANT:
        info.warnings.append(f"no channel looks like a signal; {info.channels[index]} {faults[index]}")
    return index


def is_trigger(name: str) -> bool:
    return bool(_TRIGGER.fullmatch(plain_name(name)))


def is_constant(chunks: Iterable[np.ndarray]) -> bool:
    first = None
    for chunk in chunks:
        if len(known := chunk[np.isfinite(chunk)]):
            first = known[0] if first is None else first
            if (known != first).any():
                return False
    return True


def only_counts(values: np.ndarray) -> bool:
    """Whether `values` rise evenly all the way, as a time does, or in ones and wrap, as a counter does."""
    if values.dtype.kind == "c" or len(values) <= _FEWEST_STEPS or not (np.abs(values) < 1e30).all():
        return False
    steps = np.diff(values.astype(float))
    if steps.min() > 0:
        return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.1) > 0.9)
    return bool(np.mean(steps == 1) >= 0.7 and ((steps == 1) | (values[1:] == values.min())).all())


def numbered(count: int) -> tuple[str, ...]:
    """Names for channels that have none."""
    return tuple(str(index) for index in range(count))
