"""Holds a core's outputs, clock by clock, to what its model and its declared latency say."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..golden.core import CoreSettings

_CONTEXT = 4  # results shown before a mismatch


class Fault(NamedTuple):
    """Something wrong that lies outside the core."""

    clocks: np.ndarray
    cause: str
    """Of the first."""


class Verdict(NamedTuple):
    wrong: np.ndarray
    due: np.ndarray
    """For each clock, as `wrong`. The rest has a column for each clock in which a result was due."""
    results: np.ndarray
    """What the core showed, one row a field."""
    expected: np.ndarray
    """What the model gave, and then the word."""
    first_number: int
    """Of those results, counted from the reset."""


class Scoreboard:
    """`mismatches` counts the clocks in which anything was wrong, and `first_mismatch` describes the first.

    Once `ready` has risen after a reset, it must be low only for the rest of each word's `pace` clocks.
    With `holds`, the outputs must also keep their values from one result to the next.
    """

    def __init__(self, model: Any, fields: tuple[str, ...], *, latency: int, pace: int, holds: bool) -> None:
        self.mismatches = 0
        self.first_mismatch: str | None = None
        self.is_noticed = False
        """Whether anybody has been told that there are some."""
        self.clocks = 0
        self._latency = latency
        self._holds = holds
        self._fields = fields
        self.restart(model, pace)

    def restart(self, model: Any, pace: int) -> None:
        self._model, self._pace = model, pace
        self._due = np.zeros(self._latency, bool)
        self._expected = np.empty((len(self._fields) + 1, 0), np.int64)  # the results, then their words
        self._held = np.zeros((len(self._fields), 1), np.int64)
        self._restarted = self.clocks
        self._results = 0
        self.is_awake = False

    def summary(self) -> str:
        return f"{self.mismatches:,} clocks had a mismatch; the first was in {self.first_mismatch}"

    def warn_if_unnoticed(self) -> None:
        if self.mismatches and not self.is_noticed:
            message = (
                f"nobody looked at this bench's mismatches, and strict=True would raise: {self.summary()}"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=4)

    def change_threshold(self, settings: CoreSettings) -> None:
        self._model.settings = settings

    def check(
        self,
        trace: Mapping[str, np.ndarray],
        taken: np.ndarray,
        words: np.ndarray,
        beside: Mapping[str, np.ndarray],
        fault: Fault | None = None,
    ) -> Verdict:
        """Judges the clocks of `trace`; `words`, and what is `beside` them, went in where `taken`."""
        takes = np.concatenate([self._due, taken])
        due, self._due = np.split(takes, [len(taken)])
        due_at = np.flatnonzero(due)
        if len(words):
            self._expected = np.hstack(
                [self._expected, np.array([*self._model.update(words, **beside), words], np.int64)]
            )
        expected, self._expected = np.split(self._expected, [len(due_at)], axis=1)

        shown = np.array([trace[name] for name in self._fields])
        results = shown[:, due_at]
        wrong = trace["valid"] != due
        wrong[due_at] |= (results != expected[:-1]).any(axis=0)
        if self._holds and len(due):
            wrong |= self._strayed(shown) & ~due
        off_pace = self._off_pace(trace["ready"] != 0, takes)
        wrong |= off_pace
        if fault:
            wrong |= fault.clocks

        if wrong.any():
            self.mismatches += int(wrong.sum())
            at = int(wrong.argmax())
            if not self.first_mismatch and fault and fault.clocks[at]:
                self.first_mismatch = f"clock {self.clocks + at:,}: {fault.cause}"
            elif not self.first_mismatch:
                self.first_mismatch = self._describe(at, trace, due, expected, off_pace[at])
        self.clocks += len(due)
        self._results += len(due_at)
        return Verdict(wrong, due, results, expected, self._results - len(due_at))

    def _off_pace(self, ready: np.ndarray, takes: np.ndarray) -> np.ndarray:
        resting = np.zeros(len(ready), bool)
        for ago in range(1, self._pace):
            resting |= takes[self._latency - ago : len(takes) - ago]
        wrong = ready == resting
        if not self.is_awake:
            self.is_awake = bool(ready.any())
            wrong[: ready.argmax() if self.is_awake else len(ready)] = False
        return wrong

    def _strayed(self, shown: np.ndarray) -> np.ndarray:
        if self.clocks == self._restarted:
            shown = shown.copy()
            shown[:, 0] = 0  # new settings clear the outputs a clock after their load
        changed = np.concatenate(
            [(shown[:, :1] != self._held).any(axis=0), (shown[:, 1:] != shown[:, :-1]).any(axis=0)]
        )
        self._held = shown[:, -1:].copy()
        return changed

    def _describe(
        self, at: int, trace: Mapping[str, np.ndarray], due: np.ndarray, expected: np.ndarray, off_pace: bool
    ) -> str:
        places = np.cumsum(due) - due
        sample = f"sample {self._results + places[at]:,} after reset"
        if off_pace:
            cause = f"ready is {trace['ready'][at]}, though the core takes a word every {self._pace} clocks"
        elif due[at] and not trace["valid"][at]:
            cause = f"no result for {sample}, {self._latency} clocks after it was taken"
        elif due[at]:
            pairs = zip(self._fields, expected[:-1, places[at]], strict=True)
            cause = f"{sample}: " + ", ".join(
                f"{name} is {trace[name][at]} where the model has {value}"
                for name, value in pairs
                if trace[name][at] != value
            )
        elif trace["valid"][at]:
            cause = f"a result when none was due, before that of {sample}"
        else:
            cause = f"the outputs changed between results, before that of {sample}"

        widths = (10, 7, *[14, *(len(name) + 2 for name in self._fields[1:])] * 2, 7)

        def line(*cells: object) -> str:
            return "".join(f"{cell!s:>{width}}" for cell, width in zip(cells, widths, strict=False))

        lines = [f"clock {self.clocks + at:,}: {cause}"]
        lines.append(line("clock", "valid", *self._fields, "model score", *self._fields[1:], "word"))
        for clock in sorted({*np.flatnonzero(due[:at])[-_CONTEXT:].tolist(), at}):
            model = expected[:, places[clock]] if due[clock] else ["-"]
            lines.append(
                line(self.clocks + clock, *(trace[name][clock] for name in ("valid", *self._fields)), *model)
            )
        return "\n".join(lines)
