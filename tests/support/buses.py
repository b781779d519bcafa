"""Generated logic lines in a logic analyzer's files."""

from kltrig.golden.signals.buses import SPI_LINES
from kltrig.host.formats.traces.writer import open_trace


def saved_lines(path, words, names=SPI_LINES, rate=1e6):
    """A sigrok session or a VCD, by the suffix."""
    with open_trace(path, rate, names) as trace:
        trace.write(**{name: words >> bit & 1 for bit, name in enumerate(names)})
    return path


def one_event_each(events, faults, reach):
    return len(events) == len(faults) and all(
        0 <= event.start - fault <= reach for event, fault in zip(events, faults, strict=True)
    )
