"""Writes SigMF recordings, and events as SigMF annotations."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...golden.detector import Event
from ...golden.errors import InputError
from ..output import PathLike, check_output, whole_file
from .recording import RecordingInfo
from .sample_types import SampleType

META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"
SIGMF_VERSION = "1.2.5"
EXTENSION = {"name": "kltrig", "version": "1.0.0", "optional": True}
Json = dict[str, Any]


def event_annotation(
    event: Event, detector: str, info: RecordingInfo | None = None, band: tuple[float, float] | None = None
) -> Json:
    """`band`, in fractions of the rate, gives the box its height unless the event has edges of its own."""
    details = {key: value for key, value in event.details.items() if key not in ("time", "echo_of")}
    echo = " echo" * ("echo_of" in event.details)
    annotation = {
        "core:sample_start": event.start,
        "core:sample_count": event.end - event.start + 1,
        "core:label": f"{detector} {event.score:.3g}{echo}",
        "core:generator": "kltrig",
        "kltrig:score": event.score,
        "kltrig:peak_offset": event.peak - event.start,
        **{f"kltrig:{key}": value for key, value in details.items()},
    }
    if info is not None and info.sample_rate:
        # Viewers draw a box only where it has both edges.
        edges = (details["low"], details["high"]) if "low" in details else band or (-0.5, 0.5)
        low, high = ((info.center_frequency or 0) + edge * info.sample_rate for edge in edges)
        annotation |= {"core:freq_lower_edge": low, "core:freq_upper_edge": high}
    return annotation


def new_metadata(datatype: str, sample_rate: float | None, center_frequency: float | None) -> Json:
    rate = {"core:sample_rate": sample_rate} if sample_rate else {}
    frequency = {} if center_frequency is None else {"core:frequency": center_frequency}
    return {
        "global": {"core:datatype": datatype, "core:version": SIGMF_VERSION, **rate},
        "captures": [{"core:sample_start": 0, **frequency}],
        "annotations": [],
    }


def add_annotations(metadata: Json, annotations: Iterable[Json]) -> None:
    """Keeps those that are there, and does not add one twice."""
    held = {json.dumps(annotation, sort_keys=True) for annotation in metadata["annotations"]}
    metadata["annotations"] += [a for a in annotations if json.dumps(a, sort_keys=True) not in held]
    metadata["annotations"].sort(key=lambda annotation: annotation["core:sample_start"])
    if metadata["annotations"]:
        state_frequency(metadata)
    extensions = metadata["global"].setdefault("core:extensions", [])
    if not any(extension["name"] == EXTENSION["name"] for extension in extensions):
        extensions.append(EXTENSION)


def state_frequency(metadata: Json) -> None:
    """IQEngine places a box by its distance from `core:frequency`, and draws none without that key."""
    if not any("core:frequency" in capture for capture in metadata["captures"]):
        first = {"core:sample_start": metadata["global"].get("core:offset", 0)}
        metadata["captures"] = [{**c, "core:frequency": 0} for c in metadata["captures"] or [first]]


@cache
def _validator() -> Any:
    """`sigmf.validate` checks its own schema at every call, which would take most of a snippet's time."""
    import jsonschema
    from sigmf.schema import get_schema

    schema = get_schema()
    return jsonschema.validators.validator_for(schema)(schema)


def validate(metadata: Json, path: PathLike) -> None:
    if error := next(_validator().iter_errors(metadata), None):
        place = "/".join(map(str, error.path)) or "the top level"
        raise InputError(f"{path} would not be valid SigMF, at {place}: {error.message[:200]}")


def write_metadata(path: PathLike, metadata: Json) -> None:
    validate(metadata, path)
    with whole_file(path) as scratch:
        text = json.dumps(metadata, indent=4, ensure_ascii=False) + "\n"
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace")


def storable(chunk: np.ndarray) -> np.ndarray:
    """`chunk` in a type that SigMF has."""
    exact = SampleType.of(chunk.real.dtype.str).sigmf_name if chunk.dtype.kind != "b" else None
    return np.ascontiguousarray(chunk, None if exact else np.float64)


def datatype_of(chunk: np.ndarray) -> str:
    chunk = storable(chunk)
    return str(SampleType.of(chunk.real.dtype.str, np.iscomplexobj(chunk)).sigmf_name)


def write_recording(
    path: PathLike,
    chunks: Iterable[np.ndarray],
    *,
    sample_rate: float | None,
    center_frequency: float | None = None,
    annotations: Sequence[Json] = (),
    global_index: int | None = None,
    description: str | None = None,
    inputs: Iterable[PathLike] = (),
) -> None:
    """Write the pair of files. `global_index` is the first sample's position in its original stream."""
    inputs = tuple(inputs)
    meta = check_output(path, inputs, (META_SUFFIX,))
    with whole_file(Path(meta).with_suffix(DATA_SUFFIX), inputs) as scratch:
        chunk: np.ndarray = np.empty(0, np.int16)
        with scratch.open("wb") as file:
            for chunk in chunks:
                file.write(storable(chunk).data)
        metadata = new_metadata(datatype_of(chunk), sample_rate, center_frequency)
        metadata["global"]["core:recorder"] = "kltrig"
        if chunk.ndim > 1:
            metadata["global"]["core:num_channels"] = chunk.shape[1]
        if description:
            metadata["global"]["core:description"] = description
        if global_index is not None:
            metadata["captures"][0]["core:global_index"] = global_index
        add_annotations(metadata, annotations)
        write_metadata(meta, metadata)
