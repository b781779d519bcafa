"""The demo source's signal, to the bit: bursts in a frame of eight slots, and now and then a stray one."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core import WORD_MIN
from ..errors import InputError

SLOT_LEVELS = (6, 6, 0, 0, 4, 0, 4, 0)
FAULT_SLOT = 3
FAULT_LEVEL = 2
NOISE_BITS = 9
"""A word's offset from the lowest is its slot's level, above this many bits of noise."""

# The noise is the sequence s[n] = s[n - 31] ^ s[n - 28], taken 16 bits a word.
NOISE_TAPS = (31, 28)
NOISE_STEP = 16
NOISE_SEED = 0x2545F491

SHORTEST_PERIOD = 16
LONGEST_PERIOD = 1 << 23  # a build runs whole cycles through the model, and holds their noise


class DemoSamples(NamedTuple):
    """The words, and the three marks that go to header pins beside the trigger."""

    words: np.ndarray
    envelope: np.ndarray
    frame: np.ndarray
    fault: np.ndarray


@dataclass(frozen=True)
class DemoSignal:
    """Frames of `period` words. Everything, the noise too, repeats after `cycle` words.

    One cycle through a model therefore tells all that a board will ever do.
    """

    period: int
    references: int = 2
    """The most earlier frames that a detector compares with; faults keep further apart than that."""
    lanes: int = 1
    """Words in a beat. Slots are whole beats, and each lane has noise of its own."""

    def __post_init__(self) -> None:
        if self.period < (least := SHORTEST_PERIOD * self.lanes):
            raise InputError(f"the demo signal cannot have a period of {self.period}; use {least} or more")
        if self.period > LONGEST_PERIOD:
            raise InputError(
                f"the demo signal cannot have a period of {self.period:,}; use {LONGEST_PERIOD:,} or less, "
                "or another --source"
            )
        assert self.period % self.lanes == 0

    @property
    def frames(self) -> int:
        """Frames in a cycle, one of them faulty."""
        return 8 if self.references <= 4 else 16

    @property
    def fault_frame(self) -> int:
        """Late enough that the very first fault is judged."""
        return max(self.references + 1, 3)

    @property
    def slot_length(self) -> int:
        """The last slot also takes what is left over."""
        return self.period // (len(SLOT_LEVELS) * self.lanes) * self.lanes

    @property
    def cycle(self) -> int:
        return self.frames * self.period

    @property
    def fault_start(self) -> int:
        return self.fault_frame * self.period + FAULT_SLOT * self.slot_length

    @property
    def seeds(self) -> list[int]:
        """Of each lane's noise."""
        return [NOISE_SEED * (2 * lane + 1) % (1 << NOISE_TAPS[0]) for lane in range(self.lanes)]

    @property
    def lowest_level(self) -> int:
        """With several lanes the noise can borrow from the level, so that no two lanes share a bit."""
        return int(self.lanes > 1)

    def samples(self, count: int, start: int = 0) -> DemoSamples:
        position = np.arange(start, start + count) % self.cycle
        frame, within = np.divmod(position, self.period)
        slot = np.minimum(within // self.slot_length, len(SLOT_LEVELS) - 1)
        fault = (frame == self.fault_frame) & (slot == FAULT_SLOT)
        level = np.where(fault, FAULT_LEVEL, np.take(SLOT_LEVELS, slot))
        base = np.maximum(level, self.lowest_level)
        words = WORD_MIN + (base << NOISE_BITS) + self._noise[position]
        return DemoSamples(words.astype(np.int16), level > 0, slot == 0, fault)

    @cached_property
    def _noise(self) -> np.ndarray:
        steps = np.column_stack([self._sequence(seed) for seed in self.seeds]).ravel()
        if self.lanes == 1:
            return np.add(*np.divmod(steps, 1 << NOISE_STEP // 2)).astype(np.int16)
        above, below = np.divmod(steps, 1 << NOISE_BITS)
        return below.astype(np.int16) - above.astype(np.int16)

    def _sequence(self, seed: int) -> np.ndarray:
        far, near = NOISE_TAPS
        bits = np.zeros(self.cycle // self.lanes * NOISE_STEP, np.uint8)
        bits[:far] = [seed >> n & 1 for n in range(far)]
        known = far
        while known < len(bits):
            if known >= 2 * far:  # squaring the polynomial doubles both lags, and so the block
                far, near = 2 * far, 2 * near
            count = min(near, len(bits) - known)
            bits[known : known + count] = bits[known - far :][:count] ^ bits[known - near :][:count]
            known += count
        return np.packbits(bits, bitorder="little").view("<u2")
