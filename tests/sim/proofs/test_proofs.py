"""Each proof passes, is about cases that can be reached, and fails on a core that breaks its claim."""

import pytest

from kltrig.hdl.kl.accumulator import StepAccumulator, TermAccumulator
from kltrig.hdl.kl.core import KlCore
from kltrig.hdl.kl.delay_line import DelayLine
from kltrig.hdl.kl.dual_window_buffer import DualWindowBuffer
from kltrig.hdl.kl.histogram_updater_parallel import ParallelUpdater
from kltrig.hdl.kl.histogram_updater_serial import SerialUpdater
from kltrig.hdl.kl.threshold_trigger import ThresholdTrigger
from kltrig.sim.proofs.catalog import PROOFS
from support.sabotage import sabotage

pytestmark = pytest.mark.ci

BREAKAGES = {
    # What the RAM held at power-up is shown.
    "windows-compact": (DelayLine, "elaborate", "Mux(real, storage.r_data, 0)", "storage.r_data"),
    # The second reference's stand-ins pass for samples.
    "windows-fast": (DualWindowBuffer, "elaborate", "real[-1] if real else 1", "1"),
    # The bin that enters q is taken from p.
    "counts-compact": (SerialUpdater, "elaborate", "enter[0], enter[k])", "enter[0], enter[0])"),
    "counts-fast": (ParallelUpdater, "_add", "moves[2].enter[k]", "moves[2].enter[0]"),
    # A sample enters before the oldest has left, so a full bin passes the window.
    "overflow-compact": (SerialUpdater, "elaborate", "clock[6], clock[4])", "clock[6], clock[6])"),
    "overflow-fast": (ParallelUpdater, "elaborate", "delayed(m, entered.before", "delayed(m, entered.after"),
    # A weight is off by its preload, or the logs count once in place of twice.
    "score-compact": (TermAccumulator, "elaborate", ".as_signed()", ".as_signed() - 1"),
    "score-fast": (StepAccumulator, "elaborate", "logs.shift_left(1)", "logs"),
    # The trigger does not wait for the warm-up, or the warm-up ends a clock early.
    "arming-compact": (ThresholdTrigger, "elaborate", "eq(armed & above)", "eq(above)"),
    "arming-fast": (KlCore, "_connect", "self._scoring_latency", "self._scoring_latency - 1"),
    # A word is taken too soon, or a result slips out after new settings.
    "results-compact": (KlCore, "_pace", "self.cycles_per_sample - 2", "self.cycles_per_sample - 3"),
    "results-fast": (KlCore, "elaborate", "o.valid & ~register.restart", "o.valid"),
}

each_proof = pytest.mark.parametrize("proof", PROOFS, ids=lambda proof: proof.name)


@each_proof
def test_holds_for_all_time(proof, tmp_path):
    verdict = proof.prove(tmp_path)
    assert verdict.status == "PASS", verdict.log
    assert "successful proof by k-induction" in verdict.log


@pytest.mark.parametrize(
    "proof",
    [  # the compact core needs eight times the clocks to get anywhere
        pytest.param(proof, id=proof.name, marks=[pytest.mark.long] if proof.core == "compact" else [])
        for proof in PROOFS
    ],
)
def test_is_not_vacuous(proof, tmp_path):
    verdict = proof.cover(tmp_path)
    assert verdict.status == "PASS", verdict.log
    assert "Reached cover statement" in verdict.log


@each_proof
def test_fails_on_a_broken_core(proof, tmp_path, monkeypatch):
    sabotage(monkeypatch, *BREAKAGES[proof.name])
    verdict = proof.refute(tmp_path)
    assert verdict.status == "FAIL", verdict.log
    assert "Assert failed" in verdict.log
