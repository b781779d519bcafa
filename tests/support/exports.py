"""Checks of an export's Verilog, other than its own test bench."""

import re
import subprocess

from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner


def ports_of(path):
    declarations = re.findall(r"(input|output) +wire (?:\[(\d+):0\])? +(\w+)", path.read_text())
    return {name: (way, int(top or 0) + 1) for way, top, name in declarations}


def assert_lints(program, result):
    command = [program("verilator"), "--lint-only", "-Wno-fatal", result.files["verilog"]]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert not re.search(r"%Error|LATCH|UNOPTFLAT|MULTIDRIVEN", run.stderr), run.stderr


def run_cocotb(result, bench, left_out):
    """Runs the tests in support/`bench` whose names do not begin `left_out`. Returns all, and the failed."""
    verilog, runner = result.files["verilog"], get_runner("icarus")
    runner.build(sources=[verilog], hdl_toplevel="kltrig", build_dir=verilog.parent, timescale=("1ns", "1ns"))
    results = runner.test(
        test_module=f"support.{bench}",
        hdl_toplevel="kltrig",
        test_filter=rf"\.(?!{left_out})\w+$",
        extra_env={"COCOTB_LOG_LEVEL": "WARNING"},
    )
    return get_results(results)
