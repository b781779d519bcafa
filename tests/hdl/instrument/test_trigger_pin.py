import numpy as np
import pytest
from amaranth import Module

from kltrig.golden.events import EventJoiner
from kltrig.golden.kl.settings import KlLimits, KlSettings
from kltrig.golden.link.instrument import InstrumentSettings, TriggerSettings
from kltrig.hdl.core import make_core
from kltrig.hdl.instrument.instrument import Instrument
from kltrig.hdl.instrument.trigger_pin import TriggerPulse
from kltrig.hdl.sources.source import Source
from support.clocked import run_clocked


def firings(starts, holdoff=0, arm_at=-1, **flags):
    pulse, clock = TriggerPulse(8), np.arange(60)
    lengths = TriggerSettings(holdoff=holdoff, pulse_width=1).register_values(8)
    values = {"started": np.isin(clock, starts), "step": 1, "arm": clock == arm_at, **flags}
    values["holdoff"] = lengths["holdoff"]
    inputs = {name: (getattr(pulse, name), value) for name, value in values.items()}
    return np.flatnonzero(run_clocked(pulse, inputs, {"fired": pulse.fired})["fired"]).tolist()


def test_holdoff_counts_from_the_firing_and_is_exact():
    assert firings([5, 7, 9]) == [5, 7, 9]
    assert firings([5, 10, 15, 17, 28], holdoff=10) == [5, 17, 28]


def test_a_single_trigger_waits_to_be_armed():
    assert firings([5, 10, 30, 40], single=1, arm_at=20) == [5, 30]


def test_a_pin_that_is_off_never_fires():
    assert firings([5, 10], off=1) == []


class Wires(Source):
    def elaborate(self, platform):
        return Module()


@pytest.mark.parametrize("active_low", [False, True])
def test_a_board_with_no_uart_runs_on_its_built_in_settings(active_low):
    settings = KlSettings(period=16, window=4, bins=4, threshold=0.4, event_gap=2)
    limits, source = KlLimits.tight(settings), Wires()
    trigger = TriggerSettings(pulse_width=3, active_low=active_low)
    build = InstrumentSettings(source="parallel", clock_hz=1e8, baud=None, trigger=trigger)
    core = make_core("fast", settings, limits)
    instrument = Instrument(source, core, build)
    clock = np.arange(420)
    words = np.where(clock % 16 < 8, 1500, -1500)
    words[250:256] = words[330:336] = 0
    inputs = {
        "valid": (source.o.valid, 1),
        "word": (source.o.payload, words),
        "clipped": (source.clipped, np.isin(clock, (3, 400))),  # the first comes while the source is drained
    }
    taken = {"taken": core.i.valid & core.i.ready, "word": core.i.payload}
    seen = run_clocked(instrument, inputs, {"pin": instrument.trigger, "loss": instrument.loss, **taken})

    when = np.flatnonzero(seen["taken"])
    score, _, fires = settings.model().update(seen["word"][when])
    events = EventJoiner(settings.event_gap).update(fires, score)
    expected = [when[e.start] + instrument.trigger_latency + n for e in events for n in range(3)]
    assert len(events) >= 2 and np.flatnonzero(seen["pin"] != active_low).tolist() == expected
    assert np.flatnonzero(seen["loss"]).tolist() == list(range(401, 420))
    assert not hasattr(instrument, "rx")


def fired_with_trigger_in(level, **trigger):
    """Of five faults, 100 clocks apart, those that fire; and the clocks of their pulses."""
    settings = KlSettings(period=16, window=4, bins=4, references=2, threshold=0.4, event_gap=8)
    source, clock = Wires(), np.arange(720)
    trigger = TriggerSettings(pulse_width=1, **trigger)
    build = InstrumentSettings(
        source="logic", clock_hz=1e8, baud=None, trigger=trigger, spare_features=frozenset({"trigger_in"})
    )
    instrument = Instrument(source, make_core("fast", settings, KlLimits.tight(settings)), build)
    words = np.where((clock >= 200) & (clock % 100 >= 30) & (clock % 100 < 34), 0, 1500)
    inputs = {"valid": (source.o.valid, 1), "word": (source.o.payload, words)}
    inputs["level"] = (instrument.trigger_in, level(clock))
    pulses = np.flatnonzero(run_clocked(instrument, inputs, {"pin": instrument.trigger})["pin"])
    return ((pulses - 200) // 100).tolist(), pulses


def two_spells(clock):
    return (clock >= 290) & (clock < 490) | (clock == 600)


@pytest.mark.parametrize(("mode", "fired"), [("off", [0, 1, 2, 3, 4]), ("gate", [1, 2]), ("arm", [1, 4])])
@pytest.mark.parametrize("low", [False, True])
def test_trigger_in_gates_by_its_level_and_arms_by_its_edge(mode, fired, low):
    assert (
        fired_with_trigger_in(lambda clock: two_spells(clock) ^ low, trigger_in=mode, in_low=low)[0] == fired
    )


def test_the_gate_is_read_six_clocks_before_the_pulse():
    pulses = fired_with_trigger_in(lambda clock: 0)[1]
    opened = pulses[:3] - (5, 6, 7)
    assert fired_with_trigger_in(lambda clock: np.isin(clock, opened), trigger_in="gate")[0] == [1]
