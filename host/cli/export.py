import shlex
from pathlib import Path
from typing import Any

import click

from . import console
from .options import core_option, core_settings_options, json_option, limit_options
from .sections import in_sections

_LABELS = {"verilog": "Verilog", "testbench": "Test bench", "vectors": "Vectors", "c_header": "C header"}


@click.command(
    "export",
    cls=in_sections(
        {
            "Module": "core lanes fixed bus name iq iq_shift",
            "Output": "out testbench vectors as_json",
            "Detector": "detector profile rate",
            "Limits, without --fixed": "max_period max_window max_bins max_references max_hops",
        }
    ),
)
@click.option("--out", required=True, metavar="FILE.v", help="The Verilog file; the others go beside it.")
@core_option("Default: fast, or the profile's ica.")
@click.option("--fixed", is_flag=True, help="Tie the settings, and leave out the cfg_* inputs.")
@click.option(
    "--bus", type=click.Choice(["plain", "axi"]), default="plain", help="axi: AXI4-Stream and AXI4-Lite."
)
@click.option("--name", default="kltrig", metavar="NAME", help="The module's name. Default: kltrig.")
@click.option("--iq", is_flag=True, help="Take 16-bit I/Q samples, and judge their amplitude.")
@click.option(
    "--iq-shift", metavar="N", help="Halve that amplitude N times, 0 to 5. Default: to suit the range."
)
@click.option(
    "--testbench/--no-testbench", default=True, help="Write a self-checking test bench. Default: yes."
)
@click.option("--vectors", metavar="SAMPLES.npy", help="Integer samples for it, in place of generated ones.")
@click.option(
    "--rate", metavar="HZ", help="The sample rate, for lengths given as times. Default: the profile's."
)
@json_option
@core_settings_options()
@limit_options
def command(as_json: bool, **options: Any) -> None:
    """Write a core as one Verilog file, for a design of your own."""
    from ..gateware.exporting.export import export

    with console.progress() as progress:
        result = export(progress=progress, **options)
    console.warn(*result.warnings)
    if as_json:
        console.say_json(result.to_json())
        return
    pace = "each clock" if result.cycles_per_sample == 1 else f"every {result.cycles_per_sample} clocks"
    words = "a word" if result.lanes == 1 else f"{result.lanes} words"
    console.say(
        f"Module {result.module}: the {result.core} core, {words} {pace}, latency {result.latency} clocks."
    )
    for kind, path in result.files.items():
        console.say(f"  {_LABELS[kind]:11} {path}")
    if "testbench" in result.files:
        bench, verilog = result.files["testbench"], result.files["verilog"]
        program = f"{bench.stem}.vvp"
        steps = [["iverilog", "-o", program, bench.name, verilog.name], ["vvp", program]]
        steps = steps if bench.parent == Path() else [["cd", str(bench.parent)], *steps]
        console.say(f"Check it with: {' && '.join(map(shlex.join, steps))}")
