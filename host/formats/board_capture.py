"""Marks a SigMF file as a board's own words, so that a profile found on it can go back to that board."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...golden.errors import InputError
from ...golden.word_frontend import WordFrontEnd
from .recording import Recording

STATE_KEY = "capture"
"""Where a profile's state holds the mark."""
_SIGMF_KEY = "kltrig:capture"
_FRONT_END_KEYS = ("measure", "decimate", "decimate_mode")


@dataclass(frozen=True)
class BoardCapture:
    """The source that the words came from, and the front end that made them."""

    source: str
    front_end: WordFrontEnd

    @classmethod
    def from_json(cls, stored: Any) -> "BoardCapture | None":
        """None for anything but a sound mark: the samples are then those of any recording."""
        try:
            return cls(stored["source"], WordFrontEnd(*(stored[name] for name in _FRONT_END_KEYS)))
        except (TypeError, KeyError, InputError):
            return None

    def to_json(self) -> dict[str, Any]:
        return {"source": self.source, **{name: getattr(self.front_end, name) for name in _FRONT_END_KEYS}}

    @classmethod
    def of(cls, recording: Recording) -> "BoardCapture | None":
        return cls.from_json(getattr(recording, "metadata", {}).get("global", {}).get(_SIGMF_KEY))

    def mark(self, meta: Path) -> None:
        from .sigmf_writer import write_metadata

        metadata = json.loads(meta.read_text(encoding="utf-8"))
        metadata["global"][_SIGMF_KEY] = self.to_json()
        write_metadata(meta, metadata)
