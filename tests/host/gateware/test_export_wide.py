"""Exports of the wide core."""

import json
import re
import subprocess

import numpy as np
import pytest

from kltrig.host.gateware.exporting.export import export
from support.exports import assert_lints, ports_of, run_cocotb
from support.icarus import assert_passes, run_icarus

pytestmark = pytest.mark.ci

long = pytest.mark.long


def small(lanes):
    """The settings of support/axi_wide_bench.py, which only a simulator can import."""
    hop = 8.3 * lanes
    lengths = {"period": 3 * hop, "hop": hop, "window": round(hop)}
    return {"lanes": lanes, **lengths, "bins": 4, "references": 1, "range": "0:2048", "threshold": 0.5}


def case(lanes, *marks, **options):
    name = "-".join([str(lanes), *(key if value is True else str(value) for key, value in options.items())])
    return pytest.param(small(lanes) | options, id=name, marks=marks)


@pytest.mark.parametrize(
    "options",
    [
        case(1, long),
        case(1, long, fixed=True),
        case(1, long, bus="axi", measure="slope", decimate=2, period=120.5, hop=30, window=60),
        case(2, long, iq=True),
        case(4, long, bus="axi", sync="pin", period=137, sync_tolerance=4),
        case(8, long, fixed=True, measure="amplitude", sync="pin", sync_edge="falling", period=212),
        case(16),
        case(16, long, fixed=True),
        case(16, long, bus="axi", fixed=True, iq=True),
        case(32, long, bus="axi"),
        case(64, long, fixed=True),
    ],
)
def test_the_export_matches_the_model_and_lints(options, program, tmp_path):
    result = export(tmp_path / "k.v", **options)
    assert (result.core, result.lanes, result.warnings) == ("wide", options["lanes"], [])
    assert_passes(program, result)
    assert_lints(program, result)
    judged = re.findall(r"^2 \w+ (\w+)$", result.files["vectors"].read_text(), re.MULTILINE)
    has_pin = "sync" in options or "fixed" not in options
    assert {int(expected, 16) >> 50 & 3 for expected in judged} == ({0, 1, 2} if has_pin else {0})
    assert len({int(expected, 16) >> 53 for expected in judged}) >= min(result.lanes, 4)


def test_a_fixed_export_has_the_promised_ports_and_its_bench_checks_the_lane(kltrig, program, tmp_path):
    settings = small(4)
    np.save(tmp_path / "v.npy", np.random.default_rng(0).integers(0, 2048, 1001))
    flags = [f"--{name}={value}" for name, value in settings.items()]
    flags += ["--core=wide", "--fixed", "--name=wide4", "--vectors", tmp_path / "v.npy", "--json"]
    result = json.loads(kltrig("export", "--out", tmp_path / "k.v", *flags).stdout)
    inputs = {"clk": 1, "rst": 1, "i_valid": 1, "i_sample": 48, "i_sync": 4}
    outputs = dict.fromkeys(("i_ready", "o_valid", "o_armed", "o_trigger", "o_scored"), 1)
    assert ports_of(tmp_path / "k.v") == {
        **{name: ("input", bits) for name, bits in inputs.items()},
        **{name: ("output", n) for name, n in (outputs | {"o_score": 48, "o_kind": 2, "o_lane": 2}).items()},
    }
    text = (tmp_path / "k.v").read_text()
    assert re.search(rf"latency +{result['latency']} clocks from a beat", text) and result["lanes"] == 4
    assert re.search(r"period +99.6 words, in 3 hops of 33.2", text)

    assert run_icarus(program, tmp_path, "k_tb.v", "k.v").stdout.startswith("PASS")
    steps = [line.split() for line in (tmp_path / "k_vectors.hex").read_text().splitlines()]
    steps[-1][2] = f"{int(steps[-1][2], 16) ^ 1 << 54:x}"
    (tmp_path / "k_vectors.hex").write_text("".join(" ".join(step) + "\n" for step in steps))
    assert "a hop's end in the wrong place" in run_icarus(program, tmp_path, "k_tb.v", "k.v").stdout


@pytest.mark.parametrize(
    "options",
    [case(4, fixed=True), case(8, long), case(4, long, iq=True), case(1, long), case(16, long, iq=True)],
)
def test_cocotbext_axi_drives_beats_and_holds_back_events(options, program, tmp_path):
    program("iverilog")
    result = export(tmp_path / "k.v", bus="axi", testbench=False, **options)
    left_out, tests = ("loose", 1) if "fixed" in options else ("fixed", 2)
    assert run_cocotb(result, "axi_wide_bench", left_out) == (tests, 0)


DRIVER_TEST = r"""
#include "k.h"
int main(void) {
    static uint32_t bus[256];
    kltrig_start(bus);
    return !(KLTRIG_LANES_VALUE == 2 && bus[KLTRIG_HOPS / 4] == 3 && bus[KLTRIG_STEP / 4] >> 16 == 16);
}
"""


@long
def test_the_c_header_writes_the_hops(program, tmp_path):
    export(tmp_path / "k.v", bus="axi", testbench=False, **small(2))
    (tmp_path / "main.c").write_text(DRIVER_TEST)
    subprocess.run([program("gcc"), "-Wall", "-Wextra", "-Werror", "main.c"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"]).returncode == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--lanes 3", "choose from 1, 2, 4"),
        ("--lanes 4 --core fast", "--lanes goes with --core wide"),
        ("--lanes 4 --decimate 2", "cannot decimate; give --decimate 1, or --lanes 1"),
        ("--lanes 4 --measure slope", "has no slope"),
        ("--lanes 4 --dither 1", "has no dither"),
        ("--lanes 64 --period 19200 --hop 256", "too short for the wide core with 64 lanes"),
    ],
)
def test_what_lanes_cannot_do_is_refused(flags, message, kltrig, tmp_path):
    done = kltrig("export", "--out", tmp_path / "k.v", *flags.split())
    assert done.exit_code == 2 and message in done.stderr
    assert not list(tmp_path.iterdir())
