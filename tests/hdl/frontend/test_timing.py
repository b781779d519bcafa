"""The parallel source and the front end must not be what limits the clock of the slowest ECP5."""

import json

import pytest
from amaranth import Module
from amaranth.back import rtlil
from amaranth.lib import wiring

from kltrig.golden.word_frontend import WordFrontEnd
from kltrig.hdl.frontend.chain import FrontEndChain
from kltrig.hdl.sources.parallel import ParallelSource
from kltrig.hdl.tools.yowasp import run_tool


def bus_and_front_end():
    m, source, chain = Module(), ParallelSource(), FrontEndChain()
    m.submodules += source, chain
    wiring.connect(m, source.o, chain.i)
    pins = [source.data, source.over_range, source.clk_in, source.dropped, source.clipped, source.stopped]
    words = [chain.o.valid, chain.o.ready, chain.o.payload]
    return rtlil.convert(m, ports=[*pins, *words, chain.cfg.as_value(), chain.cfg_load])


def iq_front_end():
    return rtlil.convert(FrontEndChain(WordFrontEnd("amplitude", iq_shift=4)))


@pytest.mark.long
@pytest.mark.parametrize("design", [bus_and_front_end, iq_front_end])
def test_every_clock_reaches_125_mhz(design, tmp_path):
    (tmp_path / "top.il").write_text(design())
    run_tool("yosys", ["-q", "-p", "read_rtlil top.il; synth_ecp5 -json top.json"], tmp_path)
    chip = ["--25k", "--speed", "6", "--package", "CABGA381", "--freq", "125", "--seed", "1"]
    run_tool("nextpnr-ecp5", [*chip, "--json", "top.json", "--report", "report.json"], tmp_path)
    report = json.loads((tmp_path / "report.json").read_text())
    clocks = {name: round(clock["achieved"]) for name, clock in report["fmax"].items()}
    print(clocks, {cell: use["used"] for cell, use in report["utilization"].items() if use["used"]})
    assert min(clocks.values()) >= 125
