"""The front end, the framing and a core: what the instrument and every export have in common."""

from collections.abc import Set
from typing import Any

from amaranth import Module, Mux, ResetInserter, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.cores.registers import REGISTERS
from ...golden.cores.stages import FRAMING_STAGES, KIND_BITS, STAGES, stages_of
from ...golden.framing import Framing
from ...golden.word_frontend import WordFrontEnd
from ..core import RESULT, Core
from ..framing.framer import Framer
from ..frontend.beats import BeatFrontEnd, Packer
from ..frontend.chain import FrontEndChain
from ..stages import delayed


class Datapath(wiring.Component):
    """Each block of samples on `i` gives one result on `o`, `latency` clocks after its last sample.

    That holds while no word has to wait for a slow core. `restart` resets all parts, and they then run with
    `cfg`, which must stay as it is until the next. The core's `cfg` and `cfg_load` are for the parent too.
    `awake` is high once the core has cleared its memories.

    It has the stages that its first settings need, and any other `stages` that are named. With sync, the
    level on `sync` goes with `i`, and `kind` and `dropped` go with `o`: a dropped word never met the core.
    A core with its own sync has these ports and no framer.

    A core with lanes gives one result for a beat of words. With `beats` the samples come so too; otherwise
    they come one by one, and their words are packed.
    """

    def __init__(
        self,
        core: Core,
        front_end: WordFrontEnd,
        max_decimate: int,
        framing: Framing | None = None,
        stages: Set[str] = frozenset(),
        *,
        beats: bool = False,
    ) -> None:
        self.core, self.framing = core, framing
        self.stages = stages_of(front_end, framing) | STAGES.intersection(stages)
        if core.kind.has_sync:
            self.stages -= FRAMING_STAGES
        self.has_sync = "sync" in self.stages or core.kind.has_sync
        self.front_end: Any
        self.packer = Packer(core.lanes) if core.lanes > 1 and not beats else None
        if core.lanes > 1 and beats:
            self.front_end = BeatFrontEnd(front_end, core.lanes)
        else:
            slope = "slope" in self.stages
            self.front_end = FrontEndChain(front_end, max_decimate, slope=slope, marks=self.has_sync)
        self.framer = None
        if self.stages & FRAMING_STAGES:
            self.framer = Framer(framing, self.stages, len(core.cfg.period))
        parts: list[Any] = [self.front_end, *filter(None, [self.framer])]
        self.word_latency = sum(part.latency for part in (core, self.framer, self.packer) if part)
        self.latency = self.front_end.latency + self.word_latency
        self.values = {name: value for part in parts for name, value in part.values.items()}
        self.cfg_layout = data.StructLayout(
            {name: shape for part in parts for name, shape in part.cfg_layout.members.items()}
        )
        super().__init__(
            {
                "i": In(stream.Signature(self.front_end.i.payload.shape())),
                "o": Out(stream.Signature(RESULT, always_ready=True)),
                "cfg": In(self.cfg_layout, init=self.values),
                "restart": In(1),
                "awake": Out(1),
                **({"sync": In(len(self.front_end.pin))} if self.has_sync else {}),
                **({"kind": Out(KIND_BITS), "dropped": Out(1)} if self.has_sync else {}),
            }
        )

    @property
    def register_widths(self) -> dict[str, int]:
        """The bits that it uses of each of its registers."""
        return {name: field.width for name, field in self.cfg_layout if name in REGISTERS}

    @property
    def judged(self) -> Any:
        """High with each result that is the core's."""
        return self.o.valid & ~self.dropped if self.has_sync else self.o.valid

    def settings_from(self, registers: Any) -> list[Any]:
        """The statements that connect `cfg` to a `RegisterFile`."""
        flags = REGISTERS["front_end"].flags
        return [
            self.cfg[name].eq(registers.front_end[name] if name in flags else getattr(registers, name))
            for name in self.cfg_layout.members
        ]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.front_end = front_end = self.front_end
        m.submodules.core = ResetInserter(self.restart)(self.core)
        m.d.comb += [front_end.cfg[name].eq(self.cfg[name]) for name in front_end.cfg_layout.members]
        m.d.comb += front_end.cfg_load.eq(self.restart)
        m.d.sync += self.awake.eq((self.awake | self.core.i.ready) & ~self.restart)
        wiring.connect(m, wiring.flipped(self.i), front_end.i)
        if self.framer:
            self._frame(m, self.framer)
        elif self.packer:
            self._pack(m, self.packer)
        else:
            wiring.connect(m, front_end.o, self.core.i)
        if self.framer and self.has_sync:
            self._go_round_the_core(m, self.framer)
        else:
            wiring.connect(m, self.core.o, wiring.flipped(self.o))
        if self.core.kind.has_sync:
            m.d.comb += [
                front_end.pin.eq(self.sync ^ self.core.falling.replicate(len(self.sync))),
                self.core.mark.eq(self.packer.marks if self.packer else front_end.mark),
                self.kind.eq(self.core.fault),
            ]
        return m

    def _pack(self, m: Module, packer: Packer) -> None:
        """A core with lanes stays ready from one restart to the next."""
        words, core = self.front_end.o, self.core
        m.submodules.packer = ResetInserter(self.restart | ~core.i.ready)(packer)
        m.d.comb += [
            words.ready.eq(core.i.ready),
            packer.i.valid.eq(words.valid),
            packer.i.payload.eq(words.payload),
            packer.mark.eq(self.front_end.mark),
            core.i.valid.eq(packer.o.valid),
            core.i.payload.eq(packer.o.payload),
        ]

    def _frame(self, m: Module, framer: Framer) -> None:
        core = self.core
        m.submodules.framer = ResetInserter(self.restart)(framer)
        period = Signal.like(framer.period, init=core.settings.core_values()["period"], reset_less=True)
        with m.If(core.cfg_load):
            m.d.sync += period.eq(core.cfg.period)
        wiring.connect(m, self.front_end.o, framer.i)
        m.d.comb += [framer.cfg[name].eq(self.cfg[name]) for name in framer.cfg_layout.members]
        m.d.comb += [
            framer.period.eq(period),
            framer.o.ready.eq(core.i.ready),
            core.i.valid.eq(framer.o.valid & ~framer.o.payload.dropped if self.has_sync else framer.o.valid),
            core.i.payload.eq(framer.o.payload.word),
        ]

    def _go_round_the_core(self, m: Module, framer: Framer) -> None:
        """A dropped word waits its turn and takes as long as the core, so the results keep their order."""
        front_end, core, framed, result = self.front_end, self.core, framer.o, self.o.payload
        bypass = Module()
        m.submodules.bypass = ResetInserter(self.restart)(bypass)
        dropping = framed.valid & framed.ready & framed.payload.dropped
        m.d.comb += [
            front_end.pin.eq(self.sync ^ self.cfg.sync_falling),
            framer.mark.eq(front_end.mark),
            self.dropped.eq(delayed(bypass, dropping, core.latency, name="dropped", reset=True)),
            self.kind.eq(delayed(bypass, framed.payload.kind, core.latency, name="kind")),
            self.o.valid.eq(core.o.valid | self.dropped),
            result.eq(Mux(self.dropped, 0, core.o.payload)),
        ]
        with m.If(self.kind.any()):
            m.d.comb += result.trigger.eq(1)
