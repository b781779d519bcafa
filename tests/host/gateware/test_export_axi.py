import subprocess

import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from kltrig.golden.cores.registers import REGISTERS
from kltrig.golden.errors import InputError
from kltrig.host.gateware.exporting.export import export

# The same as in support/axi_bench.py, which only a simulator can import.
FLAGS = {"period": 20, "window": 6, "bins": 4, "references": 1, "threshold": 0.4, "event_gap": 1}
LIMITS = {"max_period": 20, "max_window": 6, "max_bins": 4}


@pytest.mark.parametrize(
    ("core", "options", "left_out", "tests"),
    [("fast", LIMITS, "fixed", 6), ("compact", {"fixed": True}, "loose", 5)],
)
def test_cocotbext_axi_drives_the_wrapper(core, options, left_out, tests, program, tmp_path):
    program("iverilog")
    result = export(tmp_path / "k.v", core=core, bus="axi", testbench=False, **FLAGS, **options)
    runner = get_runner("icarus")
    runner.build(
        sources=[result.files["verilog"]], hdl_toplevel="kltrig", build_dir=tmp_path, timescale=("1ns", "1ns")
    )
    results = runner.test(
        test_module="support.axi_bench",
        hdl_toplevel="kltrig",
        test_filter=rf"\.(?!{left_out})\w+$",
        extra_env={"COCOTB_LOG_LEVEL": "WARNING"},
    )
    assert get_results(results) == (tests, 0)


DRIVER_TEST = r"""
#include <stdio.h>
#include "k.h"
int main(void) {
    static uint32_t bus[256];
    struct radio_event event;
    printf("%d %d\n", radio_present(bus), radio_next_event(bus, &event));
    radio_start(bus);
    for (int n = 0; n < 256; n++) printf("%u ", (unsigned)bus[n]);
    bus[RADIO_EVENTS_WAITING / 4] = 1;
    radio_write64(bus, RADIO_EVENT_PEAK, 5000000000ull);
    printf("\n%d ", radio_next_event(bus, &event));
    printf("%llu %u\n", (unsigned long long)event.peak, (unsigned)bus[RADIO_EVENT_QUEUE / 4]);
}
"""


@pytest.mark.parametrize("language", [("-x", "c", "-std=c99"), ("-x", "c++")])
def test_the_c_header_compiles_and_writes_the_settings(language, program, tmp_path):
    result = export(
        tmp_path / "k.v", core="compact", bus="axi", name="radio", range="-7:900", **FLAGS, **LIMITS
    )
    (tmp_path / "main.c").write_text(DRIVER_TEST)
    strict = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
    subprocess.run([program("gcc"), *language, *strict, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    empty, started, popped = subprocess.check_output([tmp_path / "main"], text=True).splitlines()
    words = [int(word) for word in started.split()]
    assert (empty, popped) == ("0 0", "1 5000000000 1")
    assert words[0x40:0x49] == [
        20,
        6,
        4,
        1,
        2**32 - 7,
        900,
        result.cfg["bin_scale"],
        result.cfg["threshold"],
        0,
    ]
    assert [words[REGISTERS[name].address] for name in ("control", "decimate", "event_gap")] == [3, 1, 1]


def test_an_event_gap_beyond_its_register_is_refused(tmp_path):
    with pytest.raises(InputError, match="--event-gap, in words, is 4294967296"):
        export(tmp_path / "t.v", bus="axi", event_gap=1 << 32)
