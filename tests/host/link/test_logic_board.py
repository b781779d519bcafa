"""The `logic` design beside `scan` of the same generated lines."""

import threading
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from kltrig.golden.errors import InputError
from kltrig.golden.link.buffers import SMALL
from kltrig.golden.signals.buses import pwm, spi, uart
from kltrig.hdl.instrument.instrument import Instrument
from kltrig.hdl.sources.logic import LogicSource
from kltrig.host import capture, scan, virtual_board, watch
from kltrig.host.gateware.design import plan_design
from kltrig.host.link.trigger import trigger_settings
from kltrig.sim.virtual_board.board import LOGIC_RATE
from kltrig.sim.virtual_board.signal import generated_spi
from support.buses import one_event_each, saved_lines
from support.clocked import run_clocked
from support.virtual_boards import SMALL_BUILD

TO_THE_CORE = 3 + 5  # clocks in the source and in the front end
WRONG = {20: 9, 47: 30}
BUSES = {
    "spi": spi(64, wrong_bits=WRONG),
    "spi with its own clock": spi(100, period=511.63, bit=7.3, wrong_bits=WRONG),
    "uart": uart(100, period=700.4, bit=8.68, wrong_bits=WRONG),
    "pwm": pwm(100, period=333.33, wrong_duties={20: 0.32, 47: 0.25}),
}


def test_one_wrong_bit_fires_the_pin_at_the_sample_where_scan_starts_its_event(tmp_path):
    words, faults = spi(9, period=250.4, bit=6.3, wrong_bits={6: 9})
    result = scan(saved_lines(tmp_path / "spi.sr", words), lines="all")
    assert one_event_each(result.events, faults, 6)

    found = {name: result.profile.settings[name] for name in ("period", "window", "threshold")}
    design, _ = plan_design("orangecrab", source="logic", sample_rate="120M", pulse_width="10ns", **found)
    source = LogicSource(clock_hz=design.clock.hertz, sample_rate=design.source.rate)
    instrument = Instrument(source, design.make_core(), design.instrument_settings())
    outputs = {"pin": instrument.trigger, "loss": instrument.loss}
    seen = run_clocked(instrument, {"lines": (source.pins, words)}, outputs)
    assert np.flatnonzero(seen["pin"]).tolist() == [
        result.events[0].start + TO_THE_CORE + instrument.trigger_latency
    ]
    assert not seen["loss"].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decimate": 4, "decimate_mode": "mean"}, "a mean would mix"),
        ({"measure": "slope"}, "leave it out"),
        ({"bins": 8}, "leave out --bins"),
        ({"detector": "mask"}, "use --detector kld"),
        ({"sample_rate": "200M"}, "--sample-rate from 1"),
        ({"source": "demo", "link": True, "board": "icebreaker", "trigger_in": "arm"}, "no pin free"),
    ],
)
def test_a_build_refuses(options, message):
    with pytest.raises(InputError, match=message):
        plan_design(**{"board": "ulx3s-25f", "source": "logic", **options})


def test_a_build_that_decimates_picks():
    design, _ = plan_design("icebreaker", source="logic", sample_rate="12M", decimate=4)
    assert design.front_end.decimate_mode == "pick"
    assert design.settings.bin_of(np.arange(16)).tolist() == list(range(16))


@contextmanager
def playing(path, pulses):
    with virtual_board(source="logic", input=path, **SMALL_BUILD) as board:
        thread = threading.Thread(target=board.serve, args=[pulses.append])
        thread.start()
        try:
            yield board
        finally:
            board.stop()
            thread.join()


def events_of(live):
    return [event for update in live for event in update.events]


@pytest.mark.long
@pytest.mark.parametrize("name", BUSES)
def test_watch_with_no_settings_finds_the_events_of_scan(tmp_path, name):
    (words, faults), pulses = BUSES[name], []
    path = saved_lines(tmp_path / "bus.sr", words, rate=LOGIC_RATE)
    with playing(path, pulses) as board, watch(board.url, max_triggers=4, duration=120) as live:
        events = events_of(live)
        assert not live.warnings
    shape = {name: live.profile.settings[name] for name in ("period", "window", "threshold")}
    scanned = scan(path, lines="all", **shape).events
    assert one_event_each(scanned, faults, 8) and one_event_each(scan(path, lines="all").events, faults, 8)

    def outline(event):
        return event.end - event.start, event.peak - event.start, event.score

    assert set(map(outline, events[:4])) == set(map(outline, scanned))
    delays = {min((pulse.sample - event.start) % len(words) for event in scanned) for pulse in pulses}
    assert len(pulses) >= 4 and len(delays) == 1 and max(delays) < 10


@pytest.mark.long
def test_a_capture_picks_and_scans_as_patterns(tmp_path):
    words, _ = spi(8, bit=12)
    with playing(saved_lines(tmp_path / "bus.sr", words), []) as board:
        taken = capture(board.url, tmp_path / "c.sigmf-meta", decimate=2)
        with pytest.raises(InputError, match="can only be picked"):
            capture(board.url, tmp_path / "d.sigmf-meta", decimate=2, decimate_mode="mean")
    picked = np.fromfile(tmp_path / "c.sigmf-data", "<i2")[:256]
    assert any(np.array_equal(picked, words[start::2][:256]) for start in range(512))
    result = scan(taken.file)
    assert not taken.losses.clipped_samples and not result.events
    assert (result.profile.settings["bins"], result.profile.settings["window"]) == (16, 6)


@pytest.mark.long
def test_watch_obeys_the_trigger_in_pin_and_the_next_set_up_turns_it_off(tmp_path):
    path = saved_lines(tmp_path / "bus.sr", spi(8, wrong_bits={4: 9})[0])
    given = {"period": 512, "window": 8, "threshold": 0.3}

    def fired(live, count=6):
        events = []
        for update in live:
            events += update.events
            if len(events) >= count:
                return [event.details["fired"] for event in events]

    with playing(path, []) as board:
        with watch(board.url, trigger_in="gate", **given) as live:
            assert not any(fired(live))
            board.drive_trigger_in(True)
            assert all(fired(live, 12)[-3:])
        with watch(board.url, trigger_in="arm", trigger_in_polarity="low", **given) as live:
            assert not any(fired(live))
            board.drive_trigger_in(False)
            assert sum(fired(live, 12)) == 1
        board.drive_trigger_in(True)
        with watch(board.url, **given) as live:
            assert all(fired(live))


def test_a_bitstream_without_the_feature_refuses_trigger_in():
    identity = SimpleNamespace(clock_hz=25e6, features=frozenset(), sizes=SMALL)
    board = SimpleNamespace(identity=identity, trigger_mode=set, connection=SimpleNamespace(name="port"))
    assert trigger_settings(board).register_values(8)["trigger_mode"] == 0
    with pytest.raises(InputError, match="no trigger-in pin"):
        trigger_settings(board, trigger_in="gate")


def test_the_virtual_boards_own_bus_has_one_event_for_each_wrong_bit(tmp_path):
    words, faults = generated_spi()
    assert one_event_each(scan(saved_lines(tmp_path / "spi.sr", words), lines="all").events, faults, 8)
