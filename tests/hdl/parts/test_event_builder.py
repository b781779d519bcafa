import numpy as np
import pytest

from kltrig.golden.detector import Event
from kltrig.golden.events import EventJoiner
from kltrig.golden.framing import Kind
from kltrig.hdl.instrument.peaks import PeakMeter
from kltrig.hdl.parts import counters
from kltrig.hdl.parts.event_builder import EventBuilder
from support.clocked import run_clocked

CLOCKS = 700


def results(component, seed, busy):
    """Few distinct scores, so that peaks tie, and junk wherever `valid` is low."""
    rng = np.random.default_rng(seed)
    valid = (rng.random(CLOCKS) < busy) & (np.arange(CLOCKS) < CLOCKS - 10)
    score = rng.integers(-2, 9, CLOCKS)
    port = component.i
    columns = {"score": score, "trigger": score > 5, "armed": np.arange(CLOCKS) >= 17}
    inputs = {name: (getattr(port.payload, name), values) for name, values in columns.items()}
    return {"valid": (port.valid, valid), **inputs}, {name: values[valid] for name, values in columns.items()}


@pytest.mark.parametrize("busy", [1, 0.4])
@pytest.mark.parametrize("gap", [0, 1, 4])
def test_events_are_those_of_the_model(gap, busy):
    builder = EventBuilder(score_bits=8)
    inputs, taken = results(builder, gap, busy)
    inputs |= {"gap": (builder.gap, gap), "flush": (builder.flush, np.arange(CLOCKS) == CLOCKS - 6)}
    fields = {name: builder.o.payload[name] for name in ("start", "end", "peak", "score")}
    status = {"valid": builder.o.valid, "position": builder.position, "started": builder.started}
    seen = run_clocked(builder, inputs, fields | status)

    joiner = EventJoiner(gap)
    expected = joiner.update(taken["trigger"], taken["score"]) + joiner.finish()
    assert [Event(*(seen[name][at] for name in fields)) for at in np.flatnonzero(seen["valid"])] == expected
    assert seen["started"].sum() == len(expected) > 5
    assert seen["position"][-1] == len(taken["score"])


@pytest.mark.parametrize("busy", [1, 0.4])
def test_an_event_has_its_highest_kind_and_its_peak_among_scores_below_zero(busy):
    builder = EventBuilder(score_bits=8, kinds=True)
    inputs, taken = results(builder, 0, busy)
    score, valid = inputs["score"][1], inputs["valid"][1]
    kind = np.random.default_rng(1).choice(3, CLOCKS, p=[0.7, 0.2, 0.1])
    inputs["trigger"] = (builder.i.payload.trigger, trigger := (score > 7) | (kind > 0))
    inputs |= {"kind": (builder.kind, kind), "flush": (builder.flush, np.arange(CLOCKS) == CLOCKS - 6)}
    fields = {name: builder.o.payload[name] for name in ("peak", "score", "kind")}
    seen = run_clocked(builder, inputs, {**fields, "valid": builder.o.valid})

    joiner = EventJoiner(0)
    events = joiner.update(trigger[valid], taken["score"], kind[valid]) + joiner.finish()
    expected = [[e.peak, max(e.score, 0), Kind[e.details["kind"].upper()]] for e in events]
    assert np.transpose([seen[name] for name in fields])[seen["valid"] == 1].tolist() == expected
    assert min(event.score for event in events) < 0


@pytest.mark.parametrize("busy", [1, 0.4])
@pytest.mark.parametrize("interval", [1, 2, 7])
def test_each_interval_gives_its_highest_score(interval, busy):
    meter = PeakMeter(8, 8)
    inputs, taken = results(meter, interval, busy)
    inputs["interval"] = (meter.interval, interval - 1)
    seen = run_clocked(meter, inputs, {"valid": meter.o.valid, "peak": meter.o.payload})
    armed = taken["score"][taken["armed"]]
    expected = armed[: len(armed) // interval * interval].reshape(-1, interval).max(axis=1, initial=0)
    assert seen["peak"][seen["valid"] == 1].tolist() == expected.tolist()


@pytest.mark.parametrize("saturate", [False, True])
def test_a_wide_counter_carries_through_every_segment(monkeypatch, saturate):
    monkeypatch.setattr(counters, "_SEGMENT", 2)
    counter = counters.WideCounter(9, saturate=saturate)
    steps = np.r_[np.ones(300, bool), np.random.default_rng(0).random(700) < 0.8]
    seen = run_clocked(counter, {"step": (counter.step, steps)}, {"value": counter.value})
    total = np.cumsum(steps) - steps
    assert np.array_equal(seen["value"], np.minimum(total, 511) if saturate else total % 512)
