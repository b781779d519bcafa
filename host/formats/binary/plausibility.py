"""Which type some bytes look like. This only suggests and warns; it never chooses."""

import re

import numpy as np

from ..reading.source import Spans, read_array
from ..sample_types import SampleType

SAMPLED_BYTES = 1 << 16
HEAD_BYTES = 512
_FEWEST_BYTES = 256
_EVIDENT_BYTES = 4096
_WORDS = re.compile(rb"[A-Za-z]{3}[ -~]{3,60}(?=\0\0|\r?\n)")
_PADDED_FIELDS = re.compile(rb"[^\0]\0{7}")
_INTEGERS = ("u1", "i1", "<i2", ">i2", "<u2", "<i4")
_FLOATS = ("<f4", "<f8", ">f4")
_CLEARLY_FEWER_BITS = 0.75


def sample_of(data: Spans) -> np.ndarray:
    """Bytes from the middle, clear of any header and of a receiver's start-up."""
    return read_array(data, max(data.size - SAMPLED_BYTES, 0) // 32 * 16, min(data.size, SAMPLED_BYTES))


def header_text(head: bytes, middle: np.ndarray) -> str | None:
    """Words at the start of a file, where its samples spell none."""
    words = _WORDS.search(head)
    samples = middle[HEAD_BYTES:].tobytes()
    return words[0].decode() if words and samples and not _WORDS.search(samples) else None


def seems_headed(head: bytes, middle: np.ndarray) -> bool:
    """Whether the start has words, or fields that are padded with zeros, unlike the samples."""
    samples = middle[len(middle) // 2 :].tobytes()
    padded = len(_PADDED_FIELDS.findall(head)) > 1 + 4 * len(head) * len(
        _PADDED_FIELDS.findall(samples)
    ) / max(len(samples), 1)
    return padded or bool(header_text(head, middle))


def evident_type(stored: np.ndarray) -> SampleType | None:
    """The likely type, where there are bytes enough, and each half of them says the same."""
    half = len(stored) // 32 * 16
    likely = likely_type(stored) if len(stored) >= _EVIDENT_BYTES else None
    return likely if likely == likely_type(stored[:half]) == likely_type(stored[half:]) else None


def likely_type(stored: np.ndarray, is_complex: bool = True) -> SampleType | None:
    """The type under which the bytes look most like a signal, if any stands out from random bytes."""
    if len(stored) < _FEWEST_BYTES or stored.min() == stored.max():
        return None
    for component in _FLOATS:
        if _floats_are_sane(stored, component) and _bits_a_byte(stored, "<i2") > 5:
            return SampleType.of(component, is_complex)
    for wrong, right in (("u1", "i1"), ("i1", "u1")):
        if _bits_a_byte(stored, "<i2") > 7.5 and _crowds_the_corners(stored, wrong):
            return SampleType.of(right, is_complex)
    bytewise = _bytes_spread_alike(stored)
    best = min(
        _INTEGERS[:2] if bytewise else _INTEGERS, key=lambda component: _bits_a_byte(stored, component)
    )
    return SampleType.of(best, is_complex) if bytewise or _bits_a_byte(stored, best) < 7.5 else None


def wrong_type_warning(stored: np.ndarray, used: SampleType) -> str | None:
    if len(stored) < _FEWEST_BYTES or used.packed24:
        return None
    if used.component.kind == "f" and _floats_are_sane(stored, used.component.str):
        return None
    likely = likely_type(stored, used.is_complex)
    if used.component.kind == "f":
        cause = "the values are absurdly large or small"
    elif likely is None or likely.component == used.component:
        return None
    elif likely.component.kind == "f":
        if _bits_a_byte(stored, used.component.str) < 7:
            return None
        cause = "the bytes look like floating-point numbers"
    elif used.component.itemsize > 1 and _bytes_spread_alike(stored):
        cause = "the low bytes are spread as the high ones are"
    else:
        saved = _bits_a_byte(stored, used.component.str) - _bits_a_byte(stored, likely.component.str)
        same_layout = likely.component.str[::2] == used.component.str[::2]
        crowded = same_layout and used.size <= 2 and _crowds_the_corners(stored, used.component.str)
        if saved * likely.component.itemsize < _CLEARLY_FEWER_BITS and not crowded:
            return None
        if same_layout and not _reaches_both_ends(stored, used):
            return None
        cause = "the values crowd at both ends of the range" if same_layout else "the values look scrambled"
    cure = (
        f"it looks like {likely.name}" if likely and likely.component != used.component else "check the type"
    )
    return f"the data may have the wrong type or sign: read as {used.name}, {cause}; {cure}"


def _values(stored: np.ndarray, component: str) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return stored[: len(stored) // 16 * 16].view(component).astype(np.float64)


def _floats_are_sane(stored: np.ndarray, component: str) -> bool:
    sizes = np.abs(_values(stored, component))
    sizes = sizes[np.isfinite(sizes) & (sizes != 0)]
    return not len(sizes) or bool(np.mean((sizes > 1e-24) & (sizes < 1e13)) > 0.97)


def _crowds_the_corners(stored: np.ndarray, component: str) -> bool:
    """Under the wrong sign, what lay near zero has both I and Q near full scale, yet short of clipping."""
    sizes = np.abs(_values(stored, component) - (127.5 if "u" in component else -0.5)).reshape(-1, 2)
    corners = np.mean(((sizes > 96) & (sizes < 126)).all(axis=1))
    return bool(corners > 0.1 and corners > 3 * np.mean((sizes < 32).all(axis=1)))


def _reaches_both_ends(stored: np.ndarray, used: SampleType) -> bool:
    """Under the wrong sign, a signal that passes zero does. A loud square wave need not."""
    values = (_values(stored, used.component.str) - used.zero) / 2.0 ** (8 * used.component.itemsize - 1)
    return bool(values.min() < -0.95 and values.max() > 0.95)


def _bytes_spread_alike(stored: np.ndarray) -> bool:
    """Each byte is then a value: below a high byte that varies widely, a low byte would be uniform."""
    pairs = stored[: len(stored) // 2 * 2].reshape(-1, 2)
    # Silence and clipping fill both bytes of a wider value with 0 or 255.
    first, second = pairs[((pairs != 0) & (pairs != 255)).all(axis=1)].T
    if len(first) < 2048 or min(len(np.unique(first)), len(np.unique(second))) < 64:
        return False
    if np.mean((first ^ second) & 0x7F == 0) > 0.5:
        return False  # 8 bits, widened by repeating them
    shares = [np.bincount(lane >> 4, minlength=16) / len(lane) for lane in (first, second)]
    from_uniform = min(np.abs(share - 1 / 16).sum() for share in shares)
    return bool(from_uniform > 0.2 and np.abs(shares[0] - shares[1]).sum() < from_uniform / 3)


def _bits_a_byte(stored: np.ndarray, component: str) -> float:
    """What it would take to store the values, about their mean or as steps. The true type takes least."""
    pairs = _values(stored, component).reshape(-1, 2)
    spread = min((pairs - pairs.mean(axis=0)).std(), np.diff(pairs, axis=0).std())
    width = np.dtype(component).itemsize
    return float(min(np.log2(1 + 4 * spread) / width, 8))
