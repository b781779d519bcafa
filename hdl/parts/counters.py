"""Counters that are too wide for one carry chain at the core's clock."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

_SEGMENT = 16
_LOW = 4


class WideCounter(wiring.Component):
    """Counts `step` at every clock, exactly. With `saturate` it stays at its highest value.

    The upper segments change at most once in 16 clocks, so whether they are full can be found a clock late.
    """

    def __init__(self, bits: int, *, saturate: bool = False) -> None:
        self._saturate = saturate
        super().__init__({"step": In(1), "value": Out(bits)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        low = Signal(_LOW)
        low_full = Signal()
        widths = [min(_SEGMENT, len(self.value) - at) for at in range(_LOW, len(self.value), _SEGMENT)]
        segments = [Signal(width, name=f"segment{n}") for n, width in enumerate(widths)]
        full = Signal(len(segments))
        m.d.sync += full.eq(Cat(Cat(segments[: n + 1]).all() for n in range(len(segments))))
        with m.If(self.step & ~(low_full & full[-1] & self._saturate)):
            m.d.sync += [low.eq(low + 1), low_full.eq(low == (1 << _LOW) - 2)]
            for segment, carry in zip(segments, [1, *full], strict=False):
                with m.If(low_full & carry):
                    m.d.sync += segment.eq(segment + 1)
        m.d.comb += self.value.eq(Cat(low, *segments))
        return m


class Countdown(wiring.Component):
    """After `load`, `expired` is low until `length` + 1 steps have passed. It starts expired.

    `expired` is the counter's sign bit, so there is no wide comparison.
    """

    def __init__(self, bits: int) -> None:
        super().__init__({"length": In(bits), "load": In(1), "step": In(1), "expired": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        left = Signal(len(self.length) + 1, init=1 << len(self.length))
        m.d.comb += self.expired.eq(left[-1])
        with m.If(self.load):
            m.d.sync += left.eq(self.length)
        with m.Elif(self.step & ~self.expired):
            m.d.sync += left.eq(left - 1)
        return m
