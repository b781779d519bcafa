"""The ULX3S's own ADC, a MAX11125, read on one channel."""

import math
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...golden.core import WORD_END
from ...golden.errors import InputError
from ..stages import delayed
from .converter import clocks_per_sample, offer, sampled_level
from .source import Source

_FASTEST_SCLK_HZ = 16e6
_USUAL_RATE = 500e3  # divides 25, 48, 50, 100 and 125 MHz
_FRAME_BITS = 16
_IDLE_PERIODS = 2  # with the last half period, the 156 ns that acquisition takes
_RESET_WORD = 0x0040
_MANUAL_SCAN_WORD = 0x0800  # without the channel number in the reply, which keeps the data off the last edge
_STALE_REPLIES = 3  # the reply to the reset, and the two after it


class AdcSource(Source):
    """A word, the code less 2048, every `frame_clocks` clocks. `sample_rate` is the true rate.

    The ports are the chip's pins, as levels: `cs_n`, `sclk` and `din` go to it and `dout` comes from it.
    `sync_in` is the sync pin, which is read as the chip takes each sample.
    """

    def __init__(self, *, clock_hz: float, sample_rate: float | None = None, channel: int = 0) -> None:
        if channel not in range(8):
            raise InputError(f"the ADC has no channel {channel}; use 0 to 7")
        self.channel = channel
        self.half_period = math.ceil(clock_hz / (2 * _FASTEST_SCLK_HZ))
        shortest = 2 * (_FRAME_BITS + _IDLE_PERIODS) * self.half_period
        if sample_rate is None:
            sample_rate = min(_USUAL_RATE, clock_hz / shortest)
        self.frame_clocks = clocks_per_sample(clock_hz, sample_rate, fewest=shortest)
        self.sample_rate = clock_hz / self.frame_clocks
        chip = {"cs_n": Out(1, init=1), "sclk": Out(1, init=1), "din": Out(1), "dout": In(1)}
        super().__init__({**chip, "sync_in": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # The chip samples as `cs_n` falls, so frames start on a timer that nothing can hold up.
        until_frame = Signal(range(-1, self.frame_clocks), init=self.frame_clocks - 2)
        until_edge = Signal(range(-1, self.half_period), init=self.half_period - 2)
        start, edge = until_frame[-1], until_edge[-1]
        m.d.sync += [
            until_frame.eq(Mux(start, until_frame.init, until_frame - 1)),
            until_edge.eq(Mux(start | edge, until_edge.init, until_edge - 1)),
        ]

        command, reply = Signal(_FRAME_BITS), Signal(_FRAME_BITS)
        bits = Signal(range(_FRAME_BITS + 1))
        frames = Signal(range(_STALE_REPLIES + 1))
        rose, ended = Signal(), Signal()
        m.d.sync += [rose.eq(0), ended.eq(0)]
        with m.If(start):
            # Reloading the FPGA leaves the chip as it was, so the first frame resets it.
            word = Mux(frames == 0, _RESET_WORD, _MANUAL_SCAN_WORD + (self.channel << 7))
            m.d.sync += [self.cs_n.eq(0), command.eq(word), bits.eq(0)]
        with m.Elif(edge & ~self.cs_n):
            with m.If(~self.sclk):
                m.d.sync += [self.sclk.eq(1), rose.eq(1), bits.eq(bits + 1)]
            with m.Elif(bits[-1]):
                m.d.sync += [self.cs_n.eq(1), ended.eq(1)]
            with m.Else():
                m.d.sync += [self.sclk.eq(0), self.din.eq(command[-1]), command.eq(command << 1)]

        dout = Signal(reset_less=True)
        m.d.sync += dout.eq(self.dout)
        with m.If(rose):
            m.d.sync += reply.eq(Cat(dout, reply))

        fresh = frames == _STALE_REPLIES
        with m.If(ended & ~fresh):
            m.d.sync += frames.eq(frames + 1)
        # `cs_n` falls a clock after `start`, and the pin takes two more through its synchroniser.
        sync = sampled_level(m, self.sync_in, delayed(m, start, 3, name="sampled"))
        offer(m, self, ended & fresh, (reply[3:15] ^ WORD_END).as_signed(), sync)
        return m
