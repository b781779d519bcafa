"""The self-checking Verilog test bench of an export."""

from importlib.resources import files

from amaranth import Shape
from amaranth.lib.wiring import In

from ....golden.mask.learnt import COLUMNS
from .design import ExportDesign
from .vectors import FORMAT_VERSION

_PATIENCE = 10_000


def _template(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def testbench_text(design: ExportDesign, vectors_name: str) -> str:
    """The templates' blanks are `@name@`, since Verilog has its own use for `$` and for braces."""
    members = design.component.signature.members
    ports = [*(("clk", "rst") if design.bus == "plain" else ()), *members]
    declared = {name: member for name, member in members.items() if name not in ("aclk", "aresetn")}
    widths = {name: Shape.cast(member.shape).width for name, member in declared.items()}
    signals = [
        f"    reg  [{widths[name] - 1}:0] {name} = 0;"
        if member.flow is In
        else f"    wire [{widths[name] - 1}:0] {name};"
        for name, member in declared.items()
    ]
    if "o_kind" not in declared:
        signals.append("    wire [1:0] o_kind = 0;  // only a design with sync has it")
    hop = ["o_lane", "o_scored"] if "o_scored" in declared else []
    sample = [name for name in ("i_sync", "s_axis_tuser", "i_sample", "s_axis_tdata") if name in declared]
    settings = [name for name in declared if name.startswith("cfg_") and name != "cfg_load"]
    loading = [
        "{",
        *(f"    {name}," for name in settings[:-1]),
        *(f"    {n}" for n in settings[-1:]),
        "} <= value;",
    ]
    loading += ["cfg_load <= 1;", "@(posedge clk) cfg_load <= 0;"]
    blanks = {
        "bus": _template(f"{design.bus}_steps.v").rstrip("\n"),
        "name": design.name,
        "sample": "{" + ", ".join(sample) + "}",
        "result": "{" + ", ".join([*hop, "o_kind", "o_trigger", "o_armed", "o_score"]) + "}",
        "signals": "\n".join(signals).replace("[0:0] ", ""),
        "connections": ",\n".join(f"        .{port}({port})" for port in ports),
        "load": f"\n{' ' * 16}".join(loading) if settings else 'fail("this design has no settings to load");',
        "value_bits": max(32, sum(widths[name] for name in sample), sum(widths[name] for name in settings)),
        "latency": design.component.latency,
        "patience": _PATIENCE + COLUMNS * vars(design.limits).get("max_hops", 0),  # a mask may have to load
        "version": FORMAT_VERSION,
        "vectors": vectors_name,
    }
    text = _template("testbench.v")
    for blank, filling in blanks.items():
        text = text.replace(f"@{blank}@", str(filling))
    return text
