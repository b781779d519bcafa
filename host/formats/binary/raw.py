"""Raw samples with no header, from a file or a pipe."""

import re
from collections.abc import Iterator

import numpy as np

from ....golden.errors import InputError
from ..reading.channels import select_channels
from ..reading.missing import Mender
from ..reading.piped import Arrival, PipedRecording
from ..reading.source import Source, Spans
from ..recording import ReadOptions, Recording, RecordingInfo
from ..sample_types import SampleType, sample_type_named
from .file_names import GQRX, fill_from_name
from .plausibility import SAMPLED_BYTES, likely_type, sample_of, wrong_type_warning
from .stored import StoredRecording, cut_off_warning

TYPE_CHOICES = (
    "cu8 (rtl_sdr), cs8 (HackRF), cs16 (USRP), cf32 (GNU Radio), or u8, s8, s16, f32 for real samples"
)


class PipedSamples(PipedRecording):
    sample_type: SampleType


def type_in_name(file_name: str) -> tuple[SampleType, str] | None:
    """The type that a name states, and where it does so."""
    stem, dot, extension = file_name.lower().rpartition(".")
    if dot and (stated := sample_type_named("cu8" if extension == "data" else extension)):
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
    if options.format and (sample_type := sample_type_named(options.format)):
        clue = "--format"
    elif stated := type_in_name(source.file_name):
        sample_type, clue = stated
    else:
        raise _ask_for_type(source)
    info = RecordingInfo(name=source.name, format=sample_type.name, samples=None, files=source.files)
    info.assumptions.append(f"{sample_type.describe()}, from {clue}")
    fill_from_name(info, source.file_name, options)
    if source.size is None:
        select_channels(info, options)
        piped = PipedSamples(info, _arrivals(source, sample_type, info, options), source.close)
        piped.sample_type = sample_type
        return piped
    data = Spans(source, [(0, source.size)])
    recording = StoredRecording(info, data, sample_type, options, source.close)
    _check_type(sample_of(data), sample_type, info)
    return recording


def _check_type(stored: np.ndarray, sample_type: SampleType, info: RecordingInfo) -> None:
    if warning := wrong_type_warning(stored, sample_type):
        info.warnings.append(f"{warning} (--format sets it)")


def _ask_for_type(source: Source) -> InputError:
    if source.size is None:
        stored = np.frombuffer(source.head(SAMPLED_BYTES, least=1), np.uint8)
    else:
        stored = sample_of(Spans(source, [(0, source.size)]))
    likely = likely_type(stored)
    hint = f". The bytes look like --format {likely.name}" if likely else ""
    return InputError(f"nothing says what type its samples have; give --format {TYPE_CHOICES}{hint}")


def _arrivals(
    source: Source, sample_type: SampleType, info: RecordingInfo, options: ReadOptions
) -> Iterator[Arrival]:
    mender, position, spare, unchecked = Mender(info.warnings), 0, b"", bytearray()
    for block in source.stream():
        if len(unchecked) < SAMPLED_BYTES:
            unchecked += block[:SAMPLED_BYTES]
            if len(unchecked) >= SAMPLED_BYTES:
                _check_type(np.frombuffer(unchecked, np.uint8)[1024:], sample_type, info)
        block = spare + block
        whole = len(block) - len(block) % sample_type.size
        spare = block[whole:]
        rows = sample_type.decode(np.frombuffer(block, np.uint8, whole).copy())[:, None]
        mender.mend_next(rows, position)
        position += len(rows)
        yield rows if options.all_channels else rows[:, 0], None
    if len(unchecked) < SAMPLED_BYTES:
        _check_type(np.frombuffer(unchecked, np.uint8), sample_type, info)
    if spare:
        info.warnings.append(cut_off_warning(len(spare)))
