"""Keeps any number of events in little memory."""

import json
import tempfile
import weakref
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO, Any

from ...golden.detector import Event
from ..formats.ordering import Disorder
from ..formats.reading.errors import writing_scratch

_BATCH = 4096
_HELD_BYTES = 1 << 20


class Spool(Sequence[Event]):
    """Events in the order given. All but the newest are packed, and then go to a nameless temporary file."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_HELD_BYTES)  # noqa: SIM115 - closed below
        weakref.finalize(self, _discard, self._file)
        self._bounds = [0]
        self._newest: list[Event] = []
        self._unpacked: tuple[int, list[Event]] = (-1, [])
        self._disorder = Disorder()

    def append(self, event: Event) -> None:
        if len(self._newest) == _BATCH:
            self._pack()
        self._newest.append(event)
        self._disorder.see(event.start)

    def by_start(self) -> "Spool":
        if not self._disorder.lag:
            return self
        ordered = Spool()
        for event in self._disorder.sorted(self, lambda event: event.start):
            ordered.append(event)
        return ordered

    def __len__(self) -> int:
        return self._disorder.count

    def __iter__(self) -> Iterator[Event]:
        for number in range(len(self._bounds)):
            yield from self._batch(number)

    def __getitem__(self, index: Any) -> Any:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self[each] for each in chosen]
        return self._batch(chosen // _BATCH)[chosen % _BATCH]

    def _pack(self) -> None:
        fields = [(e.start, e.end, e.peak, e.score, e.details) for e in self._newest]
        packed = zlib.compress(json.dumps(fields, default=lambda scalar: scalar.item()).encode(), 1)
        with writing_scratch():
            self._file.seek(self._bounds[-1])
            self._file.write(packed)
            self._file.flush()
        self._bounds.append(self._file.tell())
        self._newest = []

    def _batch(self, number: int) -> list[Event]:
        if number == len(self._bounds) - 1:
            return self._newest
        if number != self._unpacked[0]:
            self._file.seek(self._bounds[number])
            packed = self._file.read(self._bounds[number + 1] - self._bounds[number])
            self._unpacked = number, [Event(*fields) for fields in json.loads(zlib.decompress(packed))]
        return self._unpacked[1]


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # a full disk has been reported already
        file.close()
