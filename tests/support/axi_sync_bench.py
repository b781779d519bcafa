"""A cocotb test of an AXI export with dither and sync. tests/host/gateware/test_export_axi.py runs it."""

import numpy as np
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamFrame

from kltrig.golden.cores.stages import KIND_SHIFT, FramedModel
from kltrig.golden.events import EventJoiner
from kltrig.golden.framing import Framing, Kind, Sync
from kltrig.golden.kl.settings import KlSettings
from support.axi_bench import MAP, Peripheral, in_time
from support.synced import wandering

SETTINGS = KlSettings(period=18, window=6, bins=4, references=1, threshold=0.4, event_gap=1)
FRAMING = Framing(period=18, dither=1024, sync=Sync(mode="pin", period=20, tolerance=2))
WORDS, PIN = wandering(np.random.default_rng(4), 20, 30)


@in_time
async def tuser_starts_the_periods_and_events_carry_their_kind(dut):
    output, joiner = FramedModel(SETTINGS, FRAMING).update(WORDS, PIN), EventJoiner(SETTINGS.event_gap)
    events = joiner.update(output.trigger, output.score, output.kind) + joiner.finish()
    kinds = [Kind[event.details["kind"].upper()] for event in events]
    assert set(kinds) == set(Kind)

    peripheral = await Peripheral(dut).reset()
    frame = AxiStreamFrame(WORDS.astype("<i2").tobytes(), tuser=np.repeat(PIN, 2).astype(int).tolist())
    await peripheral.source.send(frame)
    await peripheral.source.wait()
    await ClockCycles(dut.aclk, 300)
    assert await peripheral.finish() == [
        (e.start, e.end, e.peak, int(e.score) | kind << KIND_SHIFT)
        for e, kind in zip(events, kinds, strict=True)
    ]
    assert MAP["features"].flags_in(await peripheral.read("features")) == {"dither", "sync"}

    await peripheral.raise_flags("event_route", "registers")
    await peripheral.send(WORDS[:60])  # with no more edges
    await peripheral.finish()
    while await peripheral.read("events_waiting") > 1:
        await peripheral.raise_flags("event_queue", "pop")
    assert await peripheral.read("event_kind") == Kind.LOST
