"""From a beat of words to their bins, by tables that one binner fills."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...golden.arithmetic import ceil_div
from ...golden.core import WORD_BITS
from ...golden.wide.settings import WideLimits
from ..core import WORD, Ram
from ..kl.binner import Binner
from ..kl.config import bin_shape
from ..stages import delayed
from .config import cfg_layout, scoring_limits

SETTINGS = ("low", "high", "bins", "bin_scale")
_ENTRIES = 1 << WORD_BITS
_LANES_A_TABLE = 2
_TABLES_A_REGISTER = 4  # the entries pass from group to group, so that no wire crosses the chip


def table_rams(limits: WideLimits) -> list[Ram]:
    width = bin_shape(scoring_limits(limits)).width
    return [Ram(_ENTRIES, width)] * ceil_div(limits.lanes, _LANES_A_TABLE)


class BinTables(wiring.Component):
    """Latency 3. Filling the tables takes 4,096 clocks after a reset, and then `filled` rises."""

    latency = 3

    def __init__(self, limits: WideLimits) -> None:
        self._limits, cfg = limits, cfg_layout(limits).members
        super().__init__(
            {
                "words": In(data.ArrayLayout(WORD, limits.lanes)),
                "found": Out(data.ArrayLayout(bin_shape(scoring_limits(limits)), limits.lanes)),
                "filled": Out(1),
                **{name: In(cfg[name]) for name in SETTINGS},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        writing, address, entry = self._entries(m)
        for number, first in enumerate(range(0, len(self.words), _LANES_A_TABLE)):
            if number % _TABLES_A_REGISTER == 0:
                writing = delayed(m, writing, name=f"writing{number}", reset=True)
                address = delayed(m, address, name=f"address{number}")
                entry = delayed(m, entry, name=f"entry{number}")
                w_en = delayed(m, writing, name=f"w_en{number}", reset=True)
                w_data = delayed(m, entry, name=f"w_data{number}")
            table = Memory(shape=len(entry), depth=_ENTRIES, init=[], attrs={"no_rw_check": 1})
            m.submodules[f"table{number}"] = table
            for lane in range(first, min(first + _LANES_A_TABLE, len(self.words))):
                read, word = table.read_port(domain="comb"), self.words[lane].as_unsigned()
                # A block RAM has two ports, so the entries go in through the first lane's address.
                place = delayed(m, Mux(writing, address, word) if lane == first else word, name=f"word{lane}")
                m.d.comb += read.addr.eq(place)
                m.d.comb += self.found[lane].eq(delayed(m, read.data, 2, name=f"bin{lane}"))
                if lane == first:
                    write = table.write_port()
                    m.d.comb += [write.addr.eq(place), write.data.eq(w_data), write.en.eq(w_en)]
        m.d.sync += self.filled.eq(self.filled | w_en & ~writing)
        return m

    def _entries(self, m: Module) -> tuple[Any, Any, Any]:
        m.submodules.binner = binner = Binner(scoring_limits(self._limits))
        m.d.comb += [getattr(binner, name).eq(getattr(self, name)) for name in SETTINGS]
        word, done, address = Signal(WORD_BITS), Signal(), Signal(WORD_BITS)
        m.d.comb += [binner.i.valid.eq(~done), binner.i.payload.eq(word)]
        with m.If(~done):
            m.d.sync += Cat(word, done).eq(word + 1)
        with m.If(binner.o.valid):
            m.d.sync += address.eq(address + 1)
        return binner.o.valid, address, binner.o.payload
