"""What Yosys makes of an export, and whether that still passes the export's own test bench."""

import re
from pathlib import Path

import pytest

from kltrig.host.gateware.exporting.export import export
from support.gates import ICARUS_FLAGS, cell_models, synthesise
from support.icarus import assert_passes

pytestmark = pytest.mark.ci

long = pytest.mark.long
PAGE = Path(__file__).parents[3] / "docs" / "embedding.md"
ICE40 = re.search(r"(?s)```yosys\n(.*?)```", PAGE.read_text(encoding="utf-8"))[1]
TARGETS = {
    "ecp5": ("synth_ecp5 -top kltrig", ["DP16KD"], "MULT18X18D"),
    "ice40": (ICE40, ["SB_RAM40_4K"], "SB_MAC16"),
    "xc7": ("synth_xilinx -family xc7 -top kltrig", ["RAMB18E1", "RAMB36E1"], "DSP48E1"),
}
MULTIPLIERS_A_REFERENCE = {"compact": 1, "fast": 2}


def netlist_of(result, script):
    return synthesise(result.files["verilog"].parent, f"read_verilog k.v\n{script}")


@long
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("core", ["compact", "fast"])
def test_delay_lines_become_block_ram_and_products_multipliers(core, target, tmp_path):
    settings = {"period": 19200, "window": 1024, "bins": 32, "references": 2, "threshold": 0.5}
    result = export(tmp_path / "k.v", core=core, fixed=True, testbench=False, **settings)
    command, rams, multiplier = TARGETS[target]
    cells = netlist_of(result, command)
    print(core, target, cells)
    bits = {"DP16KD": 18432, "SB_RAM40_4K": 4096, "RAMB18E1": 18432, "RAMB36E1": 36864}
    assert sum(cells.get(ram, 0) * bits[ram] for ram in rams) >= 19200 * 2 * 5
    assert cells[multiplier] >= 2 * MULTIPLIERS_A_REFERENCE[core]
    assert sum(cells.values()) < 30_000  # a delay line in flip-flops would be 192,000


# Windows above 64 put the log ROM in block RAM too.
SMALL = {"period": 130, "window": 70, "bins": 12, "references": 1, "threshold": 0.5}
LOOSE = {**SMALL, "references": 2, "max_bins": 16}


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"core": "compact", "fixed": True, **SMALL}, id="compact-fixed"),
        pytest.param({"core": "fast", "fixed": True, **SMALL}, id="fast-fixed"),
        pytest.param({"core": "compact", "bus": "axi", **LOOSE}, id="compact-axi", marks=long),
        pytest.param({"core": "fast", "iq": True, **LOOSE}, id="fast-iq", marks=long),
        pytest.param({"core": "ica"}, id="ica", marks=long),
    ],
)
def test_the_ice40_netlist_matches_the_model(options, program, tmp_path):
    """Every iCE40 cell here has a model, block RAM and multiplier included."""
    result = export(tmp_path / "k.v", **options)
    assert {"SB_RAM40_4K", "SB_MAC16"} <= netlist_of(result, ICE40).keys()
    assert re.search(r"\) \S*rom\S*table\S* +\(\s+\.MASK", (tmp_path / "netlist.v").read_text())
    assert_passes(program, result, "netlist.v", cell_models("ice40", tmp_path), flags=ICARUS_FLAGS)


@long
@pytest.mark.parametrize("core", ["compact", "fast"])
def test_the_ecp5_netlist_matches_the_model(core, program, tmp_path):
    """Built for long periods and windows, so that its RAMs have the shapes that a real build's have."""
    result = export(tmp_path / "k.v", core=core, max_period=19200, **{**LOOSE, "max_bins": 32})
    assert {"DP16KD", "MULT18X18D"} <= netlist_of(result, TARGETS["ecp5"][0]).keys()
    assert_passes(program, result, "netlist.v", cell_models("lattice", tmp_path), flags=ICARUS_FLAGS)


@long
def test_the_wide_cores_ecp5_netlist_matches_the_model(program, tmp_path):
    """Each bin table is one block RAM for two lanes, and is filled through a port that also reads."""
    settings = {"period": 270.4, "hop": 67.6, "window": 135, "bins": 16, "references": 2, "threshold": 0.5}
    result = export(tmp_path / "k.v", lanes=4, max_hops=128, **settings)
    assert {"DP16KD", "MULT18X18D"} <= netlist_of(result, TARGETS["ecp5"][0]).keys()
    assert (
        len(re.findall(r"\) \S*tables\S*table\d\S* +\(\s+\.ADA", (tmp_path / "netlist.v").read_text())) == 2
    )
    assert_passes(program, result, "netlist.v", cell_models("lattice", tmp_path), flags=ICARUS_FLAGS)


@long
@pytest.mark.parametrize("core", ["compact", "fast"])
def test_the_xilinx_netlist_matches_the_model(core, program, tmp_path):
    """Its block RAM has no open model, so the memories go into LUTs."""
    result = export(tmp_path / "k.v", core=core, fixed=True, **SMALL)
    cells = netlist_of(result, "setattr -unset rom_style\nsynth_xilinx -nobram -top kltrig")
    assert "DSP48E1" in cells
    assert "RAMB18E1" not in cells
    assert_passes(program, result, "netlist.v", cell_models("xilinx", tmp_path), flags=ICARUS_FLAGS)
