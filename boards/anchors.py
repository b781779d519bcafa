"""Fixes the block RAMs' sites before a placement.

nextpnr places logic around the spot where a RAM would best be, and then moves the RAM to a free site, on a
full chip often far away. A RAM's output nearly fills a clock, so that way is what misses timing.
"""

import json
from pathlib import Path

from ..hdl.tools.yowasp import run_tool

ANCHORED = "anchored.json"
_TRIAL = "trial.json"


def with_anchored_rams(tool: str, arguments: list[str], folder: Path, seed: int, cell_type: str) -> list[str]:
    """The arguments for a placement whose RAMs stay where a trial placement has put them."""
    at = arguments.index("--json") + 1
    output = next(n for n, argument in enumerate(arguments) if argument == "top.routed")
    unrouted = [*arguments[: output - 1], *arguments[output + 1 :], "--no-route", "--timing-allow-fail"]
    run_tool(tool, [*unrouted, "--seed", str(seed), "--write", _TRIAL, "-q"], folder)
    placed = _cells(json.loads((folder / _TRIAL).read_bytes()))
    (folder / _TRIAL).unlink()

    netlist = json.loads((folder / arguments[at]).read_bytes())
    for name, cell in _cells(netlist).items():
        if name in placed and placed[name]["type"] == cell_type:
            cell["attributes"]["BEL"] = placed[name]["attributes"]["NEXTPNR_BEL"]
    (folder / ANCHORED).write_text(json.dumps(netlist), encoding="utf-8")
    return [*arguments[:at], ANCHORED, *arguments[at + 1 :]]


def _cells(netlist: dict) -> dict[str, dict]:
    return {name: cell for module in netlist["modules"].values() for name, cell in module["cells"].items()}
