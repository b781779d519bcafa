"""From a count and a total to bits of information."""

from typing import Any

from amaranth import Cat, Const, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.ica.core_settings import COUNT_BITS, LOG_FRACTION_BITS, MANTISSA_BITS, mantissa_logs
from ..kl.log2_rom import Log2Rom
from ..stages import delayed
from .config import INFORMATION

_WIDTH = COUNT_BITS + 1
_SHIFTS = (16, 8, 4, 2, 1)


class Information(wiring.Component):
    """Latency 9, one a clock. log2(2 total + bins) - log2(2 count + 1), with 12 bits after the point.

    | Clock  | Holds                                                    |
    |--------|----------------------------------------------------------|
    | 1      | both numbers, preloaded                                  |
    | 2 to 6 | each shifted up by 16, 8, 4, 2, 1 where its top is empty |
    | 7, 8   | the logarithm of the nine bits after each leading one    |
    | 9      | the difference                                           |
    """

    latency = 1 + len(_SHIFTS) + Log2Rom.latency + 1

    def __init__(self, counters: int) -> None:
        super().__init__(
            {
                "count": In(COUNT_BITS),
                "total": In(COUNT_BITS),
                "bins": In(range(counters + 1)),
                "information": Out(INFORMATION),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.rom = rom = Log2Rom(mantissa_logs(), ports=2)
        preloaded = {"total": (self.total * 2 + self.bins)[:_WIDTH], "count": Cat(Const(1), self.count)}
        logs = []
        for port, (name, number) in enumerate(preloaded.items()):
            number, zeros = delayed(m, number, name=f"{name}_preloaded"), Cat()
            for shift in _SHIFTS:
                empty = number[-shift:] == 0
                zeros = delayed(m, Cat(empty, zeros), name=f"{name}_zeros_{shift}")
                number = delayed(
                    m, Mux(empty, number.shift_left(shift)[:_WIDTH], number), name=f"{name}_by_{shift}"
                )
            m.d.comb += rom.counts[port].eq(number[-1 - MANTISSA_BITS : -1])
            # Inverted, the leading zeros are the exponent plus a constant, which cancels in the difference.
            exponent = delayed(m, ~zeros, Log2Rom.latency, name=f"{name}_exponent")
            logs.append(Cat(rom.entries[port][:LOG_FRACTION_BITS], exponent))
        m.d.comb += self.information.eq(delayed(m, logs[0] - logs[1], name="difference"))
        return m
