"""Generated signals whose periods need sync."""

import numpy as np


def wandering(rng, period, periods):
    """Words and a pin's levels. Most periods are near `period` long, and some are far off."""
    stretch = rng.choice([1, 0.5, 0.7, 1.3, 2.5], periods, p=[0.72, 0.07, 0.07, 0.07, 0.07])
    lengths = np.maximum(period * stretch + rng.integers(-1, 2, periods), 2).astype(int)
    phase = np.concatenate([np.arange(length) / length for length in lengths])
    words = 1900 * np.sin(2 * np.pi * phase) + rng.normal(0, 150, len(phase))
    return np.clip(words, -2048, 2047).astype(np.int16), phase < 0.3
