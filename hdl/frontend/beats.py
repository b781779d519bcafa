"""The front ends of a core with lanes: for samples that come one by one, and for whole beats of them."""

from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import WORD_BITS
from ...golden.word_frontend import WordFrontEnd
from ..core import WORD, words_shape
from ..stages import delayed
from .envelope import IQ, SHIFT, Envelope
from .rectifier import Rectifier, saturated


class Packer(wiring.Component):
    """A beat is on `o`, with its `marks`, a clock after its last word was on `i`. Neither can be stalled."""

    latency = 1

    def __init__(self, lanes: int) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(WORD, always_ready=True)),
                "o": Out(stream.Signature(words_shape(lanes), always_ready=True)),
                "mark": In(1),
                "marks": Out(lanes),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lane = Signal(range(len(self.marks)))
        words = Signal(len(self.marks) * WORD_BITS, reset_less=True)
        m.d.comb += self.o.payload.eq(words)
        m.d.sync += self.o.valid.eq(self.i.valid & lane.all())
        with m.If(self.i.valid):
            m.d.sync += [
                lane.eq(lane + 1),
                words.eq(Cat(words[WORD_BITS:], self.i.payload)),
                self.marks.eq(Cat(self.marks[1:], self.mark)),
            ]
        return m


class BeatFrontEnd(wiring.Component):
    """As a `FrontEndChain` with marks, for a beat of samples a clock. It only takes each one's measure.

    It cannot be stalled: what comes while the core is not ready is lost.
    """

    max_decimate = 1

    def __init__(self, settings: WordFrontEnd, lanes: int) -> None:
        assert settings.decimate == 1 and settings.measure != "slope"
        self.settings, self._iq = settings, settings.iq_shift is not None
        self.latency = (Envelope.latency if self._iq else 1 + Rectifier.latency) + 1
        self._setting = "iq_shift" if self._iq else "rectify"
        self.values = {self._setting: settings.core_values()[self._setting]}
        self.cfg_layout = data.StructLayout({self._setting: SHIFT if self._iq else 1})
        super().__init__(
            {
                "i": In(stream.Signature(data.ArrayLayout(IQ if self._iq else WORD, lanes))),
                "o": Out(stream.Signature(words_shape(lanes))),
                "cfg": In(self.cfg_layout, init=self.values),
                "cfg_load": In(1),
                "pin": In(lanes),
                "mark": Out(lanes),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        setting = Signal.like(self.cfg[self._setting], init=self.values[self._setting], reset_less=True)
        with m.If(self.cfg_load):
            m.d.sync += setting.eq(self.cfg[self._setting])
        for lane, (sample, word) in enumerate(zip(self.i.payload, self.o.payload, strict=True)):
            m.submodules[f"lane{lane}"] = measure = Envelope() if self._iq else Rectifier()
            if self._iq:
                m.d.comb += [measure.i.payload.eq(sample), measure.shift.eq(setting)]
            else:  # the setting goes to every lane, which takes a clock of its own
                m.d.comb += measure.i.payload.eq(delayed(m, sample, name=f"sample{lane}"))
                m.d.comb += measure.enable.eq(delayed(m, setting & sample[-1], name=f"negate{lane}"))
            m.d.comb += word.eq(delayed(m, saturated(measure.o.payload), name=f"word{lane}"))

        m.submodules.flags = ResetInserter(self.cfg_load)(flags := Module())
        m.d.comb += [
            self.i.ready.eq(1),
            self.o.valid.eq(delayed(flags, self.i.valid, self.latency, name="valid", reset=True)),
            self.mark.eq(delayed(m, self.pin, self.latency, name="pin")),
        ]
        return m
