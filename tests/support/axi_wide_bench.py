"""cocotb tests of an AXI export of the wide core. tests/host/gateware/test_export_wide.py runs them."""

from dataclasses import replace

import numpy as np
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiResp, AxiStreamFrame

from kltrig.golden.cores.registers import core_registers
from kltrig.golden.cores.stages import KIND_SHIFT
from kltrig.golden.events import EventJoiner
from kltrig.golden.framing import Kind, Sync
from kltrig.golden.wide.beats import first_rises
from kltrig.golden.wide.settings import HopSettings, WideLimits
from kltrig.golden.word_frontend import WordFrontEnd
from kltrig.hdl.export.axi import QUEUE_DEPTH, register_values
from kltrig.sim.wide_workout import random_pin
from support.axi_bench import Peripheral, in_time

HOP_BEATS = 8.3


class Radio(Peripheral):
    """Takes its lanes, and whether it has I/Q, from the widths of the ports."""

    def __init__(self, dut):
        super().__init__(dut)
        self.lanes, self.rng = len(dut.s_axis_tuser), np.random.default_rng(3)
        self.sample_bytes = len(dut.s_axis_tdata) // self.lanes // 8
        self.front_end = WordFrontEnd("amplitude", iq_shift=4) if self.sample_bytes == 4 else WordFrontEnd()
        self.settings = HopSettings(
            period=3 * HOP_BEATS * self.lanes,
            hops=3,
            window_hops=1,
            bins=4,
            low=0,
            references=1,
            threshold=0.5,
        )
        self.limits = WideLimits.tight(self.settings, self.lanes)
        self.map = self.map | {register.name: register for register in core_registers(self.limits)}

    async def play(self, beats, pin=None):
        """Sends noise with dropouts, at once, and returns the model's events."""
        count = beats * self.lanes
        loud = np.repeat(self.rng.random(count) > 0.1, 6 * self.lanes)[:count]
        if self.sample_bytes == 4:
            samples = lanes = self.rng.integers(-25000, 25000, (count, 2)) * loud[:, None]
        else:  # a converter's 16 bits, on a bus that is shifted right by 4
            codes = self.rng.integers(0, 1 << 15, count) * loud
            samples, lanes = codes >> 4, codes >> 4 | (np.roll(codes, -1) & 15) << 12
        pin = np.zeros(count, bool) if pin is None else pin
        levels = pin.reshape(-1, self.lanes) @ (1 << np.arange(self.lanes))
        tuser = np.repeat(levels, self.lanes * self.sample_bytes).tolist()
        await self.source.send(AxiStreamFrame(lanes.astype("<i2").tobytes(), tuser=tuser))
        await self.source.wait()
        await ClockCycles(self.dut.aclk, 150)

        model, joiner = self.settings.model(), EventJoiner(self.settings.event_gap)
        output = model.update(self.front_end.model().update(samples), first_rises(pin, self.lanes))
        return [
            (e.start, e.end, e.peak, int(e.score) | Kind[e.details["kind"].upper()] << KIND_SHIFT)
            for e in joiner.update(output.trigger, output.score, model.kinds) + joiner.finish()
        ]


@in_time
async def events_are_exact_to_the_word_under_back_pressure(dut):
    radio = await Radio(dut).reset()
    expected = await radio.play(700)
    assert len({start % radio.lanes for start, *_ in expected}) >= min(radio.lanes, 4)
    assert await radio.finish() == expected
    counts = [await radio.read(name) for name in ("lanes", "position", "dropped_events")]
    assert counts == [radio.lanes, 700 * radio.lanes, 0]


@in_time
async def loose_settings_turn_on_the_pin_and_a_stalled_sink_loses_only_counted_events(dut):
    radio = await Radio(dut).reset()
    shortest = int(radio.settings.period)
    sync = Sync(mode="pin", period=shortest + 3, tolerance=3)
    radio.settings = replace(radio.settings, period=shortest, sync=sync)
    for name, value in register_values(radio.limits, radio.settings, radio.front_end).items():
        assert await radio.write(name, value) == AxiResp.OKAY
    await radio.raise_flags("control", "apply", "restart")
    radio.sink.clear_pause_generator()
    radio.sink.pause = True
    pin = random_pin(radio.rng, sync, 1500 * radio.lanes, radio.lanes)
    pin[3 * shortest : 6 * shortest] = False  # the sync is lost
    expected = await radio.play(1500, pin)
    assert await radio.finish() == []
    assert await radio.read("dropped_events") == len(expected) - QUEUE_DEPTH > 0
    assert await radio.read("event_peak") == expected[0][2]
    radio.sink.pause = False
    assert await radio.finish() == expected[:QUEUE_DEPTH]
    assert {score >> KIND_SHIFT for *_, score in expected[:QUEUE_DEPTH]} == set(Kind)
