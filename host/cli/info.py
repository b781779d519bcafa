from typing import Any

import click

from ...golden.errors import InputError
from ..formats.opening.describe import Description, describe
from ..formats.reading.channels import listed
from ..units import format_duration, format_rate
from .console import complain, say, say_json, warn
from .options import json_option, reading_options


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@reading_options
@json_option
def command(files: tuple[str, ...], as_json: bool, **reading: Any) -> None:
    """Show what a file holds, and how it was read. `-` is standard input."""
    failed = False
    for number, file in enumerate(files):
        try:
            description = describe(file, **reading)
        except InputError as error:
            complain(error)
            failed = True
            continue
        if as_json:
            say_json(description.to_json())
        else:
            if number:
                say()
            _show(description)
        for warning in description.info.warnings:
            warn(f"{file}: {warning}" if len(files) > 1 else warning)
    if failed:
        raise SystemExit(2)


def _show(description: Description) -> None:
    info, rate = description.info, description.info.sample_rate
    samples = f"{info.samples:,} {'I/Q' if description.is_complex else 'real'}"
    span = f"{description.lowest:.6g} to {description.highest:.6g}"
    if description.surveyed != info.samples:
        span += f" in the first {description.surveyed:,} samples"
    rows = [
        ("file", info.name),
        ("format", info.format),
        ("samples", samples + (f", {format_duration(info.samples / rate)}" if rate and info.samples else "")),
        ("rate", _rate(rate)),
        ("frequency", "" if info.center_frequency is None else f"{info.center_frequency / 1e6:.12g} MHz"),
        ("channels", listed(info.channels)),
        ("amplitude" if description.is_complex else "values", span),
        *(("assumed", assumption) for assumption in info.assumptions),
    ]
    for label, text in rows:
        if text:
            say(f"{label:<10} {text}")


def _rate(rate: float | None) -> str:
    if rate is None:
        return "unknown; --rate sets it"
    return format_rate(rate, "S/s") + (f", one sample every {format_duration(1 / rate)}" if rate < 1 else "")
