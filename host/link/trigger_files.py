"""Saves the words around each firing of the trigger pin as SigMF, with a picture."""

from datetime import UTC, datetime
from pathlib import Path

from ..formats.sigmf_writer import META_SUFFIX, write_recording
from .pictures import Pictures
from .updates import Record


class TriggerFiles:
    """`rate` is the input's."""

    def __init__(self, folder: Path, rate: float | None, description: str) -> None:
        self._folder, self._rate, self._description = folder, rate, description
        self._run = datetime.now(UTC).strftime("%Y%m%dT%H%M%SZ")  # positions restart with each run
        self._pictures = Pictures()
        folder.mkdir(parents=True, exist_ok=True)

    def save(self, record: Record, mark: int) -> Path:
        """`mark` is the word that fired, or at which the record was forced."""
        label = "forced" if record.trigger is None else "trigger"
        path = self._folder / f"{label}-{self._run}-{record.first + mark * record.step:012}{META_SUFFIX}"
        annotation = {"core:sample_start": mark, "core:sample_count": 1, "core:label": label}
        write_recording(
            path,
            [record.words],
            sample_rate=self._rate and self._rate / record.step,
            annotations=[{**annotation, "core:generator": "kltrig"}],
            global_index=record.first // record.step,
            description=self._description,
        )
        self._pictures.draw(path)
        return path

    def close(self) -> None:
        self._pictures.close()
