"""One description is all that a new core needs. docs/architecture.md walks through this one."""

import numpy as np
import pytest

from kltrig.golden.cores.kinds import CORES
from kltrig.host import export, scan, simulate
from kltrig.host.gateware.design import plan_design
from support.icarus import assert_passes
from support.unhurried_core import UNHURRIED
from support.virtual_boards import PERIOD, bursts

SETTINGS = {"period": PERIOD, "window": 16, "bins": 8, "range": "-1200:1200", "threshold": 0.9}


@pytest.fixture(autouse=True)
def described(monkeypatch):
    monkeypatch.setitem(CORES, UNHURRIED.name, UNHURRIED)


def test_simulate_runs_it(tmp_path):
    np.save(path := tmp_path / "bursts.npy", bursts(6, [4 * PERIOD + 48]))
    result = simulate(path, core="unhurried", backend="python", **SETTINGS)
    assert (result.extras["mismatches"], result.extras["cycles_per_sample"]) == (0, 3)
    assert result.events == scan(path, **SETTINGS).events != []


@pytest.mark.parametrize("bus", ["plain", "axi"])
def test_export_writes_it_with_a_bench_that_passes(tmp_path, program, bus):
    result = export(tmp_path / "own.v", core="unhurried", bus=bus, **SETTINGS)
    assert UNHURRIED.title in result.files["verilog"].read_text()
    assert_passes(program, result)


def test_board_planning_knows_its_rate():
    design, _ = plan_design("ulx3s-25f", core="unhurried")
    assert design.source.rate == design.clock.hertz / 3
