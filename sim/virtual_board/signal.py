"""Generated inputs for the virtual board: bursts or an SPI transfer in a frame, and now and then a fault."""

import numpy as np

from ...golden.signals.buses import spi

PERIOD = 512
FAULT_OFFSET, FAULT_LENGTH = 160, 64
_SLOT_LEVELS = (1000, 1000, -1200, -1200, 200, -1200, 600, -1200)
_FAULT_LEVEL = -400
_NOISE = 80
_FRAMES = 4096
_FEWEST_FRAMES_APART, _MOST_FRAMES_APART = 17, 40


def generated_sync() -> np.ndarray:
    """The sync pin's levels, to play beside the words. It is high in the first slot of each frame."""
    return np.arange(PERIOD) < PERIOD // len(_SLOT_LEVELS)


def generated_input() -> tuple[np.ndarray, np.ndarray]:
    """Words to play in a loop, and the first word of each fault. The faults keep no rhythm of their own."""
    rng = np.random.default_rng(0)
    levels = np.tile(np.repeat(_SLOT_LEVELS, PERIOD // len(_SLOT_LEVELS)), _FRAMES)
    faults = _faulty_frames(rng) * PERIOD + FAULT_OFFSET
    levels[np.add.outer(faults, np.arange(FAULT_LENGTH))] = _FAULT_LEVEL
    return (levels + rng.normal(0, _NOISE, len(levels))).astype(np.int16), faults


def generated_spi() -> tuple[np.ndarray, np.ndarray]:
    """Likewise for the logic pins. Each fault is one wrong bit from the controller."""
    rng = np.random.default_rng(0)
    wrong = {int(frame): int(rng.integers(8, 24)) for frame in _faulty_frames(rng)}
    return spi(_FRAMES, period=PERIOD, wrong_bits=wrong)


def _faulty_frames(rng: np.random.Generator) -> np.ndarray:
    frames = np.cumsum(rng.integers(_FEWEST_FRAMES_APART, _MOST_FRAMES_APART, _FRAMES))
    return frames[frames < _FRAMES]
