"""What follows a reset: the memories are cleared, and may then be filled from a mask that is built in."""

from typing import Any

from amaranth import Array, Module, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.mask.channels import VALUE_BITS
from ...golden.mask.learnt import COLUMNS, LearntMask
from ..stages import delayed

BANK_DEPTH = 1024  # a block RAM, so that each has its register before the multiplexer
_ROM_CLOCKS = 4


class Loader(wiring.Component):
    """While `clearing`, `sweep` counts to `addresses`. If `wanted`, the numbers of `learnt` follow on `o`.

    `busy` falls after both.
    """

    def __init__(self, addresses: int, learnt: LearntMask | None) -> None:
        self._numbers = learnt.table().ravel().tolist() if learnt else []
        places = learnt.places if learnt else 1
        number = data.StructLayout({"column": range(COLUMNS), "place": range(places), "value": VALUE_BITS})
        super().__init__(
            {
                "wanted": In(1),
                "sweep": Out(range(2 * addresses)),
                **{name: Out(1, init=1) for name in ("clearing", "busy")},
                "o": Out(stream.Signature(number, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, swept = Module(), self.sweep[-1]
        m.d.sync += [self.sweep.eq(self.sweep + ~swept), self.clearing.eq(~swept)]
        if not self._numbers:
            m.d.sync += self.busy.eq(self.clearing)
            return m

        address, reading, done = Signal(range(len(self._numbers))), Signal(), Signal()
        with m.If(reading):
            m.d.sync += address.eq(address + 1)
        ends = reading & (address == len(self._numbers) - 1)
        m.d.sync += [
            done.eq(done | ends | ~self.wanted & swept),
            reading.eq(self.wanted & swept & ~done & ~ends),
        ]
        m.d.sync += self.busy.eq(self.clearing | ~done | self.o.valid)
        m.d.comb += [
            self.o.valid.eq(delayed(m, reading, _ROM_CLOCKS, name="valid", reset=True)),
            self.o.payload.eq(delayed(m, address, _ROM_CLOCKS, name="address")),
            self.o.payload.value.eq(self._look_up(m, address)),
        ]
        return m

    def _look_up(self, m: Module, address: Signal) -> Any:
        bits, banks = BANK_DEPTH.bit_length() - 1, []
        within = delayed(m, address[:bits], name="within")
        for at in range(0, len(self._numbers), BANK_DEPTH):
            numbers = self._numbers[at : at + BANK_DEPTH]
            m.submodules[f"rom{at}"] = rom = memory.Memory(shape=VALUE_BITS, depth=len(numbers), init=numbers)
            port = rom.read_port()
            m.d.comb += port.addr.eq(within)
            banks.append(delayed(m, port.data, name=f"bank{at}"))
        return delayed(
            m, Array(banks)[delayed(m, address[bits:], _ROM_CLOCKS - 1, name="bank")], name="number"
        )
