"""Each proof about the wide core passes, can reach its cases, and fails on a broken core."""

import pytest

from kltrig.hdl.parts.hop_cutter import HopRuler
from kltrig.hdl.wide.counter import HopCounter
from kltrig.hdl.wide.cutter import BeatCutter
from kltrig.hdl.wide.gate import BeatGate
from kltrig.sim.proofs.wide import WIDE_PROOFS
from support.sabotage import sabotage

PROOFS = {proof.statements.__name__: proof for proof in WIDE_PROOFS}
BREAKAGES = {
    "first-word-lost": (
        "periods",
        BeatGate,
        "elaborate",
        "started, lane, lanes)",
        "started, lane + 1, lanes)",
    ),
    "start-at-once-refused": ("periods", BeatGate, "_timer", "next_lane >= due", "next_lane > due"),
    "a-word-too-long": ("hops", BeatCutter, "elaborate", "self.start_lane - 1", "self.start_lane"),
    "last-hop-too-short": ("hops", HopRuler, "elaborate", "grid.last_step", "grid.step"),
    "last-word-in-the-next-hop": ("counts", HopCounter, "elaborate", "Cat(1, others)", "others"),
    "a-beat-counted-twice": (
        "counts",
        HopCounter,
        "elaborate",
        "copying, counter,",
        "copying, counter + added,",
    ),
}

pytestmark = pytest.mark.long


@pytest.mark.parametrize("name", PROOFS)
def test_holds_for_all_time(name, tmp_path):
    verdict = PROOFS[name].prove(tmp_path)
    assert verdict.status == "PASS", verdict.log
    assert "successful proof by k-induction" in verdict.log


@pytest.mark.parametrize("name", PROOFS)
def test_is_not_vacuous(name, tmp_path):
    verdict = PROOFS[name].cover(tmp_path)
    assert verdict.status == "PASS", verdict.log
    assert "Reached cover statement" in verdict.log


@pytest.mark.parametrize("fault", BREAKAGES)
def test_fails_on_a_broken_core(fault, tmp_path, monkeypatch):
    name, *breakage = BREAKAGES[fault]
    sabotage(monkeypatch, *breakage)
    verdict = PROOFS[name].refute(tmp_path)
    assert verdict.status == "FAIL", verdict.log
    assert "Assert failed" in verdict.log
