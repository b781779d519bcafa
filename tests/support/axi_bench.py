"""cocotb tests of an AXI export with the settings below. tests/host/gateware/test_export_axi.py runs them."""

import itertools
import random
from dataclasses import replace

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, gather
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp, AxiStreamBus, AxiStreamSink, AxiStreamSource

from kltrig.golden.cores.registers import MAGIC, REGISTERS, core_registers
from kltrig.golden.events import EventJoiner
from kltrig.golden.kl.settings import KlLimits, KlSettings
from kltrig.golden.word_frontend import WordFrontEnd
from kltrig.hdl.export.axi import QUEUE_DEPTH, register_values

FLAGS = {"period": 20, "window": 6, "bins": 4, "references": 1, "threshold": 0.4, "event_gap": 1}
SETTINGS = KlSettings(**FLAGS)
MAP = REGISTERS | {register.name: register for register in core_registers(KlLimits.tight(SETTINGS))}
SAMPLES = np.random.default_rng(8).integers(-2048, 2048, 700)
in_time = cocotb.test(timeout_time=2, timeout_unit="ms")


def model_events(settings=SETTINGS, front_end=None, samples=SAMPLES):
    output = settings.model().update((front_end or WordFrontEnd()).model().update(samples))
    joiner = EventJoiner(settings.event_gap)
    events = joiner.update(output.trigger, output.score) + joiner.finish()
    assert len(events) > 3
    return [(event.start, event.end, event.peak, int(event.score)) for event in events]


def pauses(seed, share):
    rng = random.Random(seed)
    return (rng.random() < share for _ in itertools.count())


async def change_of(port):
    await port.value_change


class Peripheral:
    """Every channel of all three buses stalls at random."""

    map = MAP

    def __init__(self, dut):
        self.dut = dut
        Clock(dut.aclk, 10, "ns").start()
        clocking = dut.aclk, dut.aresetn, False
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), *clocking)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), *clocking)
        self.bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), *clocking)
        writer, reader = self.bus.write_if, self.bus.read_if
        channels = writer.aw_channel, writer.w_channel, writer.b_channel, reader.ar_channel, reader.r_channel
        for seed, channel in enumerate((self.source, self.sink, *channels)):
            channel.set_pause_generator(pauses(seed, 0.2 if channel is self.source else 0.6))

    async def reset(self):
        self.dut.aresetn.value = 0
        await ClockCycles(self.dut.aclk, 2)
        self.dut.aresetn.value = 1
        return self

    async def read(self, name):
        return self.map[name].join(
            await self.bus.read_dwords(4 * self.map[name].address, self.map[name].words)
        )

    async def write(self, name, value):
        data = np.array(self.map[name].split(value), "<u4").tobytes()
        return (await self.bus.write(4 * self.map[name].address, data)).resp

    async def raise_flags(self, name, *flags):
        assert await self.write(name, self.map[name].mask(*flags)) == AxiResp.OKAY

    async def send(self, samples=SAMPLES):
        await self.source.send(samples.astype("<i2").tobytes())
        await self.source.wait()
        await ClockCycles(self.dut.aclk, 150)

    async def finish(self):
        """Closes the last event, and returns those that left on the stream."""
        await self.raise_flags("control", "flush")
        await ClockCycles(self.dut.aclk, 150)
        frames = [self.sink.recv_nowait() for _ in range(self.sink.count())]
        return [tuple(np.frombuffer(frame.tdata, "<u8").tolist()) for frame in frames]


@in_time
async def events_match_the_model_under_back_pressure(dut):
    peripheral = await Peripheral(dut).reset()
    await peripheral.send()
    assert await peripheral.finish() == model_events()
    counts = [await peripheral.read(name) for name in ("magic", "position", "dropped_events")]
    assert counts == [MAGIC, len(SAMPLES), 0]
    assert MAP["status"].flags_in(await peripheral.read("status")) == {"running", "armed"}


@in_time
async def events_that_find_the_queue_full_are_counted(dut):
    peripheral, expected = await Peripheral(dut).reset(), model_events()
    peripheral.sink.clear_pause_generator()
    peripheral.sink.pause = True
    await peripheral.send()
    assert await peripheral.finish() == []
    assert await peripheral.read("events_waiting") == QUEUE_DEPTH
    assert await peripheral.read("dropped_events") == len(expected) - QUEUE_DEPTH > 0
    peripheral.sink.pause = False
    assert await peripheral.finish() == expected[:QUEUE_DEPTH]
    await peripheral.raise_flags("control", "restart")
    assert await peripheral.read("dropped_events") == 0


@in_time
async def events_can_be_read_from_registers_on_an_interrupt(dut):
    peripheral, events = await Peripheral(dut).reset(), []
    await peripheral.raise_flags("event_route", "registers")
    await peripheral.send(SAMPLES[:150])
    assert await peripheral.finish() == []
    assert not dut.irq.value
    await peripheral.raise_flags("irq_enable", "event")
    while dut.irq.value:
        events.append(tuple([await peripheral.read(f"event_{n}") for n in ("start", "end", "peak", "score")]))
        await peripheral.raise_flags("event_queue", "pop")
    assert events == model_events(samples=SAMPLES[:150])


@in_time
async def reads_and_writes_at_once_keep_apart_and_part_words_are_refused(dut):
    peripheral = await Peripheral(dut).reset()
    routes = [peripheral.write("irq_enable", n % 2) for n in range(6)]
    answers = await gather(*routes, *(peripheral.read(name) for name in ("magic", "period") * 3))
    assert list(answers) == [AxiResp.OKAY] * 6 + [MAGIC, SETTINGS.period] * 3
    assert (await peripheral.bus.write(4 * MAP["irq_enable"].address, b"\0")).resp == AxiResp.SLVERR
    assert await peripheral.read("irq_enable") == 1


@in_time
async def loose_settings_wait_for_apply_and_a_reset_undoes_them(dut):
    peripheral = await Peripheral(dut).reset()
    settings = replace(
        SETTINGS, period=13, window=5, references=2, low=-5, high=1800, event_gap=3, threshold=0.2
    )
    front_end = WordFrontEnd("amplitude", 2)
    for name, value in register_values(KlLimits.tight(settings), settings, front_end).items():
        assert await peripheral.write(name, value) == AxiResp.OKAY
    assert await peripheral.read("low") == -5
    await peripheral.send(SAMPLES[:151])
    assert await peripheral.finish() == model_events(samples=SAMPLES[:151])
    await peripheral.raise_flags("control", "apply", "restart")
    await peripheral.send()
    assert await peripheral.finish() == model_events(settings, front_end)
    await peripheral.reset()
    await peripheral.send(SAMPLES[:150])
    assert await peripheral.finish() == model_events(samples=SAMPLES[:150])


@in_time
async def loose_threshold_changes_without_a_new_warm_up(dut):
    peripheral = await Peripheral(dut).reset()
    await peripheral.write("threshold", 1 << 40)
    await peripheral.raise_flags("control", "apply")
    expected = model_events(samples=SAMPLES[:250])[2:]
    await peripheral.send(SAMPLES[: expected[0][0]])
    await peripheral.write("threshold", SETTINGS.threshold_score)
    await peripheral.raise_flags("control", "apply")
    await peripheral.send(SAMPLES[expected[0][0] : 250])
    assert await peripheral.finish() == expected


@in_time
async def loose_settings_beyond_the_build_are_not_applied(dut):
    peripheral = await Peripheral(dut).reset()
    await peripheral.send(SAMPLES[:100])
    # 52 and 2**20 + 20 would pass for 20 once the register has dropped their upper bits.
    for name, value in [
        *(("period", period) for period in (21, 52, 2**20 + 20, 1)),
        *{"window": 7, "bins": 5, "references": 0, "low": -2049, "high": -2048, "decimate": 3}.items(),
        ("decimate", 0),
    ]:
        before = await peripheral.read(name)
        await peripheral.write(name, value)
        await peripheral.raise_flags("control", "apply", "restart")
        assert await peripheral.read("errors") == 1, name
        assert await peripheral.read("refused_setting") == 4 * MAP[name].address
        await peripheral.write(name, before)
    await peripheral.write("period", SETTINGS.window - 1)
    await peripheral.raise_flags("control", "apply")
    assert await peripheral.read("refused_setting") == 4 * MAP["window"].address
    await peripheral.send(SAMPLES[100:250])
    assert await peripheral.finish() == model_events(samples=SAMPLES[:250])
    await peripheral.write("period", SETTINGS.period)
    await peripheral.raise_flags("control", "apply")
    assert [await peripheral.read(name) for name in ("errors", "refused_setting")] == [0, 0]


@in_time
async def a_waiting_beat_holds_when_the_route_changes(dut):
    peripheral, expected = await Peripheral(dut).reset(), model_events(samples=SAMPLES[:150])
    peripheral.sink.clear_pause_generator()
    peripheral.sink.pause = True
    await peripheral.send(SAMPLES[:150])
    await peripheral.finish()
    changes = [cocotb.start_soon(change_of(port)) for port in (dut.m_axis_tvalid, dut.m_axis_tdata)]
    await peripheral.raise_flags("event_route", "registers")
    assert await peripheral.read("event_start") == expected[1][0]
    await peripheral.raise_flags("event_queue", "pop")
    await peripheral.raise_flags("event_route")
    assert dut.m_axis_tvalid.value and not any(change.done() for change in changes)
    peripheral.sink.pause = False
    assert await peripheral.finish() == [expected[0], *expected[2:]]


@in_time
async def each_take_shows_the_peak_since_the_last(dut):
    peripheral, scores = await Peripheral(dut).reset(), SETTINGS.model().update(SAMPLES).score
    for part in (slice(0, 100), slice(100, 103), slice(103, 150)):
        await peripheral.send(SAMPLES[part])
        await peripheral.raise_flags("peak_meter", "take")
        assert await peripheral.read("recent_peak") == scores[part].max() > 0
    await peripheral.send(SAMPLES[:9])
    await peripheral.raise_flags("control", "restart")
    await peripheral.raise_flags("peak_meter", "take")
    assert await peripheral.read("recent_peak") == 0


@in_time
async def fixed_settings_refuse_writes(dut):
    peripheral = await Peripheral(dut).reset()
    for name in ("period", "decimate", "event_gap"):
        before = await peripheral.read(name)
        assert await peripheral.write(name, 7) == AxiResp.SLVERR
        await peripheral.raise_flags("control", "apply", "restart")
        assert await peripheral.read(name) == before
