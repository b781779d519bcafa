"""SigMF recordings. The `sigmf` package skips only the first capture's header, so we place the samples."""

import json
import re
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from ....golden.errors import InputError
from ...units import format_duration, format_rate
from ..reading import limits
from ..reading.archives import Archive
from ..reading.channels import numbered
from ..reading.missing import counted
from ..reading.source import Source, Spans
from ..recording import ReadOptions, Recording, RecordingInfo
from ..sample_types import SampleType, sample_type_named
from .plausibility import sample_of, wrong_type_warning
from .sigmf_files import DATA, META, beside, choose, is_archive, metadata_text, samples_in
from .stored import StoredRecording

Json = dict[str, Any]
# These only describe a recording, so they cannot change how its samples are read.
_HARMLESS_EXTENSIONS = (
    "antenna",
    "capture_details",
    "signal",
    "spatial",
    "traceability",
    "adsb",
    "wifi",
    "kltrig",
)


class SigmfRecording(StoredRecording):
    metadata: Json
    offset: int
    """`core:offset`: the index that annotations give to the first sample."""


def read(source: Source, options: ReadOptions) -> Recording:
    info = RecordingInfo(name=source.name, format="sigmf", samples=None, files=source.files)
    if source.suffix != DATA and is_archive(source):
        archive = Archive(source)
        name, channels = choose(archive, options.channels, info.warnings)
        metadata = _parsed(archive.small(name, limits.METADATA_BYTES))
        span = samples_in(archive, source, name, _dataset(metadata), info.warnings)
        return _recording(info, metadata, source, span, replace(options, channels=channels))
    if source.path is None or not source.path.is_file():
        raise InputError(
            "SigMF metadata on a pipe has no samples beside it; name the file, or pipe an archive"
        )
    if meta := (description_of(source.path) if source.suffix != META else None):
        described = Source.open(meta)
        try:
            metadata, info.files = _parsed(metadata_text(described)), (meta, source.path)
        finally:
            described.close()
        _dataset(metadata)
        return _recording(info, metadata, source, (0, source.size or 0), options)
    if source.suffix == DATA:
        missing = source.path.with_suffix(META).name
        raise InputError(f"{missing} is not beside it; put it there, or give --format and --rate")
    metadata = _parsed(metadata_text(source))
    source.close()
    data = beside(source.path, _dataset(metadata))
    info.files += data.files
    try:
        return _recording(info, metadata, data, (0, data.size or 0), options)
    except BaseException:
        data.close()
        raise


def description_of(data: Path) -> Path | None:
    """The metadata file beside `data` that describes it."""
    for meta in (data.with_suffix(META), data.with_name(data.name + META)):
        if meta.is_file() and meta != data:
            if data.suffix.lower() == DATA:
                return meta
            with meta.open("rb") as file:
                named = re.search(rb'"core:dataset"\s*:\s*("[^"]*")', file.read(limits.HEADER_BYTES))
            spellings = [json.dumps(data.name, ensure_ascii=escaped) for escaped in (True, False)]
            if named and named[1].decode(errors="replace") in spellings:
                return meta
    return None


def _parsed(text: bytes) -> Json:
    try:
        metadata = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"its metadata is not JSON ({str(error)[:120]}); correct it, or copy it again"
        ) from error
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise InputError('its metadata has no "global" object; name the .sigmf-meta file of one recording')
    for key in ("captures", "annotations"):
        metadata[key] = _objects(metadata, key)
    return metadata


def _objects(holder: Json, key: str) -> list[Json]:
    entries = holder.get(key) or []
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"its {key} is not a list of objects; correct the metadata")
    limits.check_parts(len(entries), key)
    return entries


def _whole(holder: Json, key: str, default: int = 0) -> int:
    value = holder.get(key, default)
    if not limits.is_number(value) or value != int(value) or not 0 <= value < 1 << 63:
        raise InputError(f"its {key} is {_shown(value)}; it must be a whole number from 0 up")
    return int(value)


def _shown(value: object) -> str:
    """With the quotes that set text apart from a number."""
    return f'"{value[:40]}"' if isinstance(value, str) else str(value)[:40]


def _dataset(metadata: Json) -> str | None:
    if metadata["global"].get("core:metadata_only") is True:
        raise InputError("it is marked core:metadata_only, so it has no samples; name a whole recording")
    name = metadata["global"].get("core:dataset")
    if name is not None and (
        not isinstance(name, str) or name in ("", ".", "..") or re.search(r"[/\\\0]|^\w:", name)
    ):
        raise InputError(
            f"its core:dataset, {str(name)[:80]!r}, must be the bare name of a file in the same folder"
        )
    return name


def _sample_type(settings: Json, info: RecordingInfo) -> SampleType:
    name = settings.get("core:datatype")
    spelt = isinstance(name, str) and re.fullmatch(r"[rc][fiu]\d+(_[lb]e)?", name)
    if not spelt or not (sample_type := sample_type_named(spelt[0])):
        raise InputError(
            f"its core:datatype is {str(name)[:40]}; SigMF's types are like ci16_le, cf32_le and ru8"
        )
    guessed = ", and taken as little-endian" if not spelt[1] and sample_type.component.itemsize > 1 else ""
    info.assumptions.append(f"{sample_type.describe()}, from core:datatype {name}{guessed}")
    return sample_type


def _recording(
    info: RecordingInfo, metadata: Json, source: Source, span: tuple[int, int], options: ReadOptions
) -> Recording:
    settings = metadata["global"]
    _check_extensions(settings)
    sample_type, channels = _sample_type(settings, info), _whole(settings, "core:num_channels", 1)
    limits.check_channels(channels)
    info.channels = numbered(channels)
    rate = settings.get("core:sample_rate")
    if rate is not None and not limits.is_rate(rate) and options.rate is None:
        raise InputError(f"its core:sample_rate is {_shown(rate)}; make it a number above 0, or give --rate")
    info.sample_rate = float(rate) if limits.is_rate(rate) else None
    offset = _whole(settings, "core:offset")
    captures = _placed(metadata["captures"], offset, info)
    size = max(span[1] - _whole(settings, "core:trailing_bytes"), 0)
    spans = _sample_spans(captures, size, sample_type.size * channels)
    data = Spans(source, ((span[0] + start, length) for start, length in spans))
    recording = SigmfRecording(info, data, sample_type, options, source.close)
    recording.metadata, recording.offset = metadata, offset
    captures = [capture for capture in captures if capture[0] < (info.samples or 0)]
    _describe_captures(captures, info)
    _report_gaps(captures, options.rate or info.sample_rate, info)
    if channels == 1 and (warning := wrong_type_warning(sample_of(data), sample_type)):
        info.warnings.append(f"{warning}, whatever core:datatype says; correct that if so")
    return recording


def _check_extensions(settings: Json) -> None:
    if isinstance(settings.get("core:extensions"), dict):
        return  # the form from before SigMF 1.0, which cannot demand anything
    for extension in _objects(settings, "core:extensions"):
        if extension.get("optional") is False and extension.get("name") not in _HARMLESS_EXTENSIONS:
            raise InputError(
                f"it requires the SigMF extension {str(extension.get('name'))[:40]!r}, which kltrig lacks; "
                "mark it optional if the samples are stored as usual"
            )


def _placed(captures: list[Json], offset: int, info: RecordingInfo) -> list[tuple[int, Json]]:
    """Each capture, with its first sample's position in the file."""
    starts = [_whole(capture, "core:sample_start") for capture in captures]
    if offset:
        info.assumptions.append(
            f"positions count from the file's first sample, whose core:offset is {offset:,}"
        )
    # Writers disagree on whether captures count from the offset; a start below it shows that they do not.
    base = offset if min(starts, default=0) >= offset else 0
    return sorted(zip((start - base for start in starts), captures, strict=True), key=lambda pair: pair[0])


def _sample_spans(captures: list[tuple[int, Json]], size: int, frame: int) -> list[tuple[int, int]]:
    spans, position, sample = [], 0, 0
    for start, capture in captures:
        if header := _whole(capture, "core:header_bytes"):
            length = (start - sample) * frame
            if position + length >= size:
                break
            spans.append((position, length))
            position, sample = min(position + length + header, size), start
    return [*spans, (position, size - position)]


def _describe_captures(captures: list[tuple[int, Json]], info: RecordingInfo) -> None:
    tuned = [
        (start, float(c["core:frequency"]))
        for start, c in captures
        if limits.is_number(c.get("core:frequency"))
    ]
    if tuned:
        info.center_frequency = tuned[0][1]
    if len(captures) > 1:
        info.assumptions.append(f"its {len(captures):,} captures are joined")
    if retuned := [(start, frequency) for start, frequency in tuned if frequency != info.center_frequency]:
        info.warnings.append(
            f"it is retuned to {format_rate(retuned[0][1])} at sample {retuned[0][0]:,}, which will look "
            "like an anomaly; --start and --count choose one capture"
        )


def _report_gaps(captures: list[tuple[int, Json]], rate: float | None, info: RecordingInfo) -> None:
    leads = [(start, _whole(capture, "core:global_index", start) - start) for start, capture in captures]
    if jumps := [start for (_, earlier), (start, later) in pairwise(leads) if later != earlier]:
        info.warnings.append(
            f"core:global_index shows {counted(len(jumps), 'gap')} of lost samples, first at sample "
            f"{jumps[0]:,}; the period shifts there"
        )
    elif rate:
        clocks = [(start, clock) for start, capture in captures if (clock := _clock(capture)) is not None]
        for (begin, earlier), (start, later) in pairwise(clocks):
            taken = (start - begin) / rate
            # Stamps may be whole seconds, from a clock that is not the receiver's.
            if abs(jump := later - earlier - taken) > 1 + 1e-3 * taken:
                info.warnings.append(
                    f"core:datetime jumps by {format_duration(abs(jump))} at sample {start:,}; the period "
                    "shifts there; --start and --count choose one capture"
                )
                break


def _clock(capture: Json) -> float | None:
    try:
        return datetime.fromisoformat(capture["core:datetime"]).timestamp()
    except (KeyError, TypeError, ValueError, OverflowError, OSError):
        return None
