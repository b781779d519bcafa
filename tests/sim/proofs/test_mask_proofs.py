"""Each proof about the mask's core passes, can reach its case, and fails on a broken core."""

import pytest

from kltrig.hdl.mask import sums
from kltrig.hdl.mask.outcome import Outcome
from kltrig.hdl.parts.hop_cutter import HopCutter
from kltrig.sim.proofs.mask import MASK_PROOFS
from support.sabotage import sabotage

BREAKAGES = {
    # The sums do not start anew with a hop.
    "counters-mask": (HopCutter, "elaborate", "(fresh | self.restart)", "self.restart"),
    # The sums over several hops lack a bit.
    "sums-mask": (sums, "_wider", "+ bits,", "+ bits - 1,"),
    # A fault of timing does not wait for the warm-up.
    "arming-mask": (Outcome, "show", "Mux(armed, Mux(lost", "Mux(1, Mux(lost"),
}

pytestmark = [pytest.mark.long, pytest.mark.parametrize("proof", MASK_PROOFS, ids=lambda proof: proof.name)]


def test_holds_for_all_time(proof, tmp_path):
    verdict = proof.prove(tmp_path)
    assert verdict.status == "PASS", verdict.log
    assert "successful proof by k-induction" in verdict.log


def test_is_not_vacuous(proof, tmp_path):
    verdict = proof.cover(tmp_path)
    assert verdict.status == "PASS", verdict.log
    assert "Reached cover statement" in verdict.log


def test_fails_on_a_broken_core(proof, tmp_path, monkeypatch):
    sabotage(monkeypatch, *BREAKAGES[proof.name])
    verdict = proof.refute(tmp_path)
    assert verdict.status == "FAIL", verdict.log
    assert "Assert failed" in verdict.log
