"""A channel of a recording that stands for the sync pin."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ...golden.errors import InputError
from ...golden.framing import PinMarks
from ..formats.recording import Recording

_USUAL_NAME = re.compile(r"sync|trig|index|tach|ref", re.IGNORECASE)
_LOOK = 1 << 22
_HYSTERESIS = 1 / 8  # of the swing


class SyncChannel:
    """`settings` are complete, and make the same levels again."""

    def __init__(
        self, signal: Recording, options: Mapping[str, Any], open_channel: Callable[[str], Recording]
    ) -> None:
        if signal.info.samples is None:
            raise InputError(
                "a pipe is read one channel at a time, so it has no --sync pin; use --sync edge, or a file"
            )
        self.reasons = {}
        if (name := options.get("sync_channel")) is None:
            name, self.reasons["sync_channel"] = _likely_channel(signal)
        self._channel = open_channel(name)
        if np.iscomplexobj(self._channel.read(0, 1)):
            raise InputError(f"--sync-channel {name} is I/Q; name a logic or a real channel")
        self.settings: dict[str, Any] = {"sync_channel": name} | {
            n: options[n] for n in ("sync_level", "sync_hysteresis") if n in options
        }
        if len(self.settings) < 3:
            self._find_level(name)
        self._falling = options.get("sync_edge") == "falling"

    def _find_level(self, name: str) -> None:
        pieces = (chunk for chunk in self._channel.chunks(_LOOK) if chunk.min() < chunk.max())
        if (values := next(pieces, None)) is None:
            raise InputError(
                f"the channel {name} never changes, so it marks no period; give another --sync-channel"
            )
        low, high = np.percentile(values.astype(float), [0.02, 99.98])
        if high - low < np.ptp(values.astype(float)) / 2:  # the pulses are rarer than that
            low, high = float(values.min()), float(values.max())
        if "sync_level" not in self.settings:
            self.settings["sync_level"] = float(f"{(low + high) / 2:.6g}")
            self.reasons["sync_level"] = f"halfway between the levels of {name}"
        self.settings.setdefault("sync_hysteresis", float(f"{(high - low) * _HYSTERESIS:.3g}"))

    def edges(self, start: int, count: int) -> np.ndarray:
        """Marks the samples at which the pin has an edge, as far as this stretch alone shows."""
        return self._edges_of(self._channel.read(start, count), np.zeros(1, bool))

    def beside(self, chunks: Iterator[np.ndarray], decimate: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each chunk of the signal, with the pin's level for each word that it completes."""
        marks, primed, position = PinMarks(decimate, falling=False), np.zeros(1, bool), 0
        for chunk in chunks:
            values = self._channel.read(position, len(chunk))
            position += len(chunk)
            yield chunk, marks.update(np.pad(self._edges_of(values, primed), (0, len(chunk) - len(values))))

    def _edges_of(self, values: np.ndarray, primed: np.ndarray) -> np.ndarray:
        from ...golden.sync_kernels import crossings

        sign, edges = -1.0 if self._falling else 1.0, np.zeros(len(values), bool)
        level = sign * self.settings["sync_level"]
        rest = np.nextafter(level - self.settings["sync_hysteresis"], -np.inf)
        crossings(sign * values.astype(np.float64), level, rest, primed, edges)
        return edges


def _likely_channel(signal: Recording) -> tuple[str, str]:
    others = [name for name in signal.info.channels if name not in signal.info.selected]
    if len(others) == 1:
        return others[0], "the only other channel"
    if len(named := list(filter(_USUAL_NAME.search, others))) == 1:
        return named[0], "by its name"
    if not others and np.iscomplexobj(signal.read(0, 1)):
        raise InputError(
            f"--sync pin needs a channel of its own, and {signal.info.name} is read as I/Q; "
            "if it holds two real channels, name the signal's with --channel, or else use --sync edge"
        )
    if not others:
        raise InputError(
            f"--sync pin needs a second channel, and {signal.info.name} has one; use --sync edge"
        )
    raise InputError(
        f"--sync pin needs a channel as its pin; give --sync-channel one of: {', '.join(others[:32])}"
    )
