"""The front end that gateware has: rectification or an I/Q envelope, then the slope and decimation."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from .core import WORD_END, WORD_MIN, Field
from .errors import InputError
from .frontend import FrontEnd

MOST_DECIMATION = 1 << 16
IQ_BITS = 16
MOST_IQ_SHIFT = 5  # brings the largest amplitude, 46,340, within a word

FRONT_END_FIELDS = (
    Field("rectify", "1: a word is the sample's magnitude"),
    Field("iq_shift", f"a word is the amplitude over 2^this, 0 to {MOST_IQ_SHIFT}"),
    Field("slope", "1: a word is the change since the block before"),
    Field("pick", "1: a block's first word; 0: its mean"),
    Field("decimate", "samples for each word; a power of two for means"),
)


@dataclass(frozen=True)
class WordFrontEnd:
    """Settings that yield both the model and the values of the gateware's `cfg` port."""

    measure: str = "value"
    """`amplitude` rectifies. `slope` is the change over one block, and 0 in the first."""
    decimate: int = 1
    decimate_mode: str = "mean"
    iq_shift: int | None = None
    """With a number, the input is 16-bit I/Q, and its word is floor(amplitude / 2**iq_shift), saturated."""

    def __post_init__(self) -> None:
        if self.measure not in ("value", "amplitude", "slope"):
            raise InputError(
                f"gateware cannot measure {self.measure}; use --measure value, amplitude or slope"
            )
        if self.iq_shift is not None and self.measure == "value":
            raise InputError("I/Q has no single value; use --measure amplitude")
        if self.iq_shift not in (None, *range(MOST_IQ_SHIFT + 1)):
            raise InputError(f"--iq-shift is {self.iq_shift}; give a whole number from 0 to {MOST_IQ_SHIFT}")
        if self.decimate_mode not in ("mean", "pick"):
            raise InputError(f"--decimate-mode is {self.decimate_mode}; use mean or pick")
        if not isinstance(self.decimate, Integral) or not 1 <= self.decimate <= MOST_DECIMATION:
            raise InputError(
                f"--decimate is {self.decimate}; gateware takes a whole number from 1 to {MOST_DECIMATION:,}"
            )
        object.__setattr__(self, "decimate", int(self.decimate))
        if self.decimate_mode == "mean" and self.decimate.bit_count() != 1:
            above = 1 << self.decimate.bit_length()
            raise InputError(
                f"gateware takes means of a power of two only, and --decimate is {self.decimate}; "
                f"use {above // 2} or {above}, or --decimate-mode pick"
            )

    @classmethod
    def like(cls, front_end: FrontEnd, iq_shift: int | None = None) -> "WordFrontEnd":
        """Refuses what only the host can do."""
        return cls(front_end.measure, front_end.decimate, front_end.decimate_mode, iq_shift)

    def model(self) -> "WordFrontEndModel":
        return WordFrontEndModel(self)

    def core_values(self) -> dict[str, int]:
        decimation = {"pick": int(self.decimate_mode == "pick"), "decimate": self.decimate}
        if self.measure == "slope":  # only builds with that stage have the field
            decimation["slope"] = 1
        if self.iq_shift is not None:
            return {"iq_shift": self.iq_shift, **decimation}
        return {"rectify": int(self.measure == "amplitude"), **decimation}


class WordFrontEndModel:
    """Gives one word for each complete block, and keeps the rest for the next call."""

    def __init__(self, settings: WordFrontEnd) -> None:
        self.settings = settings
        self._rest = np.empty(0, np.int64)
        self._last_block: np.ndarray | None = None

    def update(self, words: np.ndarray) -> np.ndarray:
        """`words` are integers; with `iq_shift`, rows of I and Q."""
        size = self.settings.decimate
        if self.settings.iq_shift is not None:
            # Doubles hold these sums exactly, and no root that is not whole rounds to a whole number.
            amplitudes = np.sqrt(np.square(np.reshape(words, (-1, 2)), dtype=np.float64).sum(axis=1))
            words = np.minimum(amplitudes.astype(np.int64) >> self.settings.iq_shift, WORD_END - 1)
        values = np.concatenate([self._rest, np.asarray(words, np.int64)])
        whole = len(values) - len(values) % size
        blocks, self._rest = values[:whole].reshape(-1, size), values[whole:]
        if self.settings.measure == "amplitude":
            blocks = np.abs(blocks)
        if self.settings.measure == "slope" and len(blocks):
            before = blocks[:1] if self._last_block is None else self._last_block
            blocks, self._last_block = np.diff(blocks, axis=0, prepend=before), blocks[-1:]
        kept = blocks[:, 0] if self.settings.decimate_mode == "pick" else blocks.sum(axis=1) // size
        return np.clip(kept, WORD_MIN, WORD_END - 1).astype(np.int16)
