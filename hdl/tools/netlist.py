"""A component as a flat netlist, in which every driver has a name and belongs to a block."""

import inspect
import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from amaranth import Fragment, Value
from amaranth.back import rtlil
from amaranth.lib import wiring

from ...golden.progress import Progress, no_progress
from .keywords import KEYWORDS
from .yowasp import run_yosys

Bits = tuple[int | str, ...]
"""From the lowest: numbers are nets, and "0", "1" and "x" are constants."""

# Registers and their multiplexers are left as they are, so the result still has the source's shape.
_FOLD_CONSTANTS = "opt_expr -keepdc; opt_clean; opt_dff -nodffe -nosdff; opt_clean; wreduce -keepdc"
_SCRIPT = f"""
read_rtlil in.il
proc -norom
flatten
{_FOLD_CONSTANTS}
opt_merge t:$dff t:$mux t:$mem* %u %u %n
opt_muxtree
{_FOLD_CONSTANTS}
{_FOLD_CONSTANTS}
opt_expr -keepdc
memory_collect
opt_clean
write_json out.json
"""


@dataclass(eq=False)
class Cell:
    kind: str
    block: str
    parameters: dict[str, Any]
    attributes: dict[str, str]
    ports: dict[str, Bits]

    def number(self, parameter: str) -> int:
        return int(self.parameters.get(parameter, "0").replace("x", "0") or "0", 2)


@dataclass(eq=False)
class Net:
    """What one cell or input drives. `name` stays empty for a value that the source did not name."""

    bits: Bits
    block: str
    cell: Cell | None
    name: str = ""
    attributes: dict[str, str] = field(default_factory=dict)


class Netlist:
    def __init__(self, component: wiring.Component, progress: Progress = no_progress) -> None:
        fragment = Fragment.get(component, None)
        self.blocks = dict(_describe(fragment, ""))
        self._prefixes = {block: _shortest_tail(block, self.blocks) for block in self.blocks}
        signals = [Value.cast(value) for *_, value in component.signature.flatten(component)]
        source = rtlil.convert(fragment, name="top", ports=signals, emit_src=False)
        module = json.loads(run_yosys(_SCRIPT, {"in.il": source}, "out.json", progress))["modules"]["top"]

        order = ["clk", "rst", *(signal.name for signal in signals)]
        ports = sorted(module["ports"].items(), key=lambda port: order.index(port[0]))
        self.ports = {name: (port["direction"], tuple(port["bits"])) for name, port in ports}
        self._taken = {*KEYWORDS, *self.ports}
        self._counts: Counter[str] = Counter()
        self._labels: dict[int | str, list[tuple[str, str, Bits, dict[str, str]]]] = defaultdict(list)
        self._starts: dict[int | str, str] = {}
        for path, wire in module["netnames"].items():
            self._learn(path, tuple(wire["bits"]), wire["attributes"])

        cells = sorted(module["cells"].items(), key=lambda item: _natural(item[0]))
        self.cells = [self._cell(path, cell) for path, cell in cells if cell["type"] != "$scopeinfo"]
        self.nets = [Net(bits, "", None, name) for name, (way, bits) in self.ports.items() if way == "input"]
        self.nets += [self._net(cell, bits) for cell in self.cells for bits in _outputs(cell)]
        self.owner = {bit: (net, index) for net in self.nets for index, bit in enumerate(net.bits)}

    def initial(self, bits: Bits) -> Bits:
        return tuple(self._starts.get(bit, "0") for bit in bits)

    def label(self, bits: Bits, block: str) -> str:
        """The source's name for exactly these bits, if it has one, as a new identifier."""
        return self._choose((label for label in self._labels[bits[0]] if label[2] == bits), block)

    def unique(self, block: str, name: str) -> str:
        stem = re.sub(r"\W+|_{2,}", "_", f"{self._prefixes[block]}.{name}", flags=re.ASCII).strip("_")
        stem = stem if stem[:1].isalpha() else f"n{stem}"
        candidates = (stem if n == 1 else f"{stem}_{n}" for n in range(1, len(self._taken) + 2))
        chosen = next(candidate for candidate in candidates if candidate not in self._taken)
        self._taken.add(chosen)
        return chosen

    def numbered(self, block: str, stem: str) -> str:
        self._counts[block + stem] += 1
        return self.unique(block, f"{stem}{self._counts[block + stem]}")

    def _block_of(self, path: str) -> tuple[str, str]:
        block = max((b for b in self.blocks if not b or path.startswith(b + ".")), key=len)
        return block, path[len(block) :].lstrip(".")

    def _learn(self, path: str, bits: Bits, attributes: dict[str, str]) -> None:
        for bit, level in zip(bits, attributes.get("init", "")[::-1], strict=False):
            if level != "x":
                self._starts[bit] = level
        block, name = self._block_of(path)
        for bit in set(bits):
            self._labels[bit].append((block, "" if path[0] == "$" else name, bits, attributes))

    def _choose(self, labels: Iterable[tuple[str, str, Bits, Any]], block: str) -> str:
        named = [
            (where, re.sub(r"\$\d+", "", name), len(bits))
            for where, name, bits, _ in labels
            if name and not name.startswith(("$", "port$"))
        ]
        if not named:
            return ""

        def rank(candidate: tuple[str, str, int]) -> tuple[Any, ...]:
            where, name, width = candidate
            return where != block, width, -len(where), name in self.ports or "__" in name, len(name)

        where, name, _ = min(named, key=rank)
        return self.unique(where, name)

    def _cell(self, path: str, cell: dict[str, Any]) -> Cell:
        block, name = self._block_of(path.removeprefix("$flatten").replace("\\", ""))
        ports = {port: tuple(bits) for port, bits in cell["connections"].items()}
        if cell["type"] == "$mem_v2":
            cell["parameters"]["MEMID"] = self.unique(block, re.sub(r"U?\$\d+", "", name) or "memory")
        return Cell(cell["type"], block, cell["parameters"], cell["attributes"], ports)

    def _net(self, cell: Cell, bits: Bits) -> Net:
        around = [label for label in self._labels[bits[0]] if set(bits) <= set(label[2])]
        if cell.kind not in ("$dff", "$mem_v2"):
            around = [label for label in around if label[2][: len(bits)] == bits and label[0] == cell.block]
        kept = any("keep" in attributes for *_, attributes in around)
        return Net(bits, cell.block, cell, self._choose(around, cell.block), {"keep": "1"} if kept else {})


def _outputs(cell: Cell) -> list[Bits]:
    if cell.kind == "$mem_v2":
        return pieces(cell.ports["RD_DATA"], cell.number("RD_PORTS"))
    return [cell.ports["Q" if cell.kind == "$dff" else "Y"]]


def pieces(bits: Bits, count: int) -> list[Bits]:
    return [bits[len(bits) // count * n : len(bits) // count * (n + 1)] for n in range(count)]


def _shortest_tail(block: str, blocks: Iterable[str]) -> str:
    """The end of a block's path that no other block's path has."""
    parts, others = block.split("."), [f".{other}" for other in blocks if other != block]
    tails = (".".join(parts[start:]) for start in reversed(range(len(parts))))
    return next((tail for tail in tails if not any(other.endswith(f".{tail}") for other in others)), block)


def _natural(text: str) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", text)]


def _describe(fragment: Fragment, path: str) -> Iterator[tuple[str, str]]:
    """Each block's path, with its class and the first paragraph of that class's docstring."""
    origins = [o for o in fragment.origins or () if type(o).__module__.split(".")[0] != "amaranth"]
    summary = inspect.cleandoc(type(origins[0]).__doc__ or "").split("\n\n")[0] if origins else ""
    yield path, f"{type(origins[0]).__name__}. {' '.join(summary.split())}" if origins else ""
    for child, name, _ in fragment.subfragments:
        if name and type(child) is Fragment:
            yield from _describe(child, f"{path}.{name}".lstrip("."))
