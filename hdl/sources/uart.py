"""The `uart` source: a recording that the host feeds over the link."""

from amaranth import Cat, Module, Signal
from amaranth.lib.wiring import In, Out

from ..link.link import FEED
from ..parts.block_ram import BlockRam
from .source import Source

_CRC_WORDS = 2


class UartSource(Source):
    """Gives a word at most once in `spacing` clocks, and none while `hold` is high. It never drops one.

    A frame's words are written as they arrive, and count only if the frame is intact, fits, and starts at
    `accepted`. The host may send `credit` more words.
    """

    starts_when_ready = True
    spacing = 16  # faster than any UART, and slow enough that each event reaches its ring

    def __init__(self, depth: int) -> None:
        self._depth = depth
        super().__init__({"feed": In(FEED), "hold": In(1), "accepted": Out(16), "credit": Out(16)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ram = ram = BlockRam(len(self.feed.word), self._depth)
        feed = self.feed
        written = Signal(16)
        given = Signal(range(2 * self._depth))
        used = Signal(range(2 * self._depth))
        overflowed = Signal()
        in_order = Signal()
        rewind = Signal()
        waiting = Signal.like(used)
        m.d.sync += [
            used.eq(written - given),
            waiting.eq(self.accepted - given),
            self.credit.eq(self._depth - _CRC_WORDS - waiting),
            in_order.eq(feed.offset == self.accepted),
            rewind.eq(feed.ended),
        ]
        m.d.comb += [ram.w_addr.eq(written), ram.w_data.eq(feed.word), ram.w_en.eq(feed.valid & ~used[-1])]
        with m.If(feed.valid):
            m.d.sync += [written.eq(written + ~used[-1]), overflowed.eq(overflowed | used[-1])]
        with m.If(feed.ended & feed.intact & in_order & ~overflowed):
            m.d.sync += self.accepted.eq(written - _CRC_WORDS)
        with m.If(rewind):
            m.d.sync += [written.eq(self.accepted), overflowed.eq(0)]

        timer = Signal(range(self.spacing))
        m.d.comb += [ram.r_addr.eq(given), Cat(self.o.payload, self.sync).eq(ram.r_data)]
        with m.If(self.o.valid):
            with m.If(self.o.ready):
                m.d.sync += [self.o.valid.eq(0), given.eq(given + 1)]
        with m.Else():
            m.d.sync += [timer.eq(timer + 1), self.o.valid.eq(timer.all() & waiting.any() & ~self.hold)]
        return m
