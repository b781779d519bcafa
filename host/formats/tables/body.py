"""Cuts a table's text into its first lines, its data, and whatever trails the data."""

import re
from collections.abc import Iterator
from itertools import chain

from ..reading import limits
from ..reading.missing import counted
from ..reading.source import Source
from .layout import STARTS_WITH_NUMBER, Layout, is_blank
from .separators import COMMENT, Kind, kind_of, split
from .text import text_blocks

_LONGEST_FOOTER = 50
_PIPE_PATIENCE = 0.5
"""Seconds to wait for more of a pipe's first lines, once there are enough to go by."""


def first_lines(source: Source) -> tuple[list[str], Iterator[bytes]]:
    """Enough lines to find the layout, and then all the text, these lines included."""
    blocks, seen, lines, size, rows = text_blocks(source), [], [], 0, 0.0
    for block in blocks:
        seen.append(block)
        room = limits.HEADER_BYTES - size
        more = block[: block.find(b"\n", room) + 1 or None].decode().removesuffix("\n").split("\n")
        lines += more
        size += len(block)
        rows += sum(1 if STARTS_WITH_NUMBER.match(line) else 1 / 8 for line in more[:1000])
        if size >= limits.HEADER_BYTES:
            break
        if source.size is None and (rows >= 1000 or (rows >= 6 and not source.ready(_PIPE_PATIENCE))):
            break
    return lines, chain(seen, blocks)


def data_blocks(blocks: Iterator[bytes], layout: Layout, warnings: list[str]) -> Iterator[tuple[bytes, int]]:
    """Lines of data, with the number of the first. Other lines wait, in case they end the file."""
    held, line, previous = b"", 1, b""
    for block in blocks:
        if line <= layout.skipped:
            *skipped, block = block.split(b"\n", layout.skipped + 1 - line)
            line += len(skipped)
        block = held + block
        end = _end_of_data(block, layout)
        if end == len(block) > 0 and not block.endswith(b"\n"):
            start = block.rfind(b"\n") + 1
            closes_a_quote = block.count(b'"', 0, start) % 2 == block.count(b'"', start) % 2 == 1
            before = (previous + block[:start])[-4096:].decode(errors="replace")
            if not closes_a_quote and _is_cut_off(before, block[start:].decode(), layout):
                warnings.append("the last line is cut off; the table is read up to there")
                block, end = block[:start], start
        block, held = block[:end], block[end:]
        if block:
            yield block, line
            line, previous = line + block.count(b"\n"), block[-4096:]
    footer = [
        text for text in held.decode().split("\n") if not is_blank(text) and not re.match(COMMENT, text)
    ]
    if footer:
        warnings.append(f"left out {counted(len(footer), 'line')} below the data, from {footer[0][:40]!r}")


def _end_of_data(block: bytes, layout: Layout) -> int:
    """Where the last row of data ends, short of any cell whose quote is still open."""
    end = len(block)
    if b'"' in block and block.count(b'"') % 2:
        opened = block.rfind(b"\n", 0, block.rfind(b'"')) + 1
        if block.count(b"\n", opened) < _LONGEST_FOOTER and block.count(b'"', 0, opened) % 2 == 0:
            tail = block[opened:].decode().split("\n")
            if not any(map(layout.is_data, tail[1:])) and re.search(r'(^|[,;\t|])"[^"]*$', tail[0]):
                end = opened
    for _ in range(_LONGEST_FOOTER):
        if not end:
            return 0
        start = block.rfind(b"\n", 0, end - 1) + 1
        if _may_be_data(block[start:end].decode().rstrip("\n"), layout):
            return end
        end = start
    return len(block)


def _may_be_data(line: str, layout: Layout) -> bool:
    if is_blank(line) or re.match(COMMENT, line):
        return False
    cells = zip(split(line, layout.separator), layout.kinds, strict=False)
    found = [(kind_of(cell), kind) for cell, kind in cells if kind.is_value]
    stamped = all(cell is not Kind.EMPTY for cell, kind in found if kind is Kind.STAMP)
    return line.count('"') % 2 == 1 or (
        bool(found) and stamped and all(cell is not Kind.TEXT for cell, _ in found)
    )


def _is_cut_off(before: str, last: str, layout: Layout) -> bool:
    """Whether a last line with no end is shorter than the rows before it, which are all spelt alike."""
    rows = [split(line, layout.separator) for line in before.split("\n")[1:] if not is_blank(line)]
    cells = split(last, layout.separator)
    if not rows or last.count('"') % 2:
        return bool(rows)
    if len(cells) < min(len(row) - (row[-1] == "") for row in rows):
        return True
    column = len(cells) - 1

    def ending(cell: str) -> str:
        return re.sub(r"[-+\d]", "0", re.sub(r"^[-+]?\d*", "", cell))

    endings = {ending(row[column]) for row in rows if column < len(row)}
    return (
        len(rows) >= 8
        and len(endings) == 1
        and bool(cells[-1])
        and len(ending(cells[-1])) < len(endings.pop())
    )
