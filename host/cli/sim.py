from typing import Any

import click

from . import console
from .options import backend_option, comparison_options, core_option
from .report import report_comparison
from .sections import in_sections


@click.command(
    "sim",
    cls=in_sections(
        {
            "Simulation": "core lanes backend",
            "Input": "format rate channel start count",
            "Output": "as_json top trace waves events scores save_profile",
            "Detector and calibration": "detector profile train train_length",
        }
    ),
)
@click.argument("file", type=click.Path(allow_dash=True, readable=False))
@core_option("Default: fast, or another detector's own.")
@backend_option
@click.option("--trace", metavar="OUT.sr|OUT.vcd", help="Save the pins, for PulseView or GTKWave.")
@click.option("--waves", metavar="OUT.vcd", help="Save the core's inner signals, from --start for --count.")
@click.option("--events", metavar="OUT.csv|OUT.jsonl", help="Save the events.")
@click.option("--scores", metavar="OUT.npy", help="Save every score of the core.")
@click.option("--save-profile", metavar="P.json", help="Save the settings, for `build` or `watch`.")
@comparison_options()
def command(file: str, as_json: bool, top: int, **options: Any) -> None:
    """Run a recording through the gateware, and compare every cycle with the model."""
    from ..gateware.simulate import simulate

    with console.progress() as progress:
        result = simulate(file, progress=progress, **options)
    run = result.extras
    lanes = f" with {run['lanes']} lanes" if run.get("lanes", 1) > 1 else ""
    summary = (
        f"Core {run['core']}{lanes}, simulated by {run['backend']}: {run['mismatches']:,} mismatches; "
        f"cycles a sample {run['cycles_per_sample']:g}; latency {run['latency']} clocks."
    )
    report_comparison(result, as_json, top, summary, "the gateware")
