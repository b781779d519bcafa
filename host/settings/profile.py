"""The profile: settings handed from `scan` to the other commands, as JSON."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

from ...golden.errors import InputError
from ..output import PathLike, whole_file

FORMAT_VERSION = 1
_LARGEST_BYTES = 64 << 20


@dataclass(frozen=True, kw_only=True)
class Profile:
    detector: str
    sample_rate: float | None
    settings: dict[str, Any]
    """Keyed as the flags, with underscores; lengths in input samples."""
    state: dict[str, Any] = field(default_factory=dict)
    """What the detector learnt in training."""
    source: str = "recording"
    """What the range and threshold were found on: `recording`, or a board's source such as `adc`."""

    def save(self, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
        text = json.dumps({"format_version": FORMAT_VERSION, **asdict(self)}, indent=2, allow_nan=False)
        with whole_file(path, inputs) as scratch:
            scratch.write_text(text + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: PathLike) -> "Profile":
        def refuse(cause: str) -> InputError:
            return InputError(f"{path} is not a profile: {cause}; write one with `scan --save-profile`")

        try:
            with open(path, "rb") as file:
                text = file.read(_LARGEST_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read the profile {path}: {error.strerror}") from error
        if len(text) > _LARGEST_BYTES:
            raise refuse(f"it is larger than {_LARGEST_BYTES >> 20} MB")
        try:
            stored = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise refuse(f"it is not JSON ({error})") from error
        if not isinstance(stored, dict) or type(stored.get("format_version")) not in (int, float):
            raise refuse("it has no format_version")
        if stored["format_version"] < 1:
            raise refuse(f"its format_version is {stored['format_version']}")
        if stored["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {stored['format_version']}, and this kltrig reads "
                f"version {FORMAT_VERSION}; upgrade kltrig"
            )
        stored = {"sample_rate": None, "state": {}, "source": "recording", **stored}
        for key, kind in {"detector": str, "settings": dict, "state": dict, "source": str}.items():
            if not isinstance(stored.get(key), kind):
                raise refuse(f"its {key} is missing or of the wrong type")
        rate = stored["sample_rate"]
        if rate is not None and not (type(rate) in (int, float) and 1e-9 <= rate <= 1e15):
            raise refuse(f"its sample_rate is {rate!r:.40}")
        return cls(**{key: stored[key] for key in ("detector", "sample_rate", "settings", "state", "source")})
