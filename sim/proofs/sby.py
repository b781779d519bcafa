"""Runs SymbiYosys on a design with assertions."""

import shutil
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ...golden.errors import CheckFailed, InputError
from ...hdl.tools.yowasp import prepare_tool, run_tool, search_path, tool_path

Mode = Literal["prove", "cover", "bmc"]

# With memories turned into registers the problem is plain bit vectors, which Z3 hands to its SAT solver.
_TASK = """\
[options]
mode {mode}
depth {depth}
expect pass,fail,unknown
vcd off
timeout 600

[engines]
smtbmc --unroll --nomem --nopresat z3 -- --logic QF_BV

[script]
read_rtlil design.il
setattr -unset keep w:*
prep -flatten -top top
{unused}
opt_clean -purge
memory_map
opt -fast

[files]
design.il
"""


class Verdict(NamedTuple):
    status: str
    """PASS; FAIL, with a trace from power-up; or UNKNOWN, where only the induction step failed."""
    log: str


class Provable(ABC):
    """The three runs of one set of `statements` about a `core`."""

    statements: Any
    core: str
    induction_depth: int
    search_depth: int

    @property
    def name(self) -> str:
        return f"{self.statements.__name__}-{self.core}"

    def prove(self, folder: Path) -> Verdict:
        """Passes if the claims hold in every clock, for ever."""
        return self._run("prove", self.induction_depth, folder)

    def cover(self, folder: Path) -> Verdict:
        """Passes if the cases that the claims are about can be reached."""
        return self._run("cover", self.search_depth, folder)

    def refute(self, folder: Path) -> Verdict:
        """Fails if some input breaks one of the claims themselves, lemmas aside."""
        return self._run("bmc", self.search_depth, folder)

    @abstractmethod
    def _run(self, mode: Mode, depth: int, folder: Path) -> Verdict: ...


def run_sby(rtlil: str, mode: Mode, depth: int, folder: Path) -> Verdict:
    """`prove` holds for all time; `cover` and `bmc` search the first `depth` clocks."""
    if shutil.which("z3", path=search_path()) is None:
        raise InputError("the solver z3 is not installed; run: pip install z3-solver")
    unused = "chformal -assert -remove" if mode == "cover" else "chformal -cover -remove"
    (folder / "design.il").write_text(rtlil, encoding="utf-8")
    (folder / f"{mode}.sby").write_text(_TASK.format(mode=mode, depth=depth, unused=unused), encoding="utf-8")
    tools = ["--yosys", prepare_tool("yosys")]
    tools += ["--smtbmc", tool_path("yosys-smtbmc"), "--witness", tool_path("yosys-witness")]
    log = run_tool("sby", [*tools, "-f", f"{mode}.sby"], folder).stdout
    status = (folder / mode / "status").read_text(encoding="utf-8").split()[0]
    if status not in ("PASS", "FAIL", "UNKNOWN"):
        raise CheckFailed(f"SymbiYosys ended with {status}:\n{log}")
    return Verdict(status, log)
