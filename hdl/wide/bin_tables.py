"""From a beat of words to their bins, by tables."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...golden.arithmetic import ceil_div
from ...golden.core import WORD_BITS
from ...golden.kl.settings import BIN_SHIFT
from ...golden.wide.settings import WideLimits
from ..core import WORD, Ram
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
        cfg = cfg_layout(limits).members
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
        """Goes up through the words, so that a running sum can stand for the other cores' product."""
        count, done = Signal(WORD_BITS), Signal()
        with m.If(~done):
            m.d.sync += Cat(count, done).eq(count + 1)
        word = Cat(count[:-1], ~count[-1]).as_signed()
        inside = delayed(m, word > delayed(m, self.low, name="low_here"), name="inside", reset=True)
        above = delayed(m, word >= self.high, 2, name="above")
        scaled = Signal(BIN_SHIFT + len(self.found[0]))
        with m.If(inside):
            m.d.sync += scaled.eq(scaled + self.bin_scale)
        last_bin = delayed(m, (self.bins - 1)[: len(self.found[0])], name="last_bin")
        writing = delayed(m, ~done, 2, name="writing", reset=True)
        return (
            writing,
            delayed(m, word.as_unsigned(), 2, name="word"),
            Mux(above, last_bin, scaled[BIN_SHIFT:]),
        )
