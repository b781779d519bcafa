"""Runs the papers' experiments and writes the table of claims."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from importlib import import_module
from typing import Any

from ...golden.errors import InputError
from ...golden.progress import Progress, no_progress
from ..output import PathLike, check_output, output_folder, whole_file
from .papers import PAPERS
from .report import Report

FORMAT_VERSION = 1
TABLE = "claims.md"
_DATA = "claims.json"


def reproduce(out: PathLike, papers: Iterable[str] = (), progress: Progress = no_progress) -> list[Report]:
    """Repeat the experiments of `papers`, by default all, on generated signals.

    The folder `out` gets the figures, and the claims as `claims.md` and `claims.json`. A claim that fails is
    a result and not an error.
    """
    names = list(dict.fromkeys(papers)) or list(PAPERS)
    for name in names:
        if name not in PAPERS:
            raise InputError(f"there is no paper {name!r}; choose from {', '.join(PAPERS)}")
    folder = output_folder(out)
    for file in (TABLE, _DATA):
        check_output(folder / file)

    reports = [Report(name, PAPERS[name].citation, folder, progress) for name in names]
    for report in reports:
        for module in PAPERS[report.paper].modules:
            import_module(f".{module}", __package__).run(report)
    for file, text in {TABLE: as_markdown(reports), _DATA: json.dumps(as_json(reports), indent=2)}.items():
        with whole_file(folder / file) as scratch:
            scratch.write_text(text + "\n", encoding="utf-8")
    return reports


def as_json(reports: list[Report]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "claims": [{"paper": report.paper, **asdict(claim)} for report in reports for claim in report.claims],
        "figures": [path.name for report in reports for path in report.figures],
    }


def as_markdown(reports: list[Report]) -> str:
    lines = ["# The papers' claims", "", "Every signal here is generated; none is the authors' data."]
    for report in reports:
        lines += ["", f"## {report.citation}", "", "| Claim | Measured | Verdict |", "|---|---|---|"]
        for claim in report.claims:
            cells = (cell.replace("|", "\\|") for cell in (claim.claim, claim.measured, claim.verdict))
            lines.append(f"| {' | '.join(cells)} |")
        for path, caption in report.figures.items():
            lines += ["", f"![{caption}]({path.name})"]
    return "\n".join(lines)
