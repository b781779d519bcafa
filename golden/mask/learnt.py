"""What the mask has learnt: one row of 32 numbers for each place in the period."""

import base64
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from .channels import BINS, CHANNELS, MOST_VALUE

VISITS, MEANS, HISTOGRAM, SPREADS = 0, 1, 5, 5 + BINS
"""The first column of each part. The means: level, roughness, highest word and lowest word."""
COLUMNS = SPREADS + len(CHANNELS)
MOST_VISITS = 255
PATIENCE = 8
"""Rounds in a row that must fire before the mask learns from what fires. A slip is mended sooner."""
FORMAT_VERSION = 1


@dataclass(frozen=True)
class LearntMask:
    rows: bytes
    """Little-endian 32-bit numbers, row by row, so that settings can be compared and hashed."""

    @classmethod
    def of(cls, table: np.ndarray) -> "LearntMask":
        return cls(table.astype("<i4").tobytes())

    def table(self) -> np.ndarray:
        return np.frombuffer(self.rows, "<i4").reshape(-1, COLUMNS).astype(np.int64)

    @property
    def places(self) -> int:
        return len(self.rows) // (4 * COLUMNS)

    def settled(self, warm_up: int) -> "LearntMask":
        """With a full memory at each place that can be judged, so that `freeze` holds it from the start."""
        table = self.table()
        table[table[:, VISITS] >= warm_up, VISITS] = MOST_VISITS
        return self.of(table)

    def to_json(self) -> dict[str, Any]:
        rows = base64.b64encode(self.rows).decode()
        return {"format_version": FORMAT_VERSION, "crc32": zlib.crc32(self.rows), "rows": rows}

    @classmethod
    def from_json(cls, stored: Any) -> "LearntMask":
        def damaged(cause: str) -> InputError:
            return InputError(f"the profile's mask is damaged: {cause}; save the profile again")

        if not isinstance(stored, dict) or type(stored.get("format_version")) is not int:
            raise damaged("it has no format_version")
        if stored["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"the profile's mask has format version {stored['format_version']}, and this kltrig reads "
                f"version {FORMAT_VERSION}; upgrade kltrig"
            )
        try:
            mask = cls(base64.b64decode(stored["rows"], validate=True))
        except (KeyError, TypeError, ValueError) as error:
            raise damaged("its rows are missing or not Base64") from error
        if not mask.rows or len(mask.rows) % (4 * COLUMNS) or zlib.crc32(mask.rows) != stored.get("crc32"):
            raise damaged("its rows do not match their checksum")
        table = mask.table()
        if table.min() < 0 or table.max() > MOST_VALUE or table[:, VISITS].max() > MOST_VISITS:
            raise damaged("a number is out of range")
        return mask
