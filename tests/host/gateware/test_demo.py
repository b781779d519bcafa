import json

import numpy as np
import pytest

from kltrig.golden.signals.demo_trigger import demo_settings
from kltrig.sim.demo_bench import DemoBench
from support.mock_tools import MockTools


@pytest.fixture
def tools(tmp_path_factory, monkeypatch):
    cache = tmp_path_factory.mktemp("demo") / "tools"
    return MockTools(cache, monkeypatch)


def test_the_demo_and_the_next_steps_that_it_names(kltrig, tools, tmp_path):
    out = tmp_path / "my demo"
    done = kltrig("demo", "--out", out)
    assert done.exit_code == 0 and "3 of 3 stray bursts" in done.stdout
    assert f"kltrig flash '{out}/kltrig.bit' --board ulx3s-25f" in done.stdout
    assert (out / "demo.png").read_bytes().startswith(b"\x89PNG")
    for trace in ("demo.sr", "demo.vcd"):
        for record in ((), ("--build", out)):
            judged = json.loads(kltrig("verify", out / trace, "--json", *record).stdout)
            assert (judged["passed"], judged["faults"]) == (True, 3)
            assert round(judged["expected_delay"] * 1e9) == round(judged["delays"][0] * 1e9)
    signal, _ = demo_settings()
    scanned = json.loads(
        kltrig("scan", out / "signal.npy", "--profile", out / "profile.json", "--json").stdout
    )
    starts = np.array([event["start"] for event in scanned["events"]])
    assert list((starts - signal.fault_start) // signal.slot_length) == [0, 64, 128]


def test_a_mismatch_fails_the_demo(kltrig, tmp_path, monkeypatch):
    def spoilt(bench, clocks, run=DemoBench.run):
        bench.mismatches += 1
        return run(bench, 1)

    monkeypatch.setattr(DemoBench, "run", spoilt)
    done = kltrig("demo", "--out", tmp_path, "--no-bitstream", "--backend", "python")
    assert done.exit_code == 1 and "differs from the model" in done.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.long
def test_lanes_choose_the_wide_core_whose_trace_is_not_offered_to_verify_without_a_record(kltrig, tmp_path):
    done = kltrig("demo", "--lanes", 4, "--no-bitstream", "--out", tmp_path)
    assert done.exit_code == 0 and "3 of 3 stray bursts" in done.stdout
    assert "frames of 20,000 samples" in done.stdout and "kltrig verify" not in done.stdout
