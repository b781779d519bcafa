"""Compressed files and archives. Nothing is ever extracted under a name that the archive chose."""

import lzma
import re
import struct
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import PureWindowsPath

from ....golden.errors import InputError
from . import limits
from .extras import require
from .source import BLOCK_BYTES, Source

_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
_COMPRESSORS = {
    rb"\x1f\x8b\x08[\0-\x1f]": "gzip",
    rb"\xfd7zXZ\0": "lzma",
    rb"BZh[1-9]1AY&SY": "bz2",
    rb"(?s)(P\*M\x18\x04\0\0\0....)?\x28\xb5\x2f\xfd": _ZSTD,  # pzstd puts a frame's size first
}
ARCHIVE = rb"(?s)PK\x03\x04[\0-\x3f][\0-\x14]|.{257}ustar"
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, struct.error, EOFError, OSError)
# How zipfile and tarfile report passwords, unknown methods, bad names and impossible offsets.
_ODD_DAMAGE = (RuntimeError, ValueError, OverflowError, IndexError)


@contextmanager
def damage_refused(kind: str, *errors: type[Exception]) -> Iterator[None]:
    """Turn the standard library's many complaints about an archive into ours."""
    complaints = _DAMAGE + _ODD_DAMAGE + errors
    try:
        yield
    except InputError:
        raise
    except complaints as error:
        raise InputError(f"cannot unpack it as {kind} ({str(error)[:120]}); copy or save it again") from error


def unpack_if_compressed(source: Source) -> bool:
    """Replace a gzip, xz, bzip2 or zstd source by its content."""
    head = source.head(16, least=1)
    name = next((name for magic, name in _COMPRESSORS.items() if re.match(magic, head)), None)
    if name is None:
        return False
    require(name)
    module = import_module(name)
    if source.size is None:
        source.spool()
    source.packed_size = source.packed_size or source.size

    def blocks() -> Iterator[bytes]:
        expanded, errors = 0, getattr(module, "ZstdError", OSError)
        source.file.seek(0)
        with damage_refused("a compressed file", errors), module.open(source.file) as file:
            while block := file.read(BLOCK_BYTES):
                expanded += len(block)
                source.check_expansion(expanded)
                yield block

    source.spool(blocks())
    source.file_name = re.sub(r"(?i)\.(gz|xz|bz2|zstd?)$", "", source.file_name)
    if not source.size:
        raise InputError("it is empty once unpacked; check the program that wrote it")
    return True


def check_member_name(name: str) -> None:
    path = PureWindowsPath(name)  # knows both kinds of slash, and drives
    if path.anchor or ".." in path.parts:
        raise InputError(f"its member {name[:120]!r} points outside the archive; pack it with relative names")


class _Headers:
    """What tarfile reads through, so that a header which claims to be huge is refused unread."""

    def __init__(self, source: Source) -> None:
        self._source, self._position = source, 0

    def read(self, count: int) -> bytes:
        if not 0 <= count <= limits.HEADER_BYTES:
            raise InputError(f"a member's header is over the limit of {limits.HEADER_BYTES:,} bytes")
        content = self._source.read_at(self._position, count)
        self._position += len(content)
        return content

    def seek(self, position: int) -> None:
        self._position = position

    def tell(self) -> int:
        return self._position


class Archive:
    """The plain files in a ZIP or tar archive."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._zip: zipfile.ZipFile | None = None
        self.offsets: dict[str, int] = {}
        """Of a tar file's members, which can be read in place."""
        self.sizes: dict[str, int] = {}
        """By name, as the archive declares them."""
        if source.read_at(257, 5) == b"ustar" or (source.suffix == ".sigmf" and source.head(2) != b"PK"):
            self._list_tar()
        else:
            self._list_zip()

    def _list_zip(self) -> None:
        with damage_refused("a ZIP archive"):
            self._zip = zipfile.ZipFile(self._source.file)
        limits.check_parts(len(self._zip.namelist()), "members")
        for member in self._zip.infolist():
            check_member_name(member.filename)
            # zipfile puts no bound on what one read of the other methods expands to.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(
                    "it is compressed by an unusual method; pack it again with plain ZIP deflate"
                )
            if not member.filename.endswith("/"):
                self.sizes[member.filename] = member.file_size

    def _list_tar(self) -> None:
        with damage_refused("a tar archive"), tarfile.TarFile(fileobj=_Headers(self._source)) as archive:  # type: ignore[arg-type]
            for count, member in enumerate(archive, 1):
                limits.check_parts(count, "members")
                check_member_name(member.name)
                if member.size < 0 or member.issparse() or not (member.isfile() or member.isdir()):
                    raise InputError(
                        f"its member {member.name[:120]!r} is a link or no plain file; pack plain files"
                    )
                if member.isfile():
                    self.offsets[member.name], self.sizes[member.name] = member.offset_data, member.size
                if member.offset_data + member.size > (self._source.size or 0):
                    break

    @property
    def names(self) -> list[str]:
        """Without what macOS and Windows leave in a folder."""
        litter = r"(^|/)(\._[^/]*|\.DS_Store|Thumbs\.db|desktop\.ini)$"
        return [name for name in self.sizes if not re.search(litter, name)]

    def small(self, name: str, limit: int = limits.HEADER_BYTES) -> bytes:
        if self.sizes[name] > limit:
            raise InputError(f"its metadata is over the limit of {limit:,} bytes, in {name[:120]!r}")
        return b"".join(self.blocks([name]))

    def blocks(self, names: Iterable[str]) -> Iterator[bytes]:
        """The members' content, which is exactly as long as the archive declares."""
        with damage_refused("a ZIP archive" if self._zip else "a tar archive"):
            for name in names:
                left = self.sizes[name]
                for block in self._blocks_of(name):
                    left -= len(block)
                    yield block
                if left:
                    raise EOFError(f"{name} is shorter than declared")

    def _blocks_of(self, name: str) -> Iterator[bytes]:
        if self._zip:
            with self._zip.open(name) as member:
                yield from iter(lambda: member.read(BLOCK_BYTES), b"")
            return
        end = min(self.offsets[name] + self.sizes[name], self._source.size or 0)
        for start in range(self.offsets[name], end, BLOCK_BYTES):
            yield self._source.read_at(start, min(BLOCK_BYTES, end - start))

    def unpack(self, name: str) -> None:
        """Replace the source by one member."""
        source = self._source
        source.packed_size = source.packed_size or source.size
        source.check_expansion(self.sizes[name])
        source.spool(self.blocks([name]))
