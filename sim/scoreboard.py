"""Holds a core's outputs, clock by clock, to what its model and its declared latency say."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..golden.core import CoreSettings

_CONTEXT = 4  # results shown before a mismatch


class Scoreboard:
    """`mismatches` counts the clocks in which anything was wrong, and `first_mismatch` describes the first.

    Once `ready` has risen after a reset, it must be low only for the rest of each word's `pace` clocks.
    With `holds`, the outputs must also keep their values from one result to the next.
    """

    def __init__(self, model: Any, fields: tuple[str, ...], *, latency: int, pace: int, holds: bool) -> None:
        self.mismatches = 0
        self.first_mismatch: str | None = None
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
        self._awake = False

    def change_threshold(self, settings: CoreSettings) -> None:
        self._model.settings = settings

    def check(
        self, trace: Mapping[str, np.ndarray], taken: np.ndarray, words: np.ndarray, **beside: np.ndarray
    ) -> np.ndarray:
        """Judges the clocks of `trace`; `words`, and what is `beside` them, went in where `taken`.

        Returns what the core showed in the clocks when a result was due, one row a field.
        """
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

        if wrong.any():
            self.mismatches += int(wrong.sum())
            at = int(wrong.argmax())
            self.first_mismatch = self.first_mismatch or self._describe(
                at, trace, due, expected, off_pace[at]
            )
        self.clocks += len(due)
        self._results += len(due_at)
        return results

    def _off_pace(self, ready: np.ndarray, takes: np.ndarray) -> np.ndarray:
        resting = np.zeros(len(ready), bool)
        for ago in range(1, self._pace):
            resting |= takes[self._latency - ago : len(takes) - ago]
        wrong = ready == resting
        if not self._awake:
            self._awake = bool(ready.any())
            wrong[: ready.argmax() if self._awake else len(ready)] = False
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
