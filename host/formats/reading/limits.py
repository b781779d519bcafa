"""What a file may ask of us. Each limit is far above real recordings, and is checked before the work."""

import math

from ....golden.errors import InputError

METADATA_BYTES = 64 << 20
"""A SigMF description, which grows with its annotations."""
HEADER_BYTES = 1 << 20
"""Any other header, and the lines above a table's data."""
LINE_BYTES = 1 << 20
CHANNELS = 4096
PARTS = 1 << 20
"""WAV chunks, SigMF captures, archive members and MATLAB variables."""
EXPANDED_BYTES = 256 << 20
EXPANSION_RATIO = 200
"""Compressed data may always reach `EXPANDED_BYTES`, and beyond that this many times its own size."""
EXPANDED_LOGIC_BYTES = 4 << 30
"""Logic captures are mostly idle, and honestly shrink a thousandfold."""
UNASKED_SAMPLES = 1 << 27
"""What a list of changes may grow to, unless `--rate` asks for more."""
LOWEST_RATE, HIGHEST_RATE = 1e-9, 1e15


def check_channels(count: int) -> None:
    if not 1 <= count <= CHANNELS:
        raise InputError(
            f"it has {count:,} channels, and the limit is 1 to {CHANNELS:,}; save only those you need"
        )


def check_parts(count: int, what: str) -> None:
    if count > PARTS:
        raise InputError(f"it has more than {PARTS:,} {what}, which is the limit; split the recording")


def check_expansion(expanded: int, packed: int, allowance: int = EXPANDED_BYTES) -> None:
    if expanded > (limit := max(allowance, EXPANSION_RATIO * packed)):
        raise InputError(
            f"its {packed:,} bytes expand beyond the limit of {limit:,}; if you trust it, unpack it first"
        )


def is_rate(value: object) -> bool:
    return is_number(value) and LOWEST_RATE <= value <= HIGHEST_RATE  # type: ignore[operator]


def is_number(value: object) -> bool:
    """Whether a value from a header is a finite number."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    return abs(value) < 1e300 and math.isfinite(value)


def library_seconds(size: int) -> float:
    """The processor time that an outside library gets for a file of `size` bytes."""
    return 5 + size / 5e5


def library_bytes(size: int) -> int:
    """And the memory. A scope's library keeps several arrays of doubles for each byte."""
    return (512 << 20) + 100 * size
