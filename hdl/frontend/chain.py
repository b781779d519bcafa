"""The whole front end, with settings that change at run time."""

from typing import Any

from amaranth import Cat, EnableInserter, Module, ResetInserter, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import WORD_BITS
from ...golden.errors import InputError
from ...golden.word_frontend import MOST_DECIMATION, WordFrontEnd
from ..core import WORD
from ..stages import delayed
from .decimator import Decimator
from .envelope import IQ, SHIFT, Envelope
from .rectifier import Rectifier, saturated
from .skid import SkidBuffer
from .slope import Slope


class FrontEndChain(wiring.Component):
    """Takes a sample each clock; a block's word comes out `latency` clocks after its last sample.

    A pulse on `cfg_load` takes `cfg`, drops the words in flight (the one taken on that edge too) and starts
    a new block. Reset does the same but keeps the settings. `i.ready` comes straight from a register.

    With `slope` it can measure that too. With `marks`, the level on `pin` goes with `i`, and `mark` goes with
    `o`: it is high where the pin rose within the word's block.
    """

    latency = Rectifier.latency + Decimator.latency + SkidBuffer.latency

    def __init__(
        self,
        settings: WordFrontEnd | None = None,
        max_decimate: int = MOST_DECIMATION,
        *,
        slope: bool = False,
        marks: bool = False,
    ) -> None:
        self.settings = settings or WordFrontEnd()
        if self.settings.decimate > max_decimate:
            raise InputError(
                f"--decimate {self.settings.decimate:,} is above this build's limit of {max_decimate:,}; "
                "use a smaller one"
            )
        self.max_decimate = max_decimate
        self._iq = self.settings.iq_shift is not None
        if self._iq:
            self.latency += Envelope.latency - Rectifier.latency
        self.values = self.settings.core_values()
        if slope:
            self.values.setdefault("slope", 0)
        self._has_slope, self._has_marks = "slope" in self.values, marks
        self.latency += Slope.latency * self._has_slope
        shapes = {"iq_shift": SHIFT, "decimate": range(max_decimate + 1)}
        self.cfg_layout = data.StructLayout({name: shapes.get(name, 1) for name in self.values})
        super().__init__(
            {
                "i": In(stream.Signature(IQ if self._iq else WORD)),
                "o": Out(stream.Signature(WORD)),
                "cfg": In(self.cfg_layout, init=self.values),
                "cfg_load": In(1),
                **({"pin": In(1), "mark": Out(1)} if marks else {}),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        cfg = Signal(self.cfg_layout, init=self.values, reset_less=True, name="settings")
        with m.If(self.cfg_load):
            m.d.sync += cfg.eq(self.cfg)

        measure = Envelope() if self._iq else Rectifier()
        decimator = Decimator(self.max_decimate, slope=self._has_slope, marks=self._has_marks)
        buffer = SkidBuffer(WORD_BITS + self._has_marks)
        restartable, stallable = ResetInserter(self.cfg_load), EnableInserter(buffer.i.ready)
        m.submodules["envelope" if self._iq else "rectifier"] = restartable(stallable(measure))
        m.submodules.decimator = restartable(stallable(decimator))
        m.submodules.buffer = restartable(buffer)

        wiring.connect(m, measure.o, decimator.i)
        made, shown = [saturated(decimator.o.payload)], [self.o.payload]
        if self._has_slope:
            m.d.comb += decimator.slope.eq(cfg.slope)
        if self._has_marks:
            m.submodules.pin = restartable(stallable(pin := Module()))
            m.d.comb += decimator.mark.eq(self._rises(pin, measure.latency))
            made, shown = [*made, decimator.marked], [*shown, self.mark]
        m.d.comb += [
            measure.shift.eq(cfg.iq_shift) if self._iq else measure.enable.eq(cfg.rectify),
            decimator.pick.eq(cfg.pick),
            decimator.factor.eq(cfg.decimate),
            self.i.ready.eq(buffer.i.ready),
            measure.i.valid.eq(self.i.valid),
            measure.i.payload.eq(self.i.payload),
            buffer.i.valid.eq(decimator.o.valid),
            buffer.i.payload.eq(Cat(made)),
            buffer.o.ready.eq(self.o.ready),
            self.o.valid.eq(buffer.o.valid),
            Cat(shown).eq(buffer.o.payload),
        ]
        return m

    def _rises(self, m: Module, clocks: int) -> Value:
        before = Signal(init=1)  # a pin that is high from the start has not risen
        with m.If(self.i.valid):
            m.d.sync += before.eq(self.pin)
        return delayed(m, self.pin & ~before, clocks, name="rose")
