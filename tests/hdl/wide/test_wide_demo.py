import json
from pathlib import Path

import numpy as np
import pytest
from amaranth import Signal

from kltrig import host
from kltrig.boards.top import Top
from kltrig.golden.signals.demo import DemoSignal
from kltrig.host.formats.traces.writer import open_trace
from kltrig.host.gateware.build import RECORD_NAME, RECORD_VERSION, BuildResult
from kltrig.host.gateware.design import plan_design
from kltrig.sim.backends.choose import open_simulator
from kltrig.sim.demo_bench import DemoBench

pytestmark = pytest.mark.ci

SMALL = {"lanes": 4, "period": 4000, "bins": 8, "max_window": 512}
HEADLINES = [{"lanes": 64, "clock": "125M"}, {"lanes": 32, "clock": "125M", "link": True}]


def test_no_two_lanes_of_the_demo_signal_share_a_bit():
    signal = DemoSignal(64 * 400, lanes=64)
    words = signal.samples(signal.cycle).words.reshape(-1, 64)
    columns = {(words[:, lane] >> bit & 1).tobytes() for lane in range(64) for bit in range(12)}
    assert len(columns) == 64 * 12


def record(design, latency, folder):
    result = BuildResult(
        design=design,
        bitstream=Path(),
        log=Path(),
        fmax_hz=0,
        resources={},
        latency=latency,
        seed=1,
        cached=False,
    )
    (folder / RECORD_NAME).write_text(json.dumps({"format_version": RECORD_VERSION, **result.to_json()}))


@pytest.mark.parametrize(
    "options",
    [
        SMALL,
        *(
            pytest.param(options, marks=pytest.mark.long)
            for options in (*HEADLINES, {"core": "wide"}, {"core": "wide", "link": True})
        ),
    ],
    ids=str,
)
def test_the_simulated_pins_pass_verify_in_every_preset(options, tmp_path):
    design, warnings = plan_design("ulx3s-25f", **options)
    assert not warnings
    top = Top(design)
    top._MustUse__silence = True
    record(design, top.latency, tmp_path)
    pins = {"frame": top.source.frame, "fault": top.source.fault, "trigger": top.inner.trigger}
    cycle = design.demo.cycle // design.lanes
    with open_simulator(top.inner, {"step": getattr(top.inner, "step", Signal())}, pins) as simulator:
        for preset in range(max(len(design.presets), 1)):
            simulator.run(1, step=preset > 0)
            simulator.run(5000 + cycle, step=0)
            with open_trace(capture := tmp_path / f"{preset}.sr", design.clock.hertz, tuple(pins)) as trace:
                trace.write(**{name: pin != 0 for name, pin in simulator.run(3 * cycle).items()})
            result = host.verify(capture, build=tmp_path, preset=preset)
            assert result.passed and result.faults >= 2, (preset, result.problems)
            assert len(result.delays) == (0 if preset == 3 else result.faults)
    record(design, top.latency + 20, tmp_path)
    assert not host.verify(tmp_path / "0.sr", build=tmp_path).passed


@pytest.mark.long
@pytest.mark.parametrize("options", [SMALL, HEADLINES[0]], ids=str)
def test_every_word_and_result_of_the_demo_is_the_models(options):
    design, _ = plan_design("ulx3s-25f", **options)
    with DemoBench(design.make_demo()) as bench:
        results = bench.run(4200 + 2 * design.demo.cycle // design.lanes).results
    assert bench.mismatches == 0 and bench.results > design.demo.cycle
    assert np.count_nonzero(np.diff(np.flatnonzero(results.trigger), prepend=0) > design.demo.period) == 2
