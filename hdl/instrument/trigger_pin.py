"""Decides which events fire the trigger pin, and for how long."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..parts.counters import Countdown


class TriggerPulse(wiring.Component):
    """`fired` comes with `started`; `pulse` follows a clock later and lasts `width` + 1 clocks.

    `step` pulses for each word, together with that word's `started`. Events that start in the `holdoff` + 1
    words after a firing do not fire. With `single`, none does until `arm`. None does unless `allowed` was
    high a clock before.
    """

    def __init__(self, length_bits: int) -> None:
        inputs = {name: In(1) for name in ("started", "step", "single", "off", "arm")}
        inputs["allowed"] = In(1, init=1)
        lengths = {"holdoff": In(length_bits), "width": In(length_bits)}
        super().__init__({**inputs, **lengths, "fired": Out(1), "waiting": Out(1), "pulse": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.dead = dead = Countdown(len(self.holdoff))
        m.submodules.high = high = Countdown(len(self.width))
        spent = Signal()
        m.d.sync += [
            spent.eq(self.single & ~self.arm & (spent | self.fired)),
            self.waiting.eq(~spent & ~self.off & self.allowed),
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


class TriggerIn(wiring.Component):
    """`allowed` follows `pin`, which need not be related to the clock, by `latency` clocks.

    With `gates` it is high while the pin is active. With `arms` it rises when the pin becomes active, and
    falls a clock after `fired`. With neither it is high.
    """

    latency = 3

    def __init__(self) -> None:
        inputs = {name: In(1) for name in ("pin", "arms", "gates", "active_low", "fired")}
        super().__init__({**inputs, "allowed": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        level, primed, passing = Signal(), Signal(), Signal()
        before = Signal(reset_less=True)  # neither a restart nor a new polarity is an edge
        m.submodules.synchroniser = FFSynchronizer(self.pin, level)
        active = level ^ self.active_low
        m.d.sync += [
            before.eq(level),
            primed.eq(self.arms & (active & (level != before) | primed & ~self.fired)),
            passing.eq(~self.arms & (active | ~self.gates)),
        ]
        m.d.comb += self.allowed.eq(primed | passing)
        return m
