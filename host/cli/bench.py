from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from ...golden.errors import InputError
from ..bench.parts import DEFAULT_PARTS, PARTS, benchmark
from ..scanning.detectors import METHODS
from ..units import format_rate
from . import console
from .options import json_option

if TYPE_CHECKING:
    from ..bench.faults import FaultRow
    from ..bench.figure import Measurement
    from ..bench.gateware import DesignRow
    from ..bench.generated import GeneratedRow
    from ..bench.series import FamilyRow

_APART = ("detection", "gateware")


@click.command("bench")
@click.option(
    "--part",
    "parts",
    type=click.Choice([*PARTS, "all", *_APART]),
    multiple=True,
    help=f"What to measure. Default: {', '.join(DEFAULT_PARTS)}; `file` and `mask` write 1 GB to the "
    "temporary folder. `all` leaves out `detection`, which counts the faults found in generated signals, "
    "and `gateware`, which builds six bitstreams.",
)
@click.option(
    "--faults", metavar="FILE", help="Plant faults in this clean I/Q recording and count the catches."
)
@click.option("--format", metavar="TYPE", help="How that recording is stored.")
@click.option(
    "--series",
    metavar="FILE.npz",
    help="Count the hits in these labelled series. Each key ends _PREFIX_FIRST_LAST.",
)
@click.option(
    "--detector",
    "detectors",
    type=click.Choice(list(METHODS)),
    multiple=True,
    help="The detector whose finds are counted; may be repeated. Default: kld.",
)
@json_option
def command(
    parts: tuple[str, ...],
    faults: str | None,
    format: str | None,
    series: str | None,
    detectors: tuple[str, ...],
    as_json: bool,
) -> None:
    """Measure speed, memory, detection or gateware, each beside a baseline in the same run."""
    counting = bool(faults or series or "detection" in parts)
    if detectors and not counting:
        raise InputError("--detector goes with --part detection, --faults or --series; give one of them")
    detectors = tuple(dict.fromkeys(detectors)) or ("kld",)
    timed = list(PARTS) if "all" in parts else [part for part in parts if part not in _APART]
    tables: dict[str, list[Any]] = {}
    with console.progress() as progress:
        if series:
            from ..bench.series import by_family, series_table

            tables["series"] = series_table(series, detectors, progress)
            tables["families"] = by_family(tables["series"], detectors)
        if faults:
            from ..bench.faults import fault_table
            from ..formats.recording import ReadOptions

            progress("Planting faults", None)
            tables["faults"] = fault_table(faults, ReadOptions(format=format), detectors=detectors)
        if "detection" in parts:
            from ..bench.generated import generated_table

            tables["generated"] = generated_table(detectors, progress)
        if "gateware" in parts:
            from ..bench.gateware import gateware_table

            tables["gateware"] = gateware_table(progress)
        if timed or not tables:
            tables["measurements"] = benchmark(timed or DEFAULT_PARTS, progress)
    if as_json:
        records = {name: [_record(row) for row in rows] for name, rows in tables.items()}
        console.say_json(({"file": faults} if faults else {}) | records)
        return
    for number, name in enumerate(name for name in _SAY if name in tables):
        if number:
            console.say()
        _SAY[name](tables[name])


def _record(row: Any) -> dict[str, Any]:
    return asdict(row) | ({"ratio": row.ratio} if hasattr(row, "ratio") else {})


def _say_measurements(rows: Sequence["Measurement"]) -> None:
    console.say_table(
        ("what", "measured", "baseline", "the baseline's", "ratio"),
        [
            (
                r.name,
                f"{r.value:.4g} {r.unit}",
                r.baseline,
                f"{r.baseline_value:.3g} {r.unit}",
                f"{r.ratio:.2f}",
            )
            for r in rows
        ],
        right=("measured", "the baseline's", "ratio"),
    )


def _say_gateware(rows: Sequence["DesignRow"]) -> None:
    console.say("Whole bitstreams that meet timing on a ULX3S 25F. The figures are nextpnr's, not a board's:")
    headings = (
        "rate",
        f"over {rows[0].name}",
        "period",
        "MHz",
        "limit",
        "latency",
        "LUTs",
        "flip-flops",
        "RAMs",
        "multipliers",
    )
    console.say_table(
        ("design", *headings),
        [
            (
                row.name,
                format_rate(row.samples_per_second, "S/s"),
                f"{row.ratio:.3g}",
                f"{row.period:,.0f}",
                f"{row.clock_hz / 1e6:.4g}",
                f"{row.fmax_hz / 1e6:.1f}",
                row.latency,
                *(f"{row.resources[name]:,}" for name in ("luts", "flip_flops", "block_rams", "multipliers")),
            )
            for row in rows
        ],
        right=headings,
    )


def _say_faults(rows: Sequence["FaultRow"]) -> None:
    console.say_table(
        ("fault", "samples", "trigger", "found", "events elsewhere", "shortest always caught"),
        [
            (
                row.fault,
                row.length,
                name,
                f"{catch.found} of {row.places}",
                catch.elsewhere,
                catch.shortest or "none",
            )
            for row in rows
            for name, catch in row.catches.items()
        ],
    )


def _say_generated(rows: Sequence["GeneratedRow"]) -> None:
    def cell(row: "GeneratedRow", name: str) -> str:
        return "refused" if name in row.refusals else f"{row.found[name]} ({row.strays[name]:,})"

    names = list(rows[0].found)
    console.say("Faults found in generated signals, and in brackets the events that find none:")
    console.say_table(
        ("signal", "faults", *names),
        [(row.signal, row.faults, *(cell(row, name) for name in names)) for row in rows],
        right=("faults", *names),
    )


def _say_families(rows: Sequence["FamilyRow"]) -> None:
    names = list(rows[0].hits)
    refusing = [f"{name} refused" for name in rows[0].refusals]
    console.say("Series whose highest score lies at the anomaly:")
    console.say_table(
        ("family", "series", *names, *refusing),
        [(row.family, row.series, *row.hits.values(), *row.refusals.values()) for row in rows],
        right=("series", *names, *refusing),
    )


_SAY: dict[str, Any] = {
    "faults": _say_faults,
    "generated": _say_generated,
    "families": _say_families,
    "gateware": _say_gateware,
    "measurements": _say_measurements,
}
