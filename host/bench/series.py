"""Scores detectors and the baselines on labelled series, each of which has a clean start and one anomaly."""

import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...golden.errors import InputError
from ...golden.progress import Progress, no_progress
from ..output import PathLike
from .baselines import baseline_scores, plain_period
from .scanned import scores_of

HIT_MARGIN = 100
_SHORTEST_PREFIX = 16
_KEY = re.compile(r"(.*)_(\d+)_(\d+)_(\d+)")
# The UCR archive numbers its series, and repeats many with a distortion or with noise.
_FAMILY = re.compile(r"(?:\d+_UCR_Anomaly_)?(?:DISTORTED|NOISE)?(Tkeep|[^\W\d_]*)")


class Labelled(NamedTuple):
    name: str
    values: np.ndarray
    prefix: int
    """How many samples at the start are clean."""
    first: int
    last: int

    @property
    def family(self) -> str:
        """The letters that begin the name."""
        match = _FAMILY.match(self.name)
        return (match and match[1]) or "others"

    def is_hit(self, scores: np.ndarray) -> bool:
        """Whether the highest score after the prefix lies at the anomaly."""
        peak = self.prefix + int(np.argmax(scores[self.prefix :]))
        return self.first - HIT_MARGIN <= peak <= self.last + HIT_MARGIN


@dataclass(frozen=True)
class SeriesRow:
    name: str
    family: str
    hits: dict[str, bool]
    """For each detector and baseline. A refusal is a miss."""
    refusals: dict[str, str]
    """The message of each detector that refused."""


@dataclass(frozen=True)
class FamilyRow:
    family: str
    series: int
    hits: dict[str, int]
    refusals: dict[str, int]


def labelled_series(path: PathLike) -> list[Labelled]:
    """The arrays of an `.npz` file, whose keys end `_PREFIX_FIRST_LAST`."""
    try:
        with open(path, "rb") as file, np.lib.npyio.NpzFile(file) as archive:
            arrays = {key: np.asarray(archive[key]) for key in archive.files}
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path} as an .npz file of series: {cause}") from error
    if not arrays:
        raise InputError(f"{path} holds no series")
    return [_labelled(key, values) for key, values in arrays.items()]


def _labelled(key: str, values: np.ndarray) -> Labelled:
    if not (match := _KEY.fullmatch(key)):
        raise InputError(
            f"the series {key!r} has no label; end its name with _PREFIX_FIRST_LAST: "
            "the length of its clean start, and the anomaly's first and last sample"
        )
    if values.ndim != 1 or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise InputError(f"the series {key!r} is not one row of finite real numbers")
    prefix, first, last = map(int, match.groups()[1:])
    if not _SHORTEST_PREFIX <= prefix <= first <= last < len(values):
        raise InputError(
            f"the label of {key!r} does not fit its {len(values):,} samples; the anomaly must follow "
            f"a clean start of at least {_SHORTEST_PREFIX}"
        )
    return Labelled(key, values, prefix, first, last)


def series_row(series: Labelled, detectors: Sequence[str] = ("kld",)) -> SeriesRow:
    """A detector is given the prefix as `--train-length`, and nothing else."""
    hits, refusals = {}, {}
    for detector in detectors:
        try:
            scores = scores_of(series.values, detector=detector, train_length=series.prefix)
            hits[detector] = series.is_hit(scores)
        except InputError as error:
            hits[detector], refusals[detector] = False, str(error)
    values = series.values.astype(np.float64)
    clean = values[: series.prefix]
    for name, score in baseline_scores(clean, plain_period(clean)).items():
        hits[name] = series.is_hit(score(values))
    return SeriesRow(series.name, series.family, hits, refusals)


def series_table(
    path: PathLike, detectors: Sequence[str] = ("kld",), progress: Progress = no_progress
) -> list[SeriesRow]:
    labelled, rows = labelled_series(path), []
    for done, series in enumerate(labelled):
        progress("Scanning the series", done / len(labelled))
        rows.append(series_row(series, detectors))
    return rows


def by_family(rows: Sequence[SeriesRow], detectors: Sequence[str] = ("kld",)) -> list[FamilyRow]:
    """The sums for each family, and last those for `all`."""

    def summed(family: str, members: Sequence[SeriesRow]) -> FamilyRow:
        hits = {name: sum(row.hits[name] for row in members) for name in members[0].hits}
        refusals = {name: sum(name in row.refusals for row in members) for name in detectors}
        return FamilyRow(family, len(members), hits, refusals)

    families = sorted({row.family for row in rows}, key=str.casefold)
    return [*(summed(f, [row for row in rows if row.family == f]) for f in families), summed("all", rows)]
