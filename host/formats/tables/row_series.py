"""Tables with a series in each row, as MATLAB and NumPy save a row vector."""

import re
from collections.abc import Iterator
from itertools import islice, zip_longest

from ..reading import limits
from ..reading.source import Source
from .text import encoding_of

_NUMBERS = r'(?:[-+.,;\deEij()" \t]|nan|NaN)'
_START = re.compile(
    rf"(?:(?:[#%].*|[^\n\d]*)\r?\n){{0,8}}(?P<row>(?P<name>[^\W\d][^,;\t\n]{{0,60}}[,;\t])?{_NUMBERS}{{60,}})"
)
_HEAD_BYTES = 1 << 14
_SHORTEST_SERIES = 32
_MOST_ROWS = 4
"""More rows than this are a table with too many channels."""


def turn_rows(source: Source) -> bool:
    """Stand one long row of numbers in a column; likewise a few that are too long to be channels."""
    head = source.head(_HEAD_BYTES, least=4)
    text = head.decode(encoding := encoding_of(head), "replace").lstrip("\ufeff")
    if not (start := _START.match(text)) or len(_cells(start["row"], _SHORTEST_SERIES)) < _SHORTEST_SERIES:
        return False
    if text[start.end() :].strip():  # another row starts so soon that the rows are samples
        return False
    if len(_cells(text[: start.start("row")], _SHORTEST_SERIES)) == _SHORTEST_SERIES:  # names for each cell
        return False
    if source.size is None:
        if len(head) < _HEAD_BYTES and "\n" in text[start.end() :]:  # the next row may be on its way
            return False
        source.spool()
    if (source.size or 0) > limits.EXPANDED_BYTES or _has_many_lines(source):
        return False
    whole = source.head(source.size or 0).decode(encoding, "replace").lstrip("\ufeff")
    rows = [row for row in re.split(r"[\r\n]+", whole[start.start("row") :]) if row.strip()]
    could_be_channels = len(_cells(rows[0], limits.CHANNELS + 3)) <= limits.CHANNELS + 2
    if len(rows) > _MOST_ROWS or (len(rows) > 1 and could_be_channels):
        return False
    source.spool(_columns(rows))
    return True


def _has_many_lines(source: Source) -> bool:
    return sum(block.count(b"\n") for block in source.stream()) > 8 + _MOST_ROWS


def _each_cell(row: str) -> Iterator[str]:
    mark = next((mark for mark in ";\t," if mark in row), None)
    pattern = rf"([^{mark}]*)(?:{mark}|$)" if mark else r"(\S+)"
    return (cell[1].strip() or "nan" for cell in re.finditer(pattern, row.strip().rstrip(",;")) if cell[0])


def _cells(row: str, most: int) -> list[str]:
    return list(islice(_each_cell(row), most))


def _columns(rows: list[str]) -> Iterator[bytes]:
    lines = map("\t".join, zip_longest(*map(_each_cell, rows), fillvalue=""))
    while batch := list(islice(lines, 1 << 16)):
        yield ("\n".join(batch) + "\n").encode()
