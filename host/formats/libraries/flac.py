"""FLAC, through soundfile. Its channels are taken as a WAV file's are."""

from collections.abc import Iterator
from typing import Any

from ..binary.arriving import PipedSamples
from ..binary.wav import name_audio_channels
from ..reading.source import Source
from ..recording import ReadOptions, Recording, RecordingInfo
from ..sample_types import SampleType

_BLOCK = 4096


def load() -> Any:
    import soundfile

    return soundfile


def read(source: Source, options: ReadOptions) -> Recording:
    file = load().SoundFile(str(source.path))
    info = RecordingInfo(
        name=source.name, format="flac", samples=None, sample_rate=float(file.samplerate), files=source.files
    )
    is_iq = name_audio_channels(info, file.channels, source.file_name, options)
    return PipedSamples(info, _blocks(file, info), SampleType.of("=f4", is_iq), options, source.close)


def _blocks(file: Any, info: RecordingInfo) -> Iterator[bytes]:
    file.seekable = lambda: False  # or it seeks after each read, which fails where the length is not stated
    count = 0
    try:
        while len(block := file.read(_BLOCK, "float32")):
            count += len(block)
            yield block.tobytes()
    except RuntimeError:
        if not count:
            raise
    else:
        if not count < file.frames < 1 << 40:
            return
    info.warnings.append(f"it is cut off or damaged after {count:,} samples, and is read up to there")
