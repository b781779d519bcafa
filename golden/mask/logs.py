"""Logarithms to base 2 with 8 fraction bits. They stand in for the mask's divisions."""

import numpy as np

LOG_BITS = 8
OCTAVE = 1 << LOG_BITS
LOG_TABLE = np.rint(OCTAVE * np.log2(1 + np.arange(OCTAVE) / OCTAVE)).astype(np.int64)
EXP_TABLE = np.rint(OCTAVE * np.exp2(np.arange(OCTAVE) / OCTAVE)).astype(np.int64)


def lg(value: int) -> int:
    """About 256 log2(value), from the 8 bits after the leading one. 0 counts as 1."""
    value = max(int(value), 1)
    octaves = value.bit_length() - 1
    return octaves * OCTAVE + int(LOG_TABLE[(value << LOG_BITS >> octaves) - OCTAVE])


def ex(log: int) -> int:
    """About 2^(log / 256), floored."""
    return 0 if log < 0 else int(EXP_TABLE[log % OCTAVE]) << (log >> LOG_BITS) >> LOG_BITS
