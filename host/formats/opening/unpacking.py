"""Takes a recording out of whatever it is packed in."""

import re
from pathlib import PurePosixPath

from ....golden.errors import InputError
from ..reading import limits
from ..reading.archives import ARCHIVE, Archive, unpack_if_compressed
from ..reading.channels import listed
from ..reading.source import SIDE_EXTENSIONS, Source
from .known import FORMATS, OTHER_ARCHIVES, Format

_MOST_LAYERS = 4
_NO_RECORDING = re.compile(
    r"(?i)(.*/)?((readme|licen[sc]e)[^/]*|.*\.(md|pdf|png|jpe?g|bmp|gif|svg|xslt|inf|ini|tdms_index))"
)
_VIVADO_TABLE = "waveform.csv"
"""In an .ila file, beside the same samples in other forms."""


def unpack(source: Source) -> Format | None:
    """Replace `source` by the recording within. An archive that is a format stays, and is returned."""
    for _ in range(_MOST_LAYERS):
        if unpack_if_compressed(source):
            continue
        if not re.match(ARCHIVE, source.head(262, least=1)):
            return None
        if source.size is None:
            source.spool()
        archive = Archive(source)
        for entry in FORMATS:
            if entry.member and any(re.fullmatch(entry.member, name) for name in archive.names):
                return entry
        _take_member(source, archive)
    raise InputError(f"it is packed {_MOST_LAYERS} times or more, which is the limit; unpack it first")


def _take_member(source: Source, archive: Archive) -> None:
    for pattern, kind in OTHER_ARCHIVES.items():
        if any(re.fullmatch(pattern, name) for name in archive.names):
            raise InputError(f"it is {kind}")
    names = [name for name in archive.names if not _NO_RECORDING.fullmatch(name)]
    sides = [
        name
        for name in names
        if name.lower().endswith(SIDE_EXTENSIONS) and archive.sizes[name] <= limits.HEADER_BYTES
    ]
    recordings = [_VIVADO_TABLE] if _VIVADO_TABLE in names else sorted({*names} - {*sides}) or names
    if len(recordings) != 1:
        held = f"{len(recordings):,} recordings, {listed(recordings)}" if recordings else "no recording"
        raise InputError(f"it is an archive of {held}; unpack it, and name one recording")
    member = PurePosixPath(recordings[0])
    stem = recordings[0][: len(recordings[0]) - len(member.name)] + member.name.partition(".")[0]
    sides = [name for name in sides if name.startswith(stem) and name != recordings[0]]
    source.packed_beside = {PurePosixPath(name).name: archive.small(name) for name in sides[:8]}
    archive.unpack(recordings[0])
    source.file_name = member.name
    if not source.size:
        raise InputError("it is empty once unpacked; check the program that wrote it")
