"""Puts a design's signals beside the model's results, clock by clock."""

import os
from collections.abc import Mapping, Sequence

import numpy as np
from amaranth import Cat, ResetSignal, Value

from ...golden.core import SCORE_BITS, WORD_BITS
from ..backends.simulator import PORT
from .probes import Probe
from .vcd_file import Variable, VcdFile

_BITS = {"score": SCORE_BITS, "word": WORD_BITS, "number": 48}
_BITS |= dict.fromkeys(("armed", "trigger", "scored", "above"), 1)
_SMALL_NUMBER_BITS = 8


class WaveRecorder:
    """The simulator is to record `outputs`, which hold the probes packed side by side."""

    def __init__(self, probes: Sequence[Probe], fields: Sequence[str]) -> None:
        self._variables: list[Variable] = []
        words: list[list[Value]] = [[]]
        used = 0
        for name, value in [Probe(("rst",), ResetSignal()), *probes]:
            if used + len(value) > PORT.width:
                words, used = [*words, []], 0
            self._variables.append(Variable(name, (len(words) - 1) * PORT.width + used, len(value)))
            words[-1].append(value)
            used += len(value)
        self.outputs = {f"probes {number}": Cat(word) for number, word in enumerate(words)}

        held = [*fields, "word", "number"]
        self._held = np.zeros((len(held), 1), np.int64)
        own = [(("mismatch",), 1), (("model", "valid"), 1)]
        own += [(("model", name), _BITS.get(name, _SMALL_NUMBER_BITS)) for name in held]
        for place, (name, bits) in enumerate(own, len(words)):
            self._variables.append(Variable(name, place * PORT.width, bits))

    def open(self, path: str | os.PathLike[str]) -> None:
        self._file = VcdFile(path, self._variables, "bench")

    def write(
        self,
        trace: Mapping[str, np.ndarray],
        wrong: np.ndarray,
        due: np.ndarray,
        expected: np.ndarray,
        first_number: int,
    ) -> None:
        """`expected` has a column for each clock that is `due`: the fields, and then the word."""
        numbers = first_number + np.arange(expected.shape[1])
        results = np.hstack([self._held, np.vstack([expected, numbers])])
        self._held = results[:, -1:]
        model = results[:, np.cumsum(due)]
        self._file.write(np.vstack([*(trace[name] for name in self.outputs), wrong, due, model]).T)

    def close(self) -> None:
        self._file.close()
