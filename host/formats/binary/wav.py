"""WAV, RF64 and RIFX, as SDR programs write them. Audio libraries trust sizes that these get wrong."""

import re
import struct
from dataclasses import dataclass, field, replace

import numpy as np

from ....golden.errors import InputError
from ..reading import limits
from ..reading.channels import numbered
from ..reading.source import Source, Spans
from ..recording import ReadOptions, Recording, RecordingInfo
from ..sample_types import SampleType
from .arriving import PipedSamples
from .file_names import fill_from_name
from .plausibility import sample_of, wrong_type_warning
from .stored import StoredRecording
from .wav_stream import USUAL_CHUNKS, arriving_data

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_WRAP = 1 << 32
_MOST_PADDING = 1 << 16
"""Zeros with which a logger fills its last sector or cluster."""


@dataclass
class _Chunks:
    order: str
    small: dict[bytes, bytes] = field(default_factory=dict)
    data: list[tuple[int, int]] = field(default_factory=list)


def read(source: Source, options: ReadOptions) -> Recording:
    info = RecordingInfo(name=source.name, format="wav", samples=None, files=source.files)
    head = source.head(12)
    if not re.fullmatch(rb"(?s)(RIFF|RIFX|RF64|BW64)....WAVE", head):
        raise InputError("it does not start as a WAV file does; give --format if it holds raw samples")
    chunks = _Chunks(">" if head.startswith(b"RIFX") else "<")
    if source.size is None:
        blocks = arriving_data(source, chunks.order, chunks.small, info.warnings)
        has_data = next(blocks, None) is not None
    else:
        _walk(source, chunks, info)
        has_data = bool(chunks.data)
    if b"fmt " not in chunks.small or not has_data:
        missing = "data" if b"fmt " in chunks.small else "fmt"
        raise InputError(f"it has no {missing} chunk, so it is cut off or damaged; copy or record it again")
    channels, rate, component = _format(chunks.small[b"fmt "], chunks.order)
    info.sample_rate = float(rate) or None
    info.center_frequency = _center_frequency(chunks.small.get(b"auxi", b""))
    is_iq = name_audio_channels(info, channels, source.file_name, options)
    sample_type = replace(component, is_complex=is_iq)
    info.assumptions.insert(0, f"{sample_type.describe()}, from the header")
    if source.size is None:
        return PipedSamples(info, blocks, sample_type, options, source.close)
    if len(chunks.data) > 1:
        info.assumptions.append(f"its {len(chunks.data):,} data chunks are joined")
    data = Spans(source, chunks.data)
    recording = StoredRecording(info, data, sample_type, options, source.close)
    stored = sample_of(data)
    if channels <= 2 and (warning := wrong_type_warning(stored, sample_type)):
        info.warnings.append(f"{warning}, whatever the header says")
    if is_iq and stored.any() and _channels_are_equal(stored, sample_type):
        info.warnings.append("both channels are the same, so this is audio and not I/Q; give --channel left")
    return recording


def name_audio_channels(info: RecordingInfo, count: int, file_name: str, options: ReadOptions) -> bool:
    """Set the channels of a sound file, and say whether its two are one of I/Q."""
    is_audio = bool(re.search(r"(?i)_AF\.\w+$", file_name))
    if count == 2 or is_audio:  # tone_440Hz.wav is not tuned to 440 Hz
        fill_from_name(info, file_name, options)
    is_iq = count == 2 and not (is_audio or options.all_channels or options.channels not in ((), ("iq",)))
    info.channels = ("iq",) if is_iq else ("left", "right") if count == 2 else numbered(count)
    if is_iq:
        info.assumptions.append("the two channels are I and Q; --channel left or right reads one as real")
    return is_iq


def _channels_are_equal(stored: np.ndarray, sample_type: SampleType) -> bool:
    pairs = stored[: len(stored) - len(stored) % sample_type.size].reshape(-1, 2, sample_type.size // 2)
    return len(pairs) > 64 and bool((pairs[:, 0] == pairs[:, 1]).all() and (pairs != pairs[0]).any())


def _walk(source: Source, chunks: _Chunks, info: RecordingInfo) -> None:
    position, count, end = 12, 0, source.size or 0
    while len(header := source.read_at(position, 8)) == 8:
        limits.check_parts(count := count + 1, "chunks")
        name, size = struct.unpack(chunks.order + "4sI", header)
        position += 8
        if name == b"data":
            size = _data_size(source, chunks, position, size, info)
            chunks.data.append((position, size))
        elif not _is_chunk(source, position - 8, chunks.order):
            break
        elif name in (b"fmt ", b"ds64", b"auxi"):
            chunks.small.setdefault(name, source.read_at(position, min(size, limits.HEADER_BYTES)))
        position += size
        # Odd sizes should be padded, and some writers forget.
        position += size % 2 and not _is_chunk(source, position, chunks.order)
    if chunks.data and end - position > 128:
        info.warnings.append(f"the last {end - position:,} bytes are no WAV chunk, and are left out")


def _is_chunk(source: Source, position: int, order: str) -> bool:
    header = source.read_at(position, 8)
    if len(header) < 8 or header[:4] in USUAL_CHUNKS:
        return len(header) == 8
    size = struct.unpack(order + "I", header[4:])[0]
    return bool(re.fullmatch(rb"\w[\w -]{3}", header[:4])) and position + 8 + size <= (source.size or 0)


def _data_size(source: Source, chunks: _Chunks, start: int, size: int, info: RecordingInfo) -> int:
    """The true length of the data at `start`, whose header says `size`."""
    left = (source.size or 0) - start
    if size == _WRAP - 1 and len(wide := chunks.small.get(b"ds64", b"")) >= 16:
        size = struct.unpack_from("<Q", wide, 8)[0]
    elif size == _WRAP - 1:
        info.assumptions.append("the header leaves the length open, so the data runs to the end of the file")
        return left
    if size > left:
        info.warnings.append(f"the file is cut off: {size - left:,} bytes of its data are missing")
        return left
    stated = size
    if not chunks.data:
        size += (left - size) // _WRAP * _WRAP
    after = start + size
    followed = any(_is_chunk(source, after + padding, chunks.order) for padding in range(1 + size % 2))
    tagged = source.read_at(after + size % 2, 3) in (b"TAG", b"ID3")
    padded = size and left - size <= _MOST_PADDING and not any(source.read_at(after, _MOST_PADDING))
    if not (followed or tagged or padded or chunks.data or (size and left - size < 8)):
        size = left
    if size != stated:
        info.warnings.append(f"the header's size, {stated:,} bytes, is too small; all {size:,} are read")
    return size


def _format(chunk: bytes, order: str) -> tuple[int, int, SampleType]:
    """Channels, rate, and the type of one channel's sample."""
    if len(chunk) < 16:
        raise InputError("its fmt chunk is cut off; copy or record it again")
    coding, channels, rate, _, frame, bits = struct.unpack_from(order + "HHIIHH", chunk)
    if coding == _EXTENSIBLE and len(chunk) >= 28:
        coding = struct.unpack_from(order + "I", chunk, 24)[0]
    limits.check_channels(channels)
    # Samples may be padded to a wider slot, which only the frame size shows.
    width = max((bits + 7) // 8, frame // channels if frame % channels == 0 else 0)
    if coding == _FLOAT and width in (4, 8):
        return channels, rate, SampleType.of(f"{order}f{width}")
    if coding == _PCM and width == 3 and order == "<":
        return channels, rate, SampleType(np.dtype("<i4"), False, 0, 1 << 23, packed24=True)
    if coding == _PCM and width in (1, 2, 4):
        return channels, rate, SampleType.of("u1" if width == 1 else f"{order}i{width}")
    raise InputError(
        f"its samples have the WAV coding {coding:#x} with {bits} bits; convert them to PCM or float"
    )


def _center_frequency(auxi: bytes) -> float | None:
    """SDR Console writes XML, in UTF-8 or UTF-16; HDSDR, SDRuno and SDRangel write a C structure."""
    text = auxi.replace(b"\0", b"")
    if re.match(rb"[\xff\xfe\xef\xbb\xbf\s]*<[?\w]", text):
        match = re.search(rb'RadioCenterFreq="(\d{1,15}(?:\.\d{1,9})?)"', text)
        return float(match[1]) if match else None
    return float(struct.unpack_from("<I", auxi, 32)[0]) or None if len(auxi) >= 36 else None
