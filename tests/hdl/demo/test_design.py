from dataclasses import replace

import numpy as np

from kltrig.golden.kl.settings import KlSettings
from kltrig.golden.signals.demo import DemoSignal
from kltrig.golden.signals.demo_trigger import presets_of
from kltrig.hdl.core import make_core
from kltrig.hdl.demo.design import DemoDesign
from kltrig.sim.backends.choose import open_simulator
from kltrig.sim.demo_bench import DemoBench

SIGNAL = DemoSignal(32)
SETTINGS = KlSettings(period=32, window=4, bins=8, references=2, threshold=0.3)


def design_of(settings=SETTINGS, presets=()):
    return DemoDesign(SIGNAL, make_core("fast", settings), stretch=5, presets=presets)


def test_the_trigger_pin_is_the_models_trigger_delayed_and_stretched():
    design = design_of()
    with DemoBench(design, "python") as bench:
        pins, results = bench.run(2 * SIGNAL.cycle)
    assert bench.mismatches == 0
    fired = np.flatnonzero(results.trigger)
    assert len(fired) > 2
    first_word_at = np.argmax(pins["fault"]) - SIGNAL.fault_start
    high = {int(word) + first_word_at + design.latency + n for word in fired for n in range(6)}
    assert set(np.flatnonzero(pins["trigger"])) == high


def test_the_bench_notices_a_core_with_other_settings():
    design = design_of()
    with DemoBench(design, "python") as bench:
        bench._model = replace(SETTINGS, threshold=9).model()
        bench.run(SIGNAL.cycle)
    assert bench.mismatches > 0


def test_each_step_loads_the_next_preset_whole():
    presets = presets_of(SETTINGS)
    design = design_of(presets=presets)
    cfg, fields = design.core.cfg, SETTINGS.core_values()
    outputs = {"load": design.core.cfg_load, "preset": design.preset, **{name: cfg[name] for name in fields}}
    step = np.arange(300) == 0
    with open_simulator(design, {"step": design.step}, outputs, "python") as simulator:
        for number in (1, 2, 3, 0):
            seen = simulator.run(len(step), step=step)
            (clock,) = np.flatnonzero(seen["load"])
            expected = presets[number].core_values()
            expected["threshold"] = min(expected["threshold"], (1 << len(cfg.threshold)) - 1)
            assert {name: seen[name][clock] for name in fields} == expected
            assert seen["preset"][clock] == number
