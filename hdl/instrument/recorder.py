"""Keeps the newest words that the detector saw, and stops some time after a trigger."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import WORD_BITS
from ...golden.cores.registers import REGISTER_BITS
from ..core import WORD
from ..parts.block_ram import BlockRam
from ..parts.counters import Countdown


class Recorder(wiring.Component):
    """Word `n` after reset lies in half `n % 2` of address `n // 2`, modulo the depth, as an int16.

    It records from reset. After `record` the next `trigger` ends the record, `after` + 1 results (`step`)
    later, and its `position` is kept; `force` does so at any time. When `record` resumes a record that had
    ended, triggers pass unseen until `before` + 1 results have refilled it.
    """

    def __init__(self, depth: int, *, pipelined: bool = True) -> None:
        self._depth, self._pipelined = depth, pipelined
        super().__init__(
            {
                "i": In(stream.Signature(WORD, always_ready=True)),
                **{name: In(1) for name in ("record", "trigger", "force", "step")},
                "before": In(range(depth)),
                "after": In(range(depth)),
                "position": In(REGISTER_BITS),
                "recording": Out(1, init=1),
                "trigger_position": Out(REGISTER_BITS),
                "r_addr": In(range(depth // 2)),
                "r_data": Out(REGISTER_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        index = Signal(range(self._depth))
        with m.If(self.i.valid):
            m.d.sync += index.eq(index + 1)
        halves = []
        for half in range(2):
            m.submodules[f"half{half}"] = ram = BlockRam(
                WORD_BITS, self._depth // 2, pipelined=self._pipelined
            )
            m.d.comb += [ram.w_addr.eq(index[1:]), ram.w_data.eq(self.i.payload), ram.r_addr.eq(self.r_addr)]
            m.d.comb += ram.w_en.eq(self.i.valid & self.recording & (index[0] == half))
            halves += [ram.r_data, ram.r_data[-1].replicate(REGISTER_BITS // 2 - WORD_BITS)]
        m.d.comb += self.r_data.eq(Cat(halves))

        m.submodules.head = head = Countdown(len(self.before))
        m.submodules.tail = tail = Countdown(len(self.after))
        waiting = Signal()
        triggered = Signal()
        m.d.comb += [head.length.eq(self.before), head.step.eq(self.step), head.load.eq(~self.recording)]
        m.d.comb += [tail.length.eq(self.after), tail.step.eq(self.step), tail.load.eq(~triggered)]
        with m.If(~triggered):
            m.d.sync += triggered.eq(self.trigger & waiting & head.expired | self.force)
            m.d.sync += self.trigger_position.eq(self.position)
        with m.Elif(tail.expired):
            m.d.sync += self.recording.eq(0)
        with m.If(self.record):
            m.d.sync += [waiting.eq(1), triggered.eq(0), self.recording.eq(1)]
        return m
