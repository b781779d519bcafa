"""The serial link: turns requests into bus cycles, and answers them."""

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.cores.registers import VERSION
from ...golden.link.buffers import LINK_ADDRESS_BITS
from ...golden.link.frames import FED_SYNC_BIT, LONGEST_READ, Kind
from ..parts.register_file import bus_signature
from .framing import FrameReceiver, FrameSender
from .uart import UartReceiver, UartTransmitter

_REQUEST = data.StructLayout({"kind": 4, "version": 4, "tag": 8, "address": LINK_ADDRESS_BITS, "value": 32})
_REQUEST_BYTES = _REQUEST.size // 8
_FRAME_BYTES = _REQUEST_BYTES + 4

FEED = wiring.Signature(
    {"word": Out(FED_SYNC_BIT + 1), "valid": Out(1), "offset": Out(16), "ended": Out(1), "intact": Out(1)}
)
"""A frame's words come before it is known to be intact, and its CRC comes as two more words."""


class _Parser(wiring.Component):
    """`request` is a whole, intact read or write while `pending` is high, and for eight clocks more."""

    def __init__(self, receiver: FrameReceiver) -> None:
        self._receiver = receiver
        members = {"request": Out(_REQUEST), "pending": Out(1), "take": In(1)}
        super().__init__({**members, "feed": Out(FEED), "linked": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        receiver, request, feed = self._receiver, self.request, self.feed
        length = Signal(range(_FRAME_BYTES + 2))
        odd = Signal()
        in_request = Signal()
        is_command = Signal()
        is_feed = Signal()
        current = request.version == VERSION
        # Reads work in every version, so that any host can learn which one this is.
        known = (request.kind == Kind.READ) | (request.kind == Kind.WRITE) & current
        m.d.sync += [
            in_request.eq(length < _REQUEST_BYTES),
            is_command.eq(known & (length == _FRAME_BYTES)),
            is_feed.eq((request.kind == Kind.FEED) & current & ~in_request),
            feed.valid.eq(receiver.o.valid & is_feed & odd),
            feed.ended.eq(receiver.ended),
            feed.intact.eq(receiver.intact & is_feed & ~odd & (length > _FRAME_BYTES)),
            self.linked.eq(receiver.ended & receiver.intact & ~in_request),
        ]
        m.d.comb += feed.offset.eq(request.address)

        with m.If(receiver.o.valid):
            m.d.sync += [odd.eq(~odd), length.eq(length + (length <= _FRAME_BYTES))]
            with m.If(in_request):
                m.d.sync += request.eq(Cat(request.as_value()[8:], receiver.o.payload))
            with m.If(odd):
                m.d.sync += feed.word[8:].eq(receiver.o.payload)
            with m.Else():
                m.d.sync += feed.word[:8].eq(receiver.o.payload)
        with m.If(receiver.coming | self.take):
            m.d.sync += self.pending.eq(0)
        with m.If(receiver.ended):
            m.d.sync += [length.eq(0), odd.eq(0)]
            with m.If(receiver.intact & is_command):
                m.d.sync += self.pending.eq(1)
        return m


class Link(wiring.Component):
    """Speaks only when asked, so a host that stalls loses no byte, and every request can be repeated.

    A write with the tag of the request before it is a repeat: it is answered but not carried out again.
    `bus.addr` holds from a clock before `read` or `write` until `r_data` is taken, `read_latency` after.
    """

    def __init__(self, clocks_per_bit: int, read_latency: int) -> None:
        self._clocks_per_bit = clocks_per_bit
        self._read_latency = read_latency
        members = {"rx": In(1, init=1), "tx": Out(1, init=1), "linked": Out(1)}
        super().__init__({**members, "bus": Out(bus_signature(LINK_ADDRESS_BITS)), "feed": Out(FEED)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.uart_rx = uart_rx = UartReceiver(self._clocks_per_bit)
        m.submodules.uart_tx = uart_tx = UartTransmitter(self._clocks_per_bit)
        m.submodules.receiver = receiver = FrameReceiver()
        m.submodules.sender = sender = FrameSender()
        m.submodules.parser = parser = _Parser(receiver)
        wiring.connect(m, uart_rx.o, receiver.i)
        wiring.connect(m, sender.o, uart_tx.i)
        wiring.connect(m, parser.feed, wiring.flipped(self.feed))
        m.d.comb += [uart_rx.rx.eq(self.rx), self.tx.eq(uart_tx.tx), self.linked.eq(parser.linked)]

        request, reply, bus = parser.request, sender.i, self.bus
        left = Signal(range(LONGEST_READ + 1))
        last_tag = Signal(8)
        is_new = Signal()
        reads = Signal(self._read_latency)
        m.d.sync += [bus.read.eq(0), bus.write.eq(0), reads.eq(Cat(bus.read, reads))]
        m.d.sync += [is_new.eq(request.tag != last_tag), reply.payload.last.eq(left == 0)]
        m.d.comb += bus.w_data.eq(request.value)

        with m.FSM():
            with m.State("idle"):
                m.d.comb += parser.take.eq(1)
                m.d.sync += [bus.addr.eq(request.address), left.eq(request.value)]
                header = Cat(request.kind, Const(VERSION, 4), request.tag, request.address)
                m.d.sync += reply.payload.word.eq(header)
                with m.If(parser.pending):
                    m.next = "begin"
            with m.State("begin"):
                m.d.sync += last_tag.eq(request.tag)
                with m.If(request.kind == Kind.WRITE):
                    m.d.sync += [bus.write.eq(is_new), left.eq(0)]
                m.next = "send"
            with m.State("send"):
                m.d.comb += reply.valid.eq(1)
                with m.If(reply.ready & reply.payload.last):
                    m.next = "idle"
                with m.Elif(reply.ready):
                    m.d.sync += bus.read.eq(1)
                    m.next = "read"
            with m.State("read"):
                m.d.sync += reply.payload.word.eq(bus.r_data)
                with m.If(reads[-1]):
                    m.d.sync += [bus.addr.eq(bus.addr + 1), left.eq(left - 1)]
                    m.next = "send"
        return m
