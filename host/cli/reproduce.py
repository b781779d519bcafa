"""`kltrig reproduce`."""

from collections import Counter
from pathlib import Path

import click

from ..experiments.papers import PAPERS
from ..experiments.run import TABLE, as_json, reproduce
from ..units import counted
from . import console


@click.command()
@click.option("--out", required=True, metavar="DIR", help="The folder for the figures and the table.")
@click.option(
    "--paper",
    "papers",
    multiple=True,
    type=click.Choice(list(PAPERS)),
    help="Run only this part; repeatable.",
)
@click.option("--json", "json_wanted", is_flag=True, help="Print the claims as one JSON object.")
def command(out: str, papers: tuple[str, ...], json_wanted: bool) -> None:
    """Repeat the papers' experiments on generated signals.

    Writes figures, and a table of each claim, our measurement and whether the claim holds. A claim that
    fails is a result: the exit status stays 0.
    """
    with console.progress() as progress:
        reports = reproduce(out, papers, progress)
    if json_wanted:
        console.say_json(as_json(reports))
        return
    for report in reports:
        console.say(report.citation)
        console.say_table(
            ("verdict", "claim", "measured"),
            ((row.verdict, row.claim, row.measured) for row in report.claims),
        )
        console.say()
    verdicts = Counter(claim.verdict for report in reports for claim in report.claims)
    console.say("Claims: " + ", ".join(f"{verdict} {count}" for verdict, count in verdicts.items()) + ".")
    figures = sum(len(report.figures) for report in reports)
    console.say(f"Wrote {Path(out) / TABLE} and {counted(figures, 'figure')}.")
