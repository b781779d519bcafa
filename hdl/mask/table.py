"""A block RAM in the timetable, which each hop reads and then writes."""

from amaranth import Cat, Mux

from ...golden.mask.settings import CLOCKS_A_HOP
from ..core import Ram
from ..parts.block_ram import BlockRam
from .schedule import Schedule, Timed, series


class Table:
    """After a reset it has its `columns` of a learnt mask. Else it holds junk, unless `cleared`."""

    def __init__(
        self, s: Schedule, name: str, size: Ram, columns: range = range(0), *, cleared: bool = False
    ) -> None:
        self._s, self._columns, self._cleared = s, columns, cleared
        self._ram = BlockRam(size.width, size.depth)
        s.add(name, self._ram)

    def read(self, addresses: Timed) -> Timed:
        self._reading = addresses
        self._s.m.d.comb += self._ram.r_addr.eq(addresses.value)
        return series(self._ram.r_data, addresses.start + BlockRam.latency, addresses.items)

    def write(self, addresses: Timed, numbers: Timed, enable: Timed | None = None) -> None:
        """In time for the next hop's `read`, which may ask for these addresses in any order."""
        written = self._write(addresses, numbers, enable)
        assert self._reading.end <= written.start <= self._reading.start + CLOCKS_A_HOP - written.items

    def read_row(self, row: Timed, items: int) -> Timed:
        return self.read(self.row_addresses(row, items, row.start + 1))

    def write_row(self, row: Timed, numbers: Timed, enable: Timed | None = None) -> None:
        """Each number in time for the next hop's `read_row`."""
        start = max(numbers.start, enable.start + 1 if enable else 0)
        written = self._write(self.row_addresses(row, numbers.items, start), numbers, enable)
        assert self._reading.start < written.start < self._reading.start + CLOCKS_A_HOP

    def row_addresses(self, row: Timed, items: int, start: int) -> Timed:
        row = self._s.moved(row, start, items)
        return self._s.index(start, items).wired(lambda column: Cat(column, row.value))

    def _write(self, addresses: Timed, numbers: Timed, enable: Timed | None) -> Timed:
        s, ram = self._s, self._ram
        addresses, numbers, *enables = s.meet(addresses, numbers, *filter(None, [enable]))
        clearing = s.clearing if self._cleared else 0
        writing = s.during(numbers.start, numbers.items) & Cat(each.value for each in enables).all()
        s.m.d.comb += [
            ram.w_addr.eq(Mux(clearing, s.sweep, addresses.value)),
            ram.w_data.eq(Mux(clearing, 0, numbers.value)),
            ram.w_en.eq(clearing | writing),
        ]
        if columns := self._columns:
            number = s.loaded.payload
            column = (number.column - columns.start)[: (len(columns) - 1).bit_length()]
            with s.m.If(s.loaded.valid & number.column.matches(*columns)):
                s.m.d.comb += [
                    ram.w_addr.eq(Cat(column, number.place)),
                    ram.w_data.eq(number.value),
                    ram.w_en.eq(1),
                ]
        return numbers
