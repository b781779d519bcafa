"""Memories, in the shapes that synthesis tools know as block RAM."""

from itertools import groupby

from .expressions import Expressions, constant
from .netlist import Bits, Cell, Net, Netlist, pieces
from .statements import indented


class MemoryWriter:
    """For Amaranth's memories: one clock, and read registers without a reset."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.name = cell.parameters["MEMID"]
        self.width, self.depth = cell.number("WIDTH"), cell.number("SIZE")
        self._writes = self._ports("WR", "ADDR", "EN", "DATA")
        self._reads = self._ports("RD", "ADDR", "EN", "DATA")

    def _ports(self, side: str, *pins: str) -> list[tuple[Bits, ...]]:
        count = self.cell.number(f"{side}_PORTS")
        return list(zip(*(pieces(self.cell.ports[f"{side}_{pin}"], count) for pin in pins), strict=True))

    def roots(self) -> list[Bits]:
        """Each twice, so that an address gets a name: simulators disagree on the width of an index."""
        return 2 * [
            *(bits for port in self._writes for bits in port),
            *(b for p in self._reads for b in p[:2]),
        ]

    def registered(self, net: Net) -> bool:
        port = [data for *_, data in self._reads].index(net.bits)
        return bool(self.cell.number("RD_CLK_ENABLE") >> port & 1)

    def contents(self, netlist: Netlist) -> list[str]:
        """Only simulators get zeros. Synthesis would unroll their loop slowly, and might spend logic on a
        read register's; an FPGA starts with both at zero anyway."""
        reads = (netlist.owner[data[0]][0] for *_, data in self._reads)
        zeros = [f"initial {net.name} = {self.width}'d0;" for net in reads if self.registered(net)]
        entries, table = pieces(tuple(self.cell.parameters["INIT"][::-1]), self.depth), []
        if self._writes and not any("1" in entry for entry in entries):
            n = netlist.numbered("", "address")
            loop = f"initial for ({n} = 0; {n} < {self.depth}; {n} = {n} + 1)"
            zeros += [f"integer {n};", f"{loop} {self.name}[{n}] = {self.width}'d0;"]
        else:
            table = self._table(entries)
        return table + (["`ifndef SYNTHESIS", *zeros, "`endif"] if zeros else [])

    def _table(self, entries: list[Bits]) -> list[str]:
        texts = [f"{self.name}[{address}] = {constant(entry)};" for address, entry in enumerate(entries)]
        a_line = max(1, 100 // (max(map(len, texts)) + 1))
        rows = [" ".join(texts[at : at + a_line]) for at in range(0, len(texts), a_line)]
        return ["initial begin", *indented(rows), "end"]

    def logic(self, expressions: Expressions) -> list[str]:
        lines, clocked = [], []
        for address, enable, data in self._writes:
            clocked += self._lanes(expressions, f"{self.name}[{expressions.text(address)}]", enable, data)
        for port, (address, enable, data) in enumerate(self._reads):
            net, where = expressions.netlist.owner[data[0]][0], expressions.text(address)
            if not self.registered(net):
                lines.append(f"assign {net.name} = {self.name}[{where}];")
                continue
            read = [f"{net.name} <= {self.name}[{where}];"]
            for other, (written, *write) in enumerate(self._writes):
                if self.cell.number("RD_TRANSPARENCY_MASK") >> port * len(self._writes) + other & 1:
                    collide = f"if ({where} == {expressions.text(written)}) begin"
                    read += [collide, *indented(self._lanes(expressions, net.name, *write)), "end"]
            always = enable == ("1",)
            clocked += read if always else [f"if ({expressions.text(enable)}) begin", *indented(read), "end"]
        if clocked:
            clock = next(
                b for b in self.cell.ports["WR_CLK"] + self.cell.ports["RD_CLK"] if isinstance(b, int)
            )
            lines += [f"always @(posedge {expressions.text((clock,))}) begin", *indented(clocked), "end"]
        return lines

    def _lanes(self, expressions: Expressions, target: str, enable: Bits, data: Bits) -> list[str]:
        lines, start = [], 0
        for bit, group in groupby(enable):
            end = start + len(list(group))
            part = "" if end - start == self.width else f"[{end - 1}:{start}]"
            lines.append(
                f"if ({expressions.text((bit,))}) {target}{part} <= {expressions.text(data[start:end])};"
            )
            start = end
        return lines
