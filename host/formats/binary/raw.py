"""Raw samples with no header, from a file or a pipe."""

import re
from collections.abc import Iterator

import numpy as np

from ....golden.errors import InputError
from ..reading.source import Source, Spans
from ..recording import ReadOptions, Recording, RecordingInfo
from ..sample_types import SampleType, sample_type_named
from .arriving import PipedSamples
from .file_names import GQRX, SATDUMP, fill_from_name, fill_from_side_file
from .plausibility import (
    HEAD_BYTES,
    SAMPLED_BYTES,
    evident_type,
    header_text,
    sample_of,
    seems_headed,
    wrong_type_warning,
)
from .stored import StoredRecording

TYPE_CHOICES = (
    "cu8 (rtl_sdr), cs8 (HackRF), cs16 (USRP), cf32 (GNU Radio), or u8, s8, s16, f32 for real samples"
)


def type_in_name(file_name: str) -> tuple[SampleType, str] | None:
    """The type that a name states, and where it does so."""
    stem, dot, extension = file_name.lower().rpartition(".")
    if dot and (stated := sample_type_named("cu8" if extension == "data" else extension)):
        if SATDUMP.search(stem) or stem.endswith(".complex.1ch"):  # the latter from R&S's iq.tar
            return SampleType.of(stated.component.str, True), "the file's name"
        return stated, f"the extension .{extension}"
    if GQRX.search(file_name) and extension == "raw":
        return SampleType.of("<f4", True), "gqrx's file name"
    if dot and extension not in ("iq", "bin", "dat", "raw"):
        return None
    # Only words that can mean nothing else: `s16` may as well be a serial number.
    words = re.findall(r"(?<![a-z\d])(?:c[suif]|[suf]c)\d+(?:q11|_?[lb]e)?(?![a-z\d])", stem or extension)
    if len(set(words)) == 1 and (stated := sample_type_named(words[0])):
        return stated, f"{words[0]} in the file's name"
    return None


def read(source: Source, options: ReadOptions) -> Recording:
    name, *hints = (options.format or "").split(":")
    if sample_type := sample_type_named(name):
        clue = "--format"
    elif stated := type_in_name(source.file_name):
        sample_type, clue = stated
    else:
        raise _ask_for_type(source)
    info = RecordingInfo(name=source.name, format=sample_type.name, samples=None)
    info.assumptions.append(f"{sample_type.describe()}, from {clue}")
    fill_from_side_file(info, source)
    fill_from_name(info, source.file_name, options)
    info.files = source.files
    if "headerless" not in hints and (text := header_text(source.head(HEAD_BYTES, least=1), _middle(source))):
        info.warnings.append(
            f"it seems to start with a header ({text!r}), which is read as samples; --start skips it"
        )
    if not sample_type.is_complex and clue != "--format" and (info.center_frequency or 0) >= 1e6:
        info.warnings.append(
            "it is read as real samples, though it is tuned to a frequency; "
            f"if it holds I/Q, give --format c{sample_type.name}"
        )
    if source.size is None:
        return PipedSamples(info, _checked(source, sample_type, info), sample_type, options, source.close)
    recording = StoredRecording(info, Spans(source, [(0, source.size)]), sample_type, options, source.close)
    _check_type(_middle(source), sample_type, info)
    return recording


def _middle(source: Source) -> np.ndarray:
    """Of a pipe, what has arrived."""
    if source.size is None:
        return np.frombuffer(source.head(SAMPLED_BYTES, least=1), np.uint8)
    return sample_of(Spans(source, [(0, source.size)]))


def _check_type(stored: np.ndarray, sample_type: SampleType, info: RecordingInfo) -> None:
    if warning := wrong_type_warning(stored, sample_type):
        info.warnings.append(f"{warning} (--format sets it)")


def _ask_for_type(source: Source) -> InputError:
    stored = _middle(source)
    if seems_headed(source.head(HEAD_BYTES, least=1), stored):
        return InputError(
            "it starts with a header of no kind that kltrig knows; export the samples as CSV or WAV. "
            f"If a scope saved it, try --format scope. If they are raw samples, give --format {TYPE_CHOICES}"
        )
    likely = evident_type(stored)
    hint = f". The bytes look like --format {likely.name}" if likely else ""
    return InputError(f"nothing says what type its samples have; give --format {TYPE_CHOICES}{hint}")


def _checked(source: Source, sample_type: SampleType, info: RecordingInfo) -> Iterator[bytes]:
    """A pipe's bytes, of which the first are checked against the type."""
    unchecked = bytearray()
    for block in source.stream():
        if len(unchecked) < SAMPLED_BYTES:
            unchecked += block[:SAMPLED_BYTES]
            if len(unchecked) >= SAMPLED_BYTES:
                _check_type(np.frombuffer(unchecked, np.uint8)[1024:], sample_type, info)
        yield block
    if len(unchecked) < SAMPLED_BYTES:
        _check_type(np.frombuffer(unchecked, np.uint8), sample_type, info)
