"""Edits to the RTLIL that Amaranth writes."""

import re

_BLANK_MEMORY = re.compile(
    r"^ *cell \$meminit_v2 .*\n"
    r"(?: *parameter .*\n| *connect \\(?:ADDR|EN) .*\n| *connect \\DATA \d+'0+\n)* *end\n",
    re.MULTILINE,
)


def without_blank_contents(rtlil: str) -> str:
    """Leaves the initial contents of RAMs open, where Amaranth fills them with zeros. ROMs keep theirs."""
    return _BLANK_MEMORY.sub("", rtlil)
