"""The data of a WAV file, as it arrives through a pipe."""

import struct
from collections.abc import Iterator

from ..reading import limits
from ..reading.source import Source

USUAL_CHUNKS = (b"fmt ", b"data", b"LIST", b"auxi", b"kiwi", b"id3 ", b"JUNK", b"fact", b"cue ", b"bext")
_OTHER_CHUNKS = (b"PEAK", b"iXML", b"smpl", b"inst", b"ID3 ", b"_PMX", b"cart", b"PAD ", b"FLLR")
_OPEN_ENDED = 0x7FFF0000
"""A live recorder cannot know its length, and writes 0 or a size from here up."""


class _Stream:
    def __init__(self, source: Source) -> None:
        self._blocks, self._held = source.stream(), b""

    def peek(self, count: int) -> bytes:
        while len(self._held) < count and (block := next(self._blocks, b"")):
            self._held += block
        return self._held[:count]

    def take(self, count: int) -> Iterator[bytes]:
        while count and self.peek(1):
            block, self._held = self._held[:count], self._held[count:]
            count -= len(block)
            yield block

    def skip(self, count: int) -> None:
        for _ in self.take(count):
            pass


def arriving_data(
    source: Source, order: str, small: dict[bytes, bytes], warnings: list[str]
) -> Iterator[bytes]:
    """The first block is empty, and comes once `small` holds the chunks that precede the data."""
    stream, has_begun = _Stream(source), False
    stream.skip(12)
    while len(header := b"".join(stream.take(8))) == 8:
        name, size = struct.unpack(order + "4sI", header)
        if name == b"data":
            yield b""
            yield from _data(stream, size, has_begun, warnings)
            has_begun = True
        elif name in (b"fmt ", b"auxi") and size <= limits.HEADER_BYTES:
            small.setdefault(name, b"".join(stream.take(size)))
        else:
            stream.skip(size)
        if size % 2 and stream.peek(1) == b"\0":
            stream.skip(1)


def _data(stream: _Stream, size: int, is_later: bool, warnings: list[str]) -> Iterator[bytes]:
    left = size
    for block in stream.take(size):
        left -= len(block)
        yield block
    is_open = not 0 < size < _OPEN_ENDED
    if left and not is_open:
        warnings.append(f"the file is cut off: {left:,} bytes of its data are missing")
    after = stream.peek(9)
    if is_later or len(after) < 8 or (not is_open and not any(after)):
        return
    if after[size % 2 * (after[0] == 0) :].startswith((*USUAL_CHUNKS, *_OTHER_CHUNKS, b"TAG", b"ID3")):
        return
    if not is_open:
        warnings.append(f"the header's size, {size:,} bytes, is too small; all that arrives is read")
    yield from stream.take(1 << 62)
