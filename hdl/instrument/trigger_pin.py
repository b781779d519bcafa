"""Decides which events fire the trigger pin, and for how long."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..parts.counters import Countdown


class TriggerPulse(wiring.Component):
    """`fired` comes with `started`; `pulse` follows a clock later and lasts `width` + 1 clocks.

    `step` pulses for each word, together with that word's `started`. Events that start in the `holdoff` + 1
    words after a firing do not fire. With `single`, none does until `arm`.
    """

    def __init__(self, length_bits: int) -> None:
        inputs = {name: In(1) for name in ("started", "step", "single", "off", "arm")}
        lengths = {"holdoff": In(length_bits), "width": In(length_bits)}
        super().__init__({**inputs, **lengths, "fired": Out(1), "waiting": Out(1), "pulse": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.dead = dead = Countdown(len(self.holdoff))
        m.submodules.high = high = Countdown(len(self.width))
        spent = Signal()
        m.d.sync += [
            spent.eq(self.single & ~self.arm & (spent | self.fired)),
            self.waiting.eq(~spent & ~self.off),
        ]
        m.d.comb += [
            self.fired.eq(self.started & self.waiting & dead.expired),
            dead.length.eq(self.holdoff),
            dead.load.eq(self.fired),
            dead.step.eq(self.step),
            high.length.eq(self.width),
            high.load.eq(self.fired),
            high.step.eq(1),
            self.pulse.eq(~high.expired),
        ]
        return m
