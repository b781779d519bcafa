"""Stand-ins for Yosys, nextpnr and the packer, so that the build flow runs in no time."""

import json
import sys

NEXTPNR = """
import json, os, pathlib, sys, time
seed = int(sys.argv[sys.argv.index("--seed") + 1])
script = json.loads(pathlib.Path(sys.argv[0]).with_name("script.json").read_text())
with open(pathlib.Path(sys.argv[0]).with_name("calls"), "a") as calls:
    print("nextpnr", file=calls)
if "signal" in script:
    pathlib.Path(sys.argv[0]).with_name("running").write_text(f"{os.getpid()} {os.environ['TMPDIR']}")
    time.sleep(0.1)
    os.kill(os.getppid(), script["signal"])
    time.sleep(600)
if script["error"]:
    sys.exit("ERROR: " + script["error"])
print("Info: Read", pathlib.Path(sys.argv[sys.argv.index("--json") + 1]).read_text())
achieved, wanted = script["megahertz"][seed - 1], script["constraint"]
print("Info: Routing 100 arcs.\\nInfo:       1000 |       10        20 |   10    20 |        75|")
report = {"fmax": {"clk": {"achieved": achieved, "constraint": wanted}}, "utilization": script["cells"]}
pathlib.Path("report.json").write_text(json.dumps(report))
if achieved < wanted:
    sys.exit(f"ERROR: Max frequency for clock 'clk': {achieved} MHz (FAIL at {wanted} MHz)")
"""


def netlist(of_the_ram, of_the_lut):
    cells = {
        "ram": {"type": "DP16KD", "attributes": of_the_ram},
        "lut": {"type": "LUT4", "attributes": of_the_lut},
    }
    return json.dumps({"modules": {"top": {"cells": cells}}})


class MockTools:
    def __init__(self, folder, monkeypatch):
        self._folder, self.yosys_log = folder, ""
        folder.mkdir()
        nextpnr = folder / "nextpnr"
        nextpnr.write_text(f"#!{sys.executable} -S\n{NEXTPNR}")
        nextpnr.chmod(0o755)
        (folder / "calls").touch()
        monkeypatch.setattr("kltrig.boards.toolchain.builds_folder", lambda: folder / "cache")
        monkeypatch.setattr("kltrig.boards.nextpnr.prepare_tool", lambda *_: str(nextpnr))
        monkeypatch.setattr("kltrig.boards.toolchain.run_tool", self._run_tool)
        monkeypatch.setattr("kltrig.boards.anchors.run_tool", self._try_a_placement)
        self.reach(120)

    def reach(self, *megahertz, constraint=100, error=None, luts=1000):
        """What each seed's placement achieves."""
        cells = {"TRELLIS_COMB": {"used": luts}}
        script = {"megahertz": megahertz, "constraint": constraint, "error": error, "cells": cells}
        (self._folder / "script.json").write_text(json.dumps(script))

    def hang_after(self, signal):
        """nextpnr sends its parent `signal`, and then never ends."""
        (self._folder / "script.json").write_text(json.dumps({"signal": signal}))

    def hung(self):
        """Its process and its temporary folder."""
        pid, folder = (self._folder / "running").read_text().split(maxsplit=1)
        return int(pid), folder

    @property
    def calls(self):
        return (self._folder / "calls").read_text().split()

    def _try_a_placement(self, tool, arguments, folder):
        assert "--no-route" in arguments and "--textcfg" not in arguments
        sites = ({"NEXTPNR_BEL": site} for site in ("X4/Y25/EBR0", "X2/Y2/SLICEA.K0"))
        (folder / arguments[arguments.index("--write") + 1]).write_text(netlist(*sites))

    def _run_tool(self, tool, arguments, folder, **_):
        if arguments == ["-V"]:
            return
        with open(self._folder / "calls", "a") as calls:
            print(tool, file=calls)
        if tool == "yosys":
            (folder / "yosys.log").write_text(self.yosys_log)
            (folder / "netlist.json").write_text(netlist({}, {}))
        else:
            (folder / "top.bitstream").write_bytes(b"\xff\xff\xbd\xb3 mock")
