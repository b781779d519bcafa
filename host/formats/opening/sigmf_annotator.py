"""Adds events to the SigMF metadata of a recording, and makes that metadata where there is none."""

import copy
import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ....golden.errors import InputError
from ...output import PathLike, check_output, one_at_a_time, whole_file
from ..binary.stored import StoredRecording
from ..reading.source import BLOCK_BYTES, read_array
from ..recording import ReadOptions, Recording
from ..sample_types import sample_type_named
from ..sigmf_writer import (
    DATA_SUFFIX,
    META_SUFFIX,
    SIGMF_VERSION,
    Json,
    add_annotations,
    datatype_of,
    new_metadata,
    state_frequency,
    storable,
    validate,
    write_metadata,
)
from .registry import open_recording

_COMPARED_BYTES = 4096


class Annotator:
    """Viewers want the data beside the metadata, so a new pair gets a link to the samples, or a copy."""

    def __init__(self, path: PathLike, recording: Recording, inputs: Sequence[PathLike]) -> None:
        self._path = check_output(path, suffixes=(META_SUFFIX,))
        self._data = self._path.with_suffix(DATA_SUFFIX)
        self._recording = recording
        stored = isinstance(recording, StoredRecording) and recording.sample_type.sigmf_name
        self._stored = recording if isinstance(recording, StoredRecording) and stored else None
        self._needs_data = self._as_singles = False
        with one_at_a_time(self._path):
            self._was_there = self._path.exists()
            self._metadata = self._existing() if self._was_there else self._fresh(inputs)
        validate(self._metadata, self._path)

    def write(self, annotations: Iterable[Json]) -> None:
        with one_at_a_time(self._path):
            if self._path.exists():  # another scan may have added its events meanwhile
                self._metadata = self._stored_metadata() if self._may_add() else self._existing()
                self._needs_data = False
                validate(self._metadata, self._path)
            self._add(annotations)

    def _may_add(self) -> bool:
        """Whether the samples need no comparing: that is done, or they are a pipe's like ours."""
        if self._was_there or self._recording.info.samples is not None:
            return self._was_there
        ours, theirs = self._metadata["global"], self._stored_metadata()["global"]
        return all(ours.get(key) == theirs.get(key) for key in ("core:datatype", "core:sample_rate"))

    def _stored_metadata(self) -> Json:
        try:
            return _with_required_keys(json.loads(self._path.read_bytes()))
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(f"{self._path} is not SigMF metadata; choose another name") from error

    def _add(self, annotations: Iterable[Json]) -> None:
        offset = self._metadata["global"].get("core:offset", 0)
        add_annotations(
            self._metadata, ({**a, "core:sample_start": a["core:sample_start"] + offset} for a in annotations)
        )
        state_frequency(self._metadata)
        if self._needs_data:
            self._provide_data()
        elif self._recording.info.samples is None and not self._data.exists():
            self._metadata["global"]["core:metadata_only"] = True
        write_metadata(self._path, self._metadata)

    def _existing(self) -> Json:
        if self._recording.info.samples is None:
            raise InputError(
                f"{self._path} exists, and may describe other samples than the pipe's; choose another name"
            )
        if (
            not any(self._path.samefile(file) for file in self._recording.info.files)
            and not self._describes_input()
        ):
            raise InputError(f"{self._path} exists and describes other samples; choose another name")
        return self._stored_metadata()

    def _describes_input(self) -> bool:
        ours = self._recording
        try:
            with open_recording(self._path, ReadOptions(all_channels=True)) as theirs:
                if theirs.info.samples != ours.info.samples:
                    return False
                if ours.info.files and theirs.info.files[-1].samefile(ours.info.files[-1]):
                    return True
                # Every sample counts: a copy with a fault put in starts as its original does.
                return all(map(_holds, theirs.chunks(), ours.chunks()))
        except InputError:
            return False

    def _fresh(self, inputs: Sequence[PathLike]) -> Json:
        recording, info = self._recording, self._recording.info
        if self._stored:
            datatype, channels = str(self._stored.sample_type.sigmf_name), len(info.channels)
        elif info.samples is None and (piped := sample_type_named(info.format)) and piped.sigmf_name:
            datatype, channels = piped.sigmf_name, 1  # the bytes that `tee` saves beside the metadata
        else:
            self._as_singles = info.samples is not None and all(map(_fits_singles, recording.chunks()))
            nothing = self._for_viewers(recording.read(0, 0))
            datatype, channels = datatype_of(nothing), nothing.shape[1] if nothing.ndim > 1 else 1
        metadata = new_metadata(datatype, info.sample_rate, info.center_frequency)
        if channels > 1:
            metadata["global"]["core:num_channels"] = channels
        if original := getattr(recording, "metadata", None):
            metadata = _with_required_keys(copy.deepcopy(original))
            _drop_container(metadata)
        source = self._plain_file()
        if info.samples is None:
            return metadata
        if not os.path.lexists(self._data):
            check_output(self._data, inputs)
            self._needs_data = True
        elif not (source and self._data.exists() and self._data.samefile(source)):
            raise InputError(f"{self._data} exists and holds other samples; choose another name")
        return metadata

    def _for_viewers(self, chunk: np.ndarray) -> np.ndarray:
        return _singles(chunk) if self._as_singles else storable(chunk)

    def _plain_file(self) -> Path | None:
        """The input, where its bytes are a SigMF dataset as they stand."""
        if self._stored is None or not (files := self._stored.info.files):
            return None
        data, file = self._stored.data, files[-1]
        with file.open("rb") as opened:
            head = opened.read(_COMPARED_BYTES)
        return (
            file
            if data.size == file.stat().st_size and read_array(data, 0, len(head)).tobytes() == head
            else None
        )

    def _provide_data(self) -> None:
        if source := self._plain_file():
            for link in (os.link, os.symlink):
                with suppress(OSError):
                    link(source.resolve(), self._data)
                    return
        with whole_file(self._data) as scratch, scratch.open("wb") as file:
            if self._stored:
                data = self._stored.data
                file.writelines(
                    read_array(data, at, BLOCK_BYTES).data for at in range(0, data.size, BLOCK_BYTES)
                )
            else:
                file.writelines(self._for_viewers(chunk).data for chunk in self._recording.chunks())


def _singles(chunk: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(chunk, np.complex64 if np.iscomplexobj(chunk) else np.float32)


def _fits_singles(chunk: np.ndarray) -> bool:
    """Whether 32-bit floats, which more viewers open, keep each value, or all its written digits."""
    import pyarrow as pa

    if chunk.real.dtype.itemsize < 8:
        return False
    values = np.ascontiguousarray(chunk).view(chunk.real.dtype).ravel()
    singles = _singles(values)
    spelt = pa.array(singles).cast(pa.string()).cast(pa.float64()).to_numpy()
    return bool(((singles == values) | (spelt == values)).all())


def _holds(rows: np.ndarray, samples: np.ndarray) -> bool:
    channel = samples if samples.ndim == 1 else samples[:, 0]
    return any(np.allclose(other, channel, atol=0) for other in rows.T)


def _with_required_keys(metadata: Json) -> Json:
    metadata["global"].setdefault("core:version", SIGMF_VERSION)
    for key in ("captures", "annotations"):
        metadata[key] = metadata.get(key) or []
        with suppress(TypeError, KeyError, AttributeError):  # validation names the fault
            metadata[key].sort(key=lambda entry: entry["core:sample_start"])
    return metadata


def _drop_container(metadata: Json) -> None:
    """The new data file holds the bare samples, so what described the bytes around them no longer applies."""
    headers = [capture.pop("core:header_bytes", 0) for capture in metadata["captures"]]
    metadata["global"].pop("core:dataset", None)
    if metadata["global"].pop("core:trailing_bytes", 0) or any(headers):
        metadata["global"].pop("core:sha512", None)
