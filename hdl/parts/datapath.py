"""The front end, then a core: what the instrument and every export have in common."""

from typing import Any

from amaranth import Module, ResetInserter
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.cores.registers import REGISTERS
from ...golden.word_frontend import WordFrontEnd
from ..core import RESULT, Core
from ..frontend.chain import FrontEndChain


class Datapath(wiring.Component):
    """Each block of samples on `i` gives one result on `o`, `latency` clocks after its last sample.

    That holds while no word has to wait for a slow core. `restart` resets both parts, and the front end then
    takes `front_end.cfg`; the core's `cfg` and `cfg_load` are for the parent too. `awake` is high once the
    core has cleared its memories.
    """

    def __init__(self, core: Core, front_end: WordFrontEnd, max_decimate: int) -> None:
        self.core = core
        self.front_end = FrontEndChain(front_end, max_decimate)
        self.latency = self.front_end.latency + core.latency
        super().__init__(
            {
                "i": In(stream.Signature(self.front_end.i.payload.shape())),
                "o": Out(stream.Signature(RESULT, always_ready=True)),
                "restart": In(1),
                "awake": Out(1),
            }
        )

    def settings_from(self, registers: Any) -> list[Any]:
        """The statements that connect the front end's settings to a `RegisterFile`."""
        flags, cfg = REGISTERS["front_end"].flags, self.front_end.cfg
        return [
            cfg[name].eq(registers.front_end[name] if name in flags else getattr(registers, name))
            for name in self.front_end.cfg_layout.members
        ]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.front_end = front_end = self.front_end
        m.submodules.core = ResetInserter(self.restart)(self.core)
        m.d.comb += front_end.cfg_load.eq(self.restart)
        m.d.sync += self.awake.eq((self.awake | self.core.i.ready) & ~self.restart)
        wiring.connect(m, wiring.flipped(self.i), front_end.i)
        wiring.connect(m, front_end.o, self.core.i)
        wiring.connect(m, self.core.o, wiring.flipped(self.o))
        return m
