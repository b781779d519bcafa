"""The compact core's delay lines in the UltraPlus's four single-port RAMs."""

from typing import Any

from amaranth import Array, Cat, ClockSignal, Instance, Module, Signal

from ...golden.arithmetic import ceil_div
from ...hdl.kl.storage import Storage

_ROW_BITS = 14
_ROW_WIDTH = 16
_MASK_BITS = 4


def _lanes(width: int) -> int:
    return 4 if width <= 4 else 2


class SpramStorage(Storage):
    """Latency 3. Words of up to 8 bits share a row, and the write mask picks one."""

    latency = 3
    blocks_on_chip = 4

    @staticmethod
    def blocks(width: int, depth: int) -> int:
        return ceil_div(depth, _lanes(width) << _ROW_BITS)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lanes = _lanes(self.width)
        lane_bits, lane_width = lanes.bit_length() - 1, _ROW_WIDTH // lanes
        row_end = lane_bits + _ROW_BITS

        # The blocks sit in the chip's corners, so registers stand on both sides of them.
        address = Signal(max(len(self.addr), row_end), reset_less=True)
        word, write = Signal(lane_width, reset_less=True), Signal()
        m.d.sync += [address.eq(self.addr), word.eq(self.w_data), write.eq(self.w_en)]
        lane, row, bank = address[:lane_bits], address[lane_bits:row_end], address[row_end:]

        words = []
        for number in range(self.blocks(self.width, self.depth)):
            output = Signal(_ROW_WIDTH, name=f"output{number}")
            m.submodules[f"block{number}"] = Instance(
                "SB_SPRAM256KA",
                i_CLOCK=ClockSignal(),
                i_ADDRESS=row,
                i_DATAIN=word.replicate(lanes),
                i_MASKWREN=Cat((lane == n).replicate(_MASK_BITS // lanes) for n in range(lanes)),
                i_WREN=write & (bank == number),
                i_CHIPSELECT=1,
                i_STANDBY=0,
                i_SLEEP=0,
                i_POWEROFF=1,  # active low
                o_DATAOUT=output,
            )
            words += [output.word_select(n, lane_width) for n in range(lanes)]

        chosen = Signal(len(lane) + len(bank), reset_less=True)
        m.d.sync += [chosen.eq(Cat(lane, bank)), self.r_data.eq(Array(words)[chosen])]
        return m
