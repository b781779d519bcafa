"""Results go to standard output; progress and warnings go to standard error."""

import json
import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice, zip_longest
from typing import Any

import rich.progress
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.file_proxy import FileProxy
from rich.live import Live
from rich.table import Table

from ...golden.progress import Progress
from ..output import printable

_PLAIN_STATUS_SECONDS = 10.0
_AT_A_TIME = 1000
_MOST_FOLDED_ROWS = 200
_GAP = "   "
# Markup and emoji codes are off, so that a name from a user's file stays text.
_results = Console(markup=False, emoji=False, highlight=False)
_messages = Console(markup=False, emoji=False, highlight=False, stderr=True)


def _for_results() -> Console:
    """While a bar shares the terminal, only its own console can print above it."""
    return _messages if isinstance(sys.stdout, FileProxy) else _results


def say(text: str = "") -> None:
    _say_lines([printable(text)])


def _say_lines(lines: Iterable[str]) -> None:
    """Rich would take far longer over a line than the scan did over its event."""
    lines = iter(lines)
    while some := list(islice(lines, _AT_A_TIME)):
        if _for_results() is _results:
            print("\n".join(some), flush=True)
        else:
            _messages.out("\n".join(some))


def say_json(result: dict[str, Any]) -> None:
    """A value that is an iterator becomes a list, of which only a little is in memory at a time."""
    pieces = _json_pieces(result)
    if _for_results() is _results:
        for piece in pieces:
            print(piece, end="")
        print(flush=True)
    else:
        say("".join(pieces))


def _json_pieces(result: dict[str, Any]) -> Iterator[str]:
    dumps = partial(json.dumps, allow_nan=False)
    texts = {key: value if isinstance(value, Iterator) else dumps(value) for key, value in result.items()}
    yield "{"
    for number, (key, text) in enumerate(texts.items()):
        yield f"{', ' if number else ''}{dumps(key)}: "
        if isinstance(text, str):
            yield text
            continue
        yield "["
        comma = ""
        while some := list(islice(text, _AT_A_TIME)):
            yield comma + dumps(some)[1:-1]
            comma = ", "
        yield "]"
    yield "}"


def say_table(headings: Iterable[str], rows: Iterable[Iterable[object]], right: Iterable[str] = ()) -> None:
    """Print a table; the columns named in `right` are aligned right."""
    headings, right = list(headings), set(right)
    cells = [tuple(map(printable, row)) for row in (headings, *rows)]
    # A pipe has no width, and a folded row is of no use to a script.
    if not _results.is_terminal or len(cells) > _MOST_FOLDED_ROWS:
        _say_lines(_plain_table(cells, [heading in right for heading in headings]))
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for heading in headings:
        table.add_column(printable(heading), justify="right" if heading in right else "left", overflow="fold")
    for row in cells[1:]:
        table.add_row(*row)
    _for_results().print(table)


def _plain_table(rows: list[tuple[str, ...]], is_right: list[bool]) -> Iterator[str]:
    widths = [max(map(_width, column)) for column in zip_longest(*rows, fillvalue="")]
    for number, row in enumerate(rows):
        padded = (
            (cell.rjust if right else cell.ljust)(width + len(cell) - _width(cell))
            for cell, width, right in zip(row, widths, is_right, strict=False)
        )
        yield _GAP.join(padded).rstrip()
        if not number:
            rule = "─" if _results.encoding.startswith("utf") else "-"
            yield rule * (sum(widths) + len(_GAP) * (len(widths) - 1))


def _width(cell: str) -> int:
    return len(cell) if cell.isascii() else cell_len(cell)


def tell(text: str, style: str | None = None) -> None:
    """Print on standard error."""
    for line in text.split("\n"):
        _messages.print(printable(line), style=style, soft_wrap=True)


def warn(*texts: str) -> None:
    for text in texts:
        tell(f"warning: {text}", "yellow")


def complain(error: object) -> None:
    tell(f"error: {error}", "red")


@contextmanager
def progress() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere one line for each step."""
    columns = (
        rich.progress.SpinnerColumn(),
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
    )
    live = _messages.is_terminal
    bar = rich.progress.Progress(
        *columns, console=_messages, transient=True, disable=not live, redirect_stdout=_results.is_terminal
    )
    current: dict[str, rich.progress.TaskID] = {}

    def report(step: str, done: float | None) -> None:
        if step not in current:
            if current:
                bar.remove_task(current.popitem()[1])
            current[step] = bar.add_task(printable(step), total=None if done is None else 1)
            if not live:
                tell(f"{step} ...")
        if done is not None:
            bar.update(current[step], completed=done, total=1)

    if live:
        with bar:
            yield report
    else:
        yield report


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """A line at the foot of a terminal that is rewritten in place; elsewhere a line now and then."""
    if _messages.is_terminal:
        with Live(console=_messages, transient=True, redirect_stdout=_results.is_terminal) as line:
            yield line.update
        return
    shown_at = time.monotonic()

    def show(text: str) -> None:
        nonlocal shown_at
        if time.monotonic() > shown_at + _PLAIN_STATUS_SECONDS:
            shown_at = time.monotonic()
            tell(text)

    yield show


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


@contextmanager
def logged_warnings() -> Iterator[None]:
    """Shows what the layers below have logged, such as a cache that cannot be written."""
    logger, handler = logging.getLogger("kltrig"), _Warnings(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def shows_unicode() -> bool:
    return _messages.encoding.startswith("utf")
