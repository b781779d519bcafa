"""The bench on users' designs, which are made of the public components."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from kltrig.golden import HopSettings, InputError, KlSettings, WideLimits, WordFrontEnd
from kltrig.golden.events import EventJoiner
from kltrig.hdl import AxiTrigger, EventBuilder, FrontEndChain, make_core
from kltrig.hdl.kl.threshold_trigger import ThresholdTrigger
from kltrig.sim import Bench
from support.sabotage import sabotage

SETTINGS = KlSettings(period=5, window=3, bins=3, threshold=0.3, event_gap=1, low=0)
SAMPLES = np.random.default_rng(0).integers(-2048, 2048, 80)
HALVED = WordFrontEnd("amplitude", 2)


class Chain(wiring.Component):
    def __init__(self, front_end):
        self.front, self.core = FrontEndChain(front_end), make_core("fast", SETTINGS)
        self.builder = EventBuilder(position_bits=16)
        super().__init__(
            {"i": In(self.front.i.signature.flip()), "gap": In(8), "o": Out(self.builder.o.signature)}
        )

    def elaborate(self, platform):
        m = Module()
        m.submodules += [self.front, self.core, self.builder]
        wiring.connect(m, wiring.flipped(self.i), self.front.i)
        wiring.connect(m, self.front.o, self.core.i)
        wiring.connect(m, self.core.o, self.builder.i)
        wiring.connect(m, self.builder.o, wiring.flipped(self.o))
        m.d.comb += self.builder.gap.eq(self.gap)
        return m


def closed_starts(words):
    output = SETTINGS.model().update(words)
    starts = [event.start for event in EventJoiner(SETTINGS.event_gap).update(output.trigger, output.score)]
    assert starts
    return starts


@pytest.mark.parametrize("front_end", [HALVED, WordFrontEnd("amplitude", iq_shift=1)])
def test_a_front_end_and_an_event_builder_around_the_core(front_end):
    design, samples = Chain(front_end), SAMPLES.reshape(-1, 2) if front_end.iq_shift else SAMPLES
    with Bench.around(
        design, design.core, "python", front_end=front_end.model().update, strict=True
    ) as bench:
        bench.set(gap=SETTINGS.event_gap)
        results, words = bench.run(samples, gaps=1), front_end.model().update(samples)
        np.testing.assert_array_equal(results, SETTINGS.model().update(words))
        starts = bench.outputs["o_payload_start"][bench.outputs["o_valid"] == 1]
        assert starts.tolist() == closed_starts(words)
        bench.load(replace(SETTINGS, period=4))
        assert bench.run(samples[:20]).armed.argmax() == 6
        bench.reset()
        assert bench.run(samples[:20]).armed.argmax() == 6


def test_the_axi_wrapper_runs_in_the_users_domain():
    core = make_core("fast", SETTINGS)
    axi = AxiTrigger(core, HALVED)
    stream = SimpleNamespace(valid=axi.s_axis_tvalid, ready=axi.s_axis_tready, payload=axi.s_axis_tdata)
    with Bench.around(
        axi, core, "python", stream=stream, front_end=HALVED.model().update, strict=True
    ) as bench:
        bench.set(m_axis_tready=1)
        bench.run(SAMPLES)
        starts = bench.outputs["m_axis_tdata_from_bit0"][bench.outputs["m_axis_tvalid"] == 1]
        assert starts.tolist() == closed_starts(HALVED.model().update(SAMPLES))
        with pytest.raises(InputError, match="drives the core's cfg itself"):
            bench.load(SETTINGS)


@pytest.mark.parametrize(
    ("front_end", "message"),
    [
        (lambda samples: samples[::2], "word 0 after reset reached the core as"),
        (lambda samples: HALVED.model().update(samples)[:-1], "where none was due"),
        pytest.param(
            lambda samples: [*HALVED.model().update(samples), 7],
            "1 of the words never reached the core",
            marks=pytest.mark.long,
        ),
    ],
)
def test_wrong_words_are_blamed_on_the_design(front_end, message):
    design = Chain(HALVED)
    bench = Bench.around(design, design.core, "python", front_end=front_end)
    bench.run(SAMPLES[:8])
    assert message in bench.first_mismatch


def test_the_core_inside_is_still_held_to_the_model(monkeypatch):
    sabotage(monkeypatch, ThresholdTrigger, "elaborate", "score.eq(score)", "score.eq(score + armed)")
    design = Chain(WordFrontEnd())
    bench = Bench.around(design, design.core, "python")
    bench.run(SAMPLES[:10])
    assert "sample 7 after reset: score is" in bench.first_mismatch


@pytest.mark.long
def test_a_core_with_lanes():
    settings = HopSettings(period=32, hops=2, window_hops=1, bins=2, threshold=0.01)
    core = make_core("wide", settings, WideLimits.tight(settings, 2))
    axi = AxiTrigger(core)
    lanes = data.ArrayLayout(16, 2)(axi.s_axis_tdata)
    stream = SimpleNamespace(valid=axi.s_axis_tvalid, ready=axi.s_axis_tready, payload=lanes)
    with Bench.around(axi, core, "python", stream=stream, strict=True) as bench:
        assert bench.run(SAMPLES).score.max() == settings.model().update(SAMPLES).score.max() > 0


def test_mistakes_are_named():
    design = Chain(HALVED)
    bench = Bench.around(design, design.core, "python")
    with pytest.raises(InputError, match="no submodule"):
        Bench.around(Chain(HALVED), design.core, "python")
    with pytest.raises(InputError, match="no stream `i`"):
        Bench.around(SimpleNamespace(), design.core, "python")
    with pytest.raises(InputError, match="no input gain; besides its stream it has gap"):
        bench.set(gain=1)
    with pytest.raises(InputError, match="12 bits"):
        bench.run([2048])
