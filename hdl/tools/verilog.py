"""Writes a component as Verilog that a person can read.

Yosys's own writer gives one numbered wire for each operator. This one takes Yosys's netlist, folds such
wires back into expressions and `if` statements, and keeps the source's names and blocks.
"""

import re
import textwrap
from collections import defaultdict
from dataclasses import dataclass, field

from amaranth.lib import wiring

from ...golden.progress import Progress, no_progress
from .expressions import Expressions, constant
from .memories import MemoryWriter
from .netlist import Net, Netlist
from .statements import Statement, assignments, indented, lines_of

WIDTH = 110


@dataclass
class _Section:
    declarations: dict[str, str] = field(default_factory=dict)
    logic: list[str] = field(default_factory=list)
    tables: list[str] = field(default_factory=list)


def to_verilog(component: wiring.Component, name: str, progress: Progress = no_progress) -> str:
    """Verilog-2005 that is valid SystemVerilog too. The component has one clock, and uses its rising edge."""
    netlist = Netlist(component, progress)
    sections, outputs = _sections(netlist)
    ports = [f"{way:6} wire {_size(len(bits))}{port}" for port, (way, bits) in netlist.ports.items()]

    # A signal is declared in its own section, unless an earlier one reads it.
    shared, body, tables, seen = [], [], [], set[str]()
    for block, section in sections.items():
        shared += [line for signal, line in section.declarations.items() if signal in seen]
        own = [line for signal, line in section.declarations.items() if signal not in seen]
        seen.update(re.findall(r"\w+", " ".join(section.logic)))
        body += ["", *_heading(block or name, netlist.blocks[block]), *own, "", *section.logic]
        tables += section.tables
    if shared:
        body = [
            "",
            *_heading("Between blocks", "Signals that are read before the block that drives them."),
            *shared,
            *body,
        ]
    body += ["", *_heading("Outputs", ""), *outputs]
    if tables:
        body += ["", *_heading("What the memories hold at the start", ""), *tables]
    lines = [f"module {name} (", *indented([f"{port}," for port in ports[:-1]] + ports[-1:]), ");"]
    return "\n".join([*lines, *map(_wrapped, indented(body)), "endmodule", ""])


def _sections(netlist: Netlist) -> tuple[dict[str, _Section], list[str]]:
    registers = [(net, net.cell) for net in netlist.nets if net.cell and net.cell.kind == "$dff"]
    memories = {cell: MemoryWriter(cell) for cell in netlist.cells if cell.kind == "$mem_v2"}
    driven = {port: bits for port, (way, bits) in netlist.ports.items() if way == "output"}
    roots = [*driven.values(), *(cell.ports["D"] for _, cell in registers)]
    expressions = Expressions(
        netlist, roots + [bits for memory in memories.values() for bits in memory.roots()]
    )
    sections = {block: _Section() for block in netlist.blocks}

    clocked: dict[tuple[str, str], list[Statement]] = defaultdict(list)
    for net, cell in registers:
        if not cell.number("CLK_POLARITY"):
            raise NotImplementedError("a register on a falling edge")
        sections[net.block].declarations[net.name] = _declared(
            net, "reg ", constant(netlist.initial(net.bits))
        )
        clocked[net.block, expressions.text(cell.ports["CLK"])] += assignments(
            expressions, net, cell.ports["D"]
        )
    for (block, clock), statements in (item for item in clocked.items() if item[1]):
        sections[block].logic += [f"always @(posedge {clock}) begin", *indented(lines_of(statements)), "end"]

    for cell, memory in memories.items():
        section = sections[cell.block]
        declared = f"reg  {_size(memory.width)}{memory.name} [0:{memory.depth - 1}];"
        section.declarations[memory.name] = _attributes(cell.attributes) + declared
        for net in (net for net in netlist.nets if net.cell is cell):
            section.declarations[net.name] = _declared(net, "reg " if memory.registered(net) else "wire")
        section.logic += memory.logic(expressions)
        section.tables += memory.contents(netlist)

    outputs = [f"assign {port} = {expressions.text(bits)};" for port, bits in driven.items()]
    for net in expressions.wires:
        sections[net.block].declarations[net.name] = _declared(net, "wire")
    for net, text in reversed(expressions.wires.items()):
        sections[net.block].logic.insert(0, f"assign {net.name} = {text};")
    return {block: section for block, section in sections.items() if section.declarations}, outputs


def _size(width: int) -> str:
    return f"{f'[{width - 1}:0]' if width > 1 else '':7} "


def _attributes(attributes: dict[str, str]) -> str:
    kept = {key: value for key, value in attributes.items() if key not in ("src", "hdlname")}
    texts = (key if set(value) <= {"0", "1"} else f'{key} = "{value}"' for key, value in kept.items())
    return "".join(f"(* {text} *) " for text in texts)


def _declared(net: Net, kind: str, initial: str = "") -> str:
    first = f" = {initial}" if initial else ""
    return f"{_attributes(net.attributes)}{kind} {_size(len(net.bits))}{net.name}{first};"


def _heading(title: str, text: str) -> list[str]:
    return [
        f"// ---- {title} ".ljust(WIDTH - 4, "-"),
        *(f"// {line}" for line in textwrap.wrap(text, WIDTH - 7)),
    ]


def _wrapped(line: str) -> str:
    if len(line) <= WIDTH:
        return line
    indent = " " * (len(line) - len(line.lstrip()) + 8)
    return textwrap.fill(
        line, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
