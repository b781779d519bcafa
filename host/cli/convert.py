from typing import Any

import click

from ..formats.opening.convert import convert
from ..units import format_rate
from .console import say, tell, warn
from .options import input_options


@click.command()
@click.argument("file")
@click.argument("out", metavar="OUT.npy")
@input_options
def command(file: str, out: str, **reading: Any) -> None:
    """Save a recording's samples as .npy. `-` is standard input.

    I/Q is saved as complex numbers. Integers from raw, WAV and SigMF files are scaled to +-1; other values
    are saved as stored. Repeat --channel to save several channels as columns.
    """
    info = convert(file, out, **reading)
    for assumption in info.assumptions:
        tell(f"assumed: {assumption}")
    warn(*info.warnings)
    rate = f" at {format_rate(info.sample_rate, 'S/s')}" if info.sample_rate else ""
    say(f"Wrote {info.samples:,} samples{rate} to {out}")
