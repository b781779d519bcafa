"""The bench notices each kind of fault, and says what it saw."""

from dataclasses import replace

import numpy as np
import pytest

from kltrig.golden import KlLimits
from kltrig.golden.errors import CheckFailed, InputError
from kltrig.golden.kl.settings import KlSettings
from kltrig.hdl.core import make_core
from kltrig.hdl.kl.threshold_trigger import ThresholdTrigger
from kltrig.sim.backends.choose import open_simulator
from kltrig.sim.bench import Bench, core_ports
from support.kl_cases import FULL_SIZE
from support.sabotage import sabotage

SETTINGS = KlSettings(period=5, window=3, bins=3, threshold=0.1)
WORDS = np.random.default_rng(0).integers(-2048, 2048, 30)


def test_results_in_flight_come_with_a_later_call():
    bench = Bench(make_core("fast", SETTINGS), "python")
    early, late = bench.run(WORDS, gaps=1, drain=False), bench.run([])
    assert 0 < len(early.score) < len(WORDS)
    np.testing.assert_array_equal(np.hstack([early, late]), SETTINGS.model().update(WORDS))
    assert (bench.mismatches, bench.first_mismatch, bench.cycles_per_sample) == (0, None, None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("score.eq(score)", "score.eq(score + armed)", "sample 7 after reset: score is"),
        ("eq(armed & above)", "eq(armed & ~above)", "sample 7 after reset: trigger is"),
        ("armed.eq(armed)", "armed.eq(1)", "sample 0 after reset: armed is 1 where the model has 0"),
        ("valid.eq(valid)", "valid.eq(valid & ~armed)", "no result for sample 7"),
        ("valid.eq(valid)", "valid.eq(valid | armed)", "a result when none was due"),
        ("trigger.eq(armed & above),\n        ]", "trigger.eq(armed & above)]\n    with m.Else():\n"
         "        m.d.sync += self.o.payload.eq(0)", "changed between results"),
    ],
)  # fmt: skip
def test_faults_are_reported(monkeypatch, old, new, message):
    sabotage(monkeypatch, ThresholdTrigger, "elaborate", old, new)
    bench = Bench(make_core("fast", SETTINGS), "python")
    bench.run(WORDS, gaps=1)
    assert bench.mismatches > 0
    assert message in bench.first_mismatch
    assert "model score" in bench.first_mismatch


def test_the_outputs_are_the_gatewares_own(monkeypatch):
    sabotage(monkeypatch, ThresholdTrigger, "elaborate", "score.eq(score)", "score.eq(score + 1)")
    bench = Bench(make_core("fast", SETTINGS), "python")
    np.testing.assert_array_equal(bench.run(WORDS).score, SETTINGS.model().update(WORDS).score + 1)
    with pytest.warns(RuntimeWarning, match="nobody looked .* score is 1 where the model has 0"):
        bench.close()


def test_a_strict_bench_raises_and_one_that_was_looked_at_is_quiet(monkeypatch, recwarn):
    sabotage(monkeypatch, ThresholdTrigger, "elaborate", "score.eq(score)", "score.eq(score + 1)")
    with (
        pytest.raises(CheckFailed, match="score is 1"),
        Bench(make_core("fast", SETTINGS), "python", strict=True) as bench,
    ):
        bench.run(WORDS[:3])
    with Bench(make_core("fast", SETTINGS), "python") as bench:
        bench.run(WORDS[:3])
        assert bench.first_mismatch
    assert not [each for each in recwarn if each.category is RuntimeWarning]


@pytest.mark.parametrize("error", [-1, 1])
def test_a_wrong_declared_latency_is_a_mismatch(error):
    core = make_core("compact", SETTINGS)
    core.latency += error
    bench = Bench(core, "python")
    bench.run(WORDS[:3])
    assert bench.mismatches >= 3


def test_a_wrong_declared_rate_is_a_mismatch():
    core = make_core("compact", SETTINGS)
    simulator = open_simulator(core, *core_ports(core), "python")
    core.cycles_per_sample = 7
    bench = Bench(core, simulator)
    bench.run(WORDS[:3])
    assert "ready is 0" in bench.first_mismatch
    assert bench.cycles_per_sample == 8


def test_usual_settings_share_one_simulator():
    lte = KlSettings(period=19200, window=1024, references=2, threshold=0.4)
    assert KlLimits.shared(SETTINGS) == KlLimits.shared(lte) == FULL_SIZE
    Bench.for_settings("fast", lte).close()
    steps = []
    Bench.for_settings("fast", SETTINGS, progress=lambda step, done: steps.append(step)).close()
    assert steps == []


def test_bad_words_and_settings_are_refused():
    bench = Bench(make_core("fast", SETTINGS), "python")
    for words in ([2048], [0.5]):
        with pytest.raises(InputError, match="whole numbers"):
            bench.run(words)
    with pytest.raises(InputError, match="--max-period 6"):
        bench.load(replace(SETTINGS, period=6))
