"""Seeded one-bit faults from Yosys's `mutate`, all in one netlist behind a selector."""

import random
import re
from dataclasses import dataclass

from amaranth import Signal

from ...hdl.core import Core
from ...hdl.tools.yowasp import run_yosys
from ..backends.cxxrtl import CxxrtlSimulator
from ..backends.simulator import PORT
from ..bench import core_ports

# Optimised first, so that no fault is spent on logic that synthesis would drop. `autoname`
# names each cell after a signal near it.
_PREPARE = """
read_rtlil design.il
hierarchy -top top
setattr -unset keep
proc
flatten
opt -full
wreduce
opt -full -purge
autoname
write_rtlil plain.il
"""
# CXXRTL cannot switch a fault in a clock, in a memory's first contents or in the kind of a read port.
_LIST = """
read_rtlil plain.il
mutate -list {count} -seed {seed} -o list.ys t:$meminit* t:$memrd* %u %n
"""
_MODES = {
    "inv": "inverted",
    "const0": "stuck at 0",
    "const1": "stuck at 1",
    "cnot0": "inverted while bit {ctrlbit} is 0",
    "cnot1": "inverted while bit {ctrlbit} is 1",
}


@dataclass(frozen=True)
class Mutant:
    number: int
    command: str
    """The Yosys command that makes it."""

    def __str__(self) -> str:
        option = _options(self.command)
        fault = _MODES[option["mode"]].format_map(option)
        cell = option["cell"].removeprefix("component.").removeprefix("pipeline.")
        return f"{cell}, {option['port']}[{option['portbit']}] {fault}"


class MutantSimulator(CxxrtlSimulator):
    """A core with `count` faults that are switched on one at a time, so one compilation serves all."""

    def __init__(self, core: Core, count: int, seed: int) -> None:
        self._count, self._seed = count, seed
        self._has_constant_bits = core.kind.name == "mask"
        inputs, outputs = core_ports(core)
        super().__init__(core, {**inputs, "mutant": Signal(32)}, outputs)
        self._cfg = {f"cfg_{name}": value for name, value in core.settings.core_values().items()}

    def select(self, mutant: Mutant | None) -> None:
        """Powers up afresh, with that fault or with none."""
        self.close()
        self._power_up()
        # `mutate` loses the first value of a register whose output it touches, even while the fault is off.
        self.run(1, rst=1, load=1, mutant=mutant.number if mutant else 0, **self._cfg)

    def _netlist(self, text: str) -> str:
        if self._has_constant_bits:  # Yosys finds their first values in conflict; CXXRTL starts at 0 anyway
            text = re.sub(r"attribute \\init \d+'0+\n", "\n", text)
        plain = run_yosys(_PREPARE, {"design.il": text}, "plain.il")
        listing = _LIST.format(count=4 * self._count, seed=self._seed)
        commands = run_yosys(listing, {"plain.il": plain}, "list.ys").splitlines()
        fit = [command for command in commands if _options(command)["port"] != "CLK"]
        random.Random(self._seed).shuffle(fit)
        self.mutants = [Mutant(number, command) for number, command in enumerate(fit[: self._count], start=1)]

        selector = f"{self._harness.inputs[-1].name} {PORT.width}"
        steps = [f"{mutant.command} -ctrl {selector} {mutant.number}" for mutant in self.mutants]
        script = "\n".join(["read_rtlil plain.il", *steps, "write_rtlil mutated.il"])
        return run_yosys(script, {"plain.il": plain}, "mutated.il")


def _options(command: str) -> dict[str, str]:
    return dict(re.findall(r" -(\w+) (\S+)", command))
