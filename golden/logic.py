"""Logic lines as one word: line n is bit n, so a word is a pattern of the lines and no level."""

PINS = 4
"""Those of a board's `logic` source: enough for SPI, and every core has a bin for each pattern."""
MOST_LINES = 8
"""In a recording, where only the number of bins sets a limit."""


def patterns_of(lines: int) -> int:
    """Fewer lines than a board has are judged as that board judges them, so that the scores agree."""
    return 1 << max(lines, PINS)
