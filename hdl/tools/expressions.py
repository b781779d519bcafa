"""Spells bits of a netlist as Verilog expressions."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from .netlist import Bits, Net, Netlist
from .operators import form_of

_LONGEST_OPERAND = 90
_LONGEST_REPEATED = 70
_ASSOCIATIVE = ("{} & {}", "{} | {}", "{} ^ {}", "{} + {}")


class Run(NamedTuple):
    """A constant where `net` is None; otherwise neighbouring bits of it, or one bit repeated."""

    net: Net | None
    start: int
    bits: Bits

    @property
    def repeats(self) -> bool:
        return len(self.bits) > 1 and self.bits[0] == self.bits[1]


def constant(bits: Bits) -> str:
    value = sum(1 << n for n, bit in enumerate(bits) if bit == "1")
    if len(bits) == 1:
        return f"1'b{value}"
    return f"{len(bits)}'d{value}" if len(bits) <= 32 else f"{len(bits)}'h{value:x}"


def sliced(net: Net, start: int, width: int) -> str:
    if width == len(net.bits):
        return net.name
    return f"{net.name}[{start}]" if width == 1 else f"{net.name}[{start + width - 1}:{start}]"


class Expressions:
    """An unnamed value that is used once, or is a short condition, is written in place. Others are `wires`.

    `roots` are all the bits that registers, memories and outputs will ask for.
    """

    def __init__(self, netlist: Netlist, roots: Iterable[Bits]) -> None:
        self.netlist = netlist
        self.wires: dict[Net, str] = {}
        self._aliases: dict[Bits, str] = {}
        self.forms = {net: form_of(net.cell) for net in netlist.nets if net.cell and "Y" in net.cell.ports}
        self._texts: dict[Net, str] = {}
        self._uses: Counter[Net | None] = Counter()
        pinned = set()
        operands = [(bits, form.alone) for form in self.forms.values() for bits in form.operands]
        for bits, needs_name in [*operands, *((bits, False) for bits in roots)]:
            for run in self.runs(bits):
                self._uses[run.net] += 1
                if run.net and (needs_name or run.bits != run.net.bits):
                    pinned.add(run.net)
        self._folded = {
            net
            for net, form in self.forms.items()
            if not (net.name or form.alone or net in pinned)
            and (self._uses[net] == 1 or (len(net.bits) == 1 and "?" not in form.template))
        }
        for net in netlist.nets:
            if net not in self.forms and not net.name:
                net.name = netlist.numbered(net.block, "r")

    def runs(self, bits: Bits) -> list[Run]:
        runs: list[Run] = []
        for bit in bits:
            net, index = self.netlist.owner.get(bit, (None, 0))
            last = runs[-1] if runs else None
            if last and last.net is net:
                continues = index == last.start + len(last.bits) and not last.repeats
                if net is None or continues or set(last.bits) == {bit}:
                    runs[-1] = last._replace(bits=(*last.bits, bit))
                    continue
            runs.append(Run(net, index, (bit,)))
        return runs

    def folded(self, bits: Bits) -> Net | None:
        """The net that is exactly `bits`, if it is to be written in place."""
        net = self.netlist.owner.get(bits[0], (None, 0))[0]
        return net if net is not None and net in self._folded and net.bits == bits else None

    def text(self, bits: Bits) -> str:
        if net := self.folded(bits):
            return self._operation(net)
        parts = [self._run(run) for run in reversed(self.runs(bits))]
        return parts[0] if len(parts) == 1 else "{" + ", ".join(parts) + "}"

    def _operation(self, net: Net) -> str:
        if net not in self._texts:
            text = self._spell(net)
            too_long_to_repeat = net in self._folded and self._uses[net] > 1 and len(text) > _LONGEST_REPEATED
            self._texts[net] = self._define(net, text) if too_long_to_repeat else text
        return self._texts[net]

    def _spell(self, net: Net) -> str:
        template, operands, _ = self.forms[net]
        texts = []
        for place, bits in enumerate(operands):
            inner = self.folded(bits)
            chained = template in _ASSOCIATIVE or ("?" in template and place == len(operands) - 1)
            if inner is None:
                texts.append(self.text(bits))
            elif chained and self.forms[inner].template == template:
                texts.append(self._operation(inner))
            else:
                texts.append(self._operand(inner, after_operator=len(operands) == 1))
        return template.format(*texts)

    def _operand(self, net: Net, after_operator: bool = False) -> str:
        text = self._operation(net)
        if len(text) > _LONGEST_OPERAND:
            return self._define(net, text)
        bare = text.isidentifier() or (re.fullmatch(r"~[\w\[\]:]+", text) and not after_operator)
        return text if bare else f"({text})"

    def _define(self, net: Net, text: str) -> str:
        net.name = net.name or self.netlist.numbered(net.block, "t")
        self.wires[net] = text
        return net.name

    def _run(self, run: Run) -> str:
        net = run.net
        if net is None:
            return constant(run.bits)
        if net in self._folded:
            return self._operand(net)
        if net in self.forms and net not in self.wires:
            self.wires[net] = ""  # bits of one word may feed each other
            net.name = net.name or self.netlist.numbered(net.block, "t")
            text = self._operation(net)
            del self.wires[net]
            self._define(net, text)
        if run.repeats:
            return f"{{{len(run.bits)}{{{sliced(net, run.start, 1)}}}}}"
        part = sliced(net, run.start, len(run.bits))
        if part != net.name and run.bits not in self._aliases:
            name = self.netlist.label(run.bits, net.block)
            self._aliases[run.bits] = (
                self._define(Net(run.bits, net.block, None, name), part) if name else part
            )
        return self._aliases.get(run.bits, part)
