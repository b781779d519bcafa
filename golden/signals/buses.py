"""Generated logic lines, as words whose bit n is line n, with the first sample of each fault.

Lengths are in samples and may have fractions, as they do when a bus has a clock of its own.
"""

from collections.abc import Mapping

import numpy as np

SPI_LINES = ("SCK", "MOSI", "MISO", "CS")
_REQUEST, _REPLY = b"\x9f\x35\xc6\x5a", b"\x00\xef\x40\x18"
_MESSAGE = b"T=21"
_LEAD_BITS = 4


def spi(
    frames: int, *, period: float = 512, bit: float = 8, wrong_bits: Mapping[int, int] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The same four bytes each way in every frame, in mode 0. `wrong_bits` are MOSI's, by frame."""
    frame, place = _places(frames, period, bit)
    request, reply = (np.unpackbits(np.frombuffer(data, np.uint8)) for data in (_REQUEST, _REPLY))
    mosi, faults = _sent(request, 0, frame, place, wrong_bits)
    clock = (place >= 0) & (place < len(request)) & (place % 1 >= 0.5)
    deselected = (place < -1) | (place >= len(request) + 1)
    return (clock | mosi << 1 | _sent(reply, 0, frame, place)[0] << 2 | deselected << 3).astype(
        np.int16
    ), faults


def uart(
    frames: int, *, period: float = 512, bit: float = 8, wrong_bits: Mapping[int, int] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The same four characters in every frame, 8N1, on one line. Start and stop bits count as bits."""
    data = np.unpackbits(np.frombuffer(_MESSAGE, np.uint8)[:, None], axis=1, bitorder="little")
    bits = np.pad(data, ((0, 0), (1, 1)), constant_values=(0, 1)).ravel()
    return _sent(bits, 1, *_places(frames, period, bit), wrong_bits)


def pwm(
    frames: int, *, period: float = 512, duty: float = 0.3, wrong_duties: Mapping[int, float] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    frame, place = np.divmod(np.arange(int(frames * period)) / period, 1)
    duties = np.full(frames, duty)
    for number, wrong in (wrong_duties or {}).items():
        duties[number] = wrong
    line = place < duties[frame.astype(int)]
    return line.astype(np.int16), _starts(line != (place < duty))


def _places(frames: int, period: float, bit: float) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's frame, and its place there in bits."""
    frame, since = np.divmod(np.arange(int(frames * period)), period)
    return frame.astype(int), since / bit - _LEAD_BITS


def _sent(
    bits: np.ndarray, idle: int, frame: np.ndarray, place: np.ndarray, wrong: Mapping[int, int] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    number = np.clip(np.floor(place).astype(int), -1, len(bits))
    wrong_number = np.full(frame[-1] + 1, -2)
    wrong_number[list(wrong or {})] = list((wrong or {}).values())
    flipped = number == wrong_number[frame]
    return (np.append(bits, idle)[number] ^ flipped).astype(np.int16), _starts(flipped)


def _starts(marks: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(marks.astype(int), prepend=0) > 0)
