"""Finds a SigMF recording's two parts, in a folder or in an archive, and never outside it."""

from pathlib import Path, PurePosixPath

from ....golden.errors import InputError
from ..reading import limits
from ..reading.archives import Archive
from ..reading.channels import listed
from ..reading.source import Source

META, DATA = ".sigmf-meta", ".sigmf-data"


def is_archive(source: Source) -> bool:
    head = source.head(262)
    return head.startswith(b"PK") or head[257:] == b"ustar" or source.suffix == ".sigmf"


def metadata_text(source: Source) -> bytes:
    if (size := source.size or 0) > limits.METADATA_BYTES:
        raise InputError(
            f"its metadata is over the limit of {limits.METADATA_BYTES:,} bytes; drop annotations"
        )
    return source.head(size)


def beside(meta: Path, dataset: str | None) -> Source:
    """The samples that `meta` describes."""
    try:
        data = meta.with_name(dataset) if dataset else meta.with_suffix(DATA)
        found = data.is_file()
    except (ValueError, OSError):
        found = False
    if not found:
        raise InputError(
            f"its samples, {(dataset or meta.stem + DATA)[:120]}, are not beside it; put them there"
        )
    if dataset and data.resolve().parent != meta.parent.resolve():
        raise InputError(
            f"its core:dataset, {dataset}, is a link that leaves the folder; name {dataset} itself to read it"
        )
    return Source.open(data)


def choose(archive: Archive, channels: tuple[str, ...], warnings: list[str]) -> tuple[str, tuple[str, ...]]:
    """One recording's metadata, and the channels that remain once any has named the recording."""
    metas = [name for name in archive.names if name.endswith(META)]
    if not metas:
        raise InputError(f"the archive holds no {META} file; unpack it, and name the recording in it")
    stems = [PurePosixPath(name).stem for name in metas]
    if len(set(stems)) < len(stems):
        stems = [name.removesuffix(META) for name in metas]
    for wanted in channels:
        if wanted in stems:
            return metas[stems.index(wanted)], tuple(name for name in channels if name != wanted)
    if len(metas) > 1:
        warnings.append(f"reading the first of its recordings; --channel chooses among {listed(stems)}")
    return metas[0], channels


def samples_in(
    archive: Archive, source: Source, meta: str, dataset: str | None, warnings: list[str]
) -> tuple[int, int]:
    """Their offset and length in `source`. A tar file is read in place, and a ZIP file is unpacked."""
    name = meta[: meta.rfind("/") + 1] + dataset if dataset else meta.removesuffix(META) + DATA
    if name not in archive.sizes:
        raise InputError(f"the archive lacks the samples, {name[:120]}; pack or copy it again")
    if name not in archive.offsets:
        archive.unpack(name)
        return 0, source.size or 0
    start, size = archive.offsets[name], archive.sizes[name]
    if (missing := start + size - (source.size or 0)) > 0:
        warnings.append(f"the archive is cut off: {missing:,} bytes of its samples are missing")
    return start, max(size - max(missing, 0), 0)
