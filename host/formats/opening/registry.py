"""Every format that can be read, and how a file finds its reader."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module

from ....golden.errors import InputError
from ...units import format_rate
from ..binary.raw import TYPE_CHOICES, type_in_name
from ..binary.sigmf import description_of
from ..logs import patterns
from ..reading import limits
from ..reading.archives import unpack_if_compressed
from ..reading.source import Source
from ..recording import ReadOptions, Recording
from ..sample_types import sample_type_named
from ..tables.text import text_of

_SNIFFED_BYTES = 1 << 14
Reader = Callable[[Source, ReadOptions], Recording]


@dataclass(frozen=True)
class Format:
    """A reader: a module with `read(source: Source, options: ReadOptions) -> Recording`.

    The reader's errors say "it" for the file; they are given the file's name here.
    """

    name: str
    module: str
    suffixes: tuple[str, ...] = ()
    magic: bytes | None = None
    """A pattern that the file's first bytes match."""
    text: str | None = None
    """A pattern that is found in the file's first lines of text."""
    streams: bool = False
    """Whether it reads a pipe as it arrives. Other readers are given a scratch copy."""
    hints: tuple[str, ...] = ()
    """Words that may follow the name, as in `--format csv:day-first`."""


_TABLE_HINTS = ("day-first", "month-first", "year-first", "decimal-comma", "decimal-point", "no-time")
_RAW = Format("raw", "binary.raw", streams=True)
_TABLE = Format("csv", "tables.reader", (".csv", ".tsv", ".txt"), streams=True, hints=_TABLE_HINTS)
FORMATS = (
    Format(
        "sigmf",
        "binary.sigmf",
        (".sigmf-meta", ".sigmf-data", ".sigmf"),
        magic=rb"(?s).{257}ustar|PK\x03\x04.*?\.sigmf-(meta|data)",
        text=r'"core:datatype"',
    ),
    Format("wav", "binary.wav", (".wav", ".rf64"), magic=rb"(?s)(RIFF|RIFX|RF64|BW64)....WAVE"),
    Format("npy", "binary.npy", (".npy",), magic=rb"\x93NUMPY"),
    Format("mat", "binary.matlab", (".mat",), magic=rb"MATLAB \d\.\d MAT-file"),
    Format("sigrok", "binary.sigrok", (".sr",), magic=rb"(?s)PK\x03\x04.{26}(version|metadata|logic-1)"),
    Format("alerts", "logs.alerts", text=patterns.ALERTS),
    Format("openrails", "logs.open_rails", text=patterns.OPEN_RAILS),
    Format("gpx", "logs.gpx", (".gpx",), text=patterns.GPX),
    _TABLE,
    _RAW,
)
_OTHER_KINDS = {
    rb"\x89PNG\r\n|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)|GIF8[79]a": "a picture; export the samples themselves",
    rb"%PDF-": "a PDF document; export the samples themselves",
    rb"\x7fELF[\x01\x02]{2}\x01": "a program; name a recording",
    rb"\x89HDF\r\n": "an HDF5 file; save the samples as .npy",
    rb"PK\x03\x04.*?(\[Content_Types\]|xl/|opendocument)|\xd0\xcf\x11\xe0\xa1": "a workbook; save it as CSV",
    rb"PK\x03\x04.*?\.npy": "an .npz archive; save one array with numpy.save",
    rb"PK\x03\x04": "a ZIP archive; unpack it, and name the recording in it",
    rb"\x80[\x04\x05]\x95.{4}\0{4}": "a Python pickle, which is never loaded; save the samples as .npy",
    rb"fLaC\0|OggS\0|ID3[\x02-\x04]\0": "compressed audio; convert it to WAV",
}
_OTHER_TEXTS = {
    r"\s*\$(date|version|timescale|comment|scope)\s": "a VCD trace; save it as a sigrok session, or as CSV",
    r'\s*\{\s*"collection"': "a SigMF collection; name one of its .sigmf-meta files",
    r'\s*(\[\s*)?\{\s*"': "JSON of no kind that kltrig knows; export the samples as CSV",
    r"(?i)\s*<(\?xml|!doctype|html)": "a web page or XML; download the raw file, or export as CSV",
    r"version https://git-lfs": "a Git LFS pointer; fetch the recording with git lfs pull",
}


def open_recording(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Recording:
    """Open a recording of any format; `-` is standard input. Close it, or use it in a `with` block."""
    options = options or ReadOptions()
    _checked(options)  # before a pipe is opened, which may wait for its writer
    return read_source(Source.open(path), options)


def _checked(options: ReadOptions) -> tuple[ReadOptions, Format | None]:
    if options.rate is not None and not limits.is_rate(options.rate):
        raise InputError(f"--rate must lie between {limits.LOWEST_RATE:g} and {limits.HIGHEST_RATE:g}")
    if options.format:
        options = replace(options, format=options.format.lower().lstrip("."))
    return options, _named_format(options.format) if options.format else None


def read_source(source: Source, options: ReadOptions, reader: Reader | None = None) -> Recording:
    """Read an open input, and take over closing it. `reader` replaces the one that would be chosen."""
    try:
        recording = _read(source, *_checked(options), reader)
    except BaseException as error:
        source.close()
        if isinstance(error, InputError | OSError):
            name = "standard input" if source.name == "-" else source.name
            raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from error
        raise
    info = recording.info
    if options.rate is not None:
        if info.sample_rate is not None and abs(info.sample_rate / options.rate - 1) > 1e-3:
            info.warnings.append(f"--rate overrides the file's own {format_rate(info.sample_rate, 'S/s')}")
        info.sample_rate = options.rate
    return recording


def _read(source: Source, options: ReadOptions, named: Format | None, reader: Reader | None) -> Recording:
    if not source.head(1):
        raise InputError("it is empty; check the program that wrote it")
    if named is not _RAW or source.size is not None:  # a live pipe of raw samples is taken as it is
        unpack_if_compressed(source)
    chosen = named or _recognise(source)
    head = source.head(_SNIFFED_BYTES, least=1)
    if named is _RAW and source.suffix == ".sigmf-meta":
        raise InputError("it only describes samples; leave out --format, or name the .sigmf-data file")
    if source.size is None and not chosen.streams:
        source.spool()
    recording = (reader or import_module(f"...{chosen.module}", __name__).read)(source, options)
    if named is _RAW and (content := _by_magic(head) or (_TABLE if _has_rows(text_of(head)) else None)):
        recording.info.warnings.append(
            f"this is a {content.name} file, read as raw samples; leave out --format"
        )
    return recording


def _named_format(name: str) -> Format:
    if sample_type_named(name):
        return _RAW
    name, *hints = name.split(":")
    for entry in FORMATS:
        if name == entry.name or f".{name}" in entry.suffixes:
            if unknown := set(hints) - set(entry.hints):
                choices = ", ".join(f"{name}:{hint}" for hint in entry.hints) or name
                raise InputError(f"--format {name} has no variant {unknown.pop()!r}; give {choices}")
            return entry
    others = ", ".join(entry.name for entry in FORMATS if entry is not _RAW)
    raise InputError(f"--format {name} is unknown; give {TYPE_CHOICES}; or one of {others}")


def _by_magic(head: bytes) -> Format | None:
    return next((entry for entry in FORMATS if entry.magic and re.match(entry.magic, head)), None)


def _has_rows(text: str | None) -> bool:
    return bool(text and len(re.findall(r"\d[\s,;\"]{0,8}\n", text)) > max(len(text) // 500, 2))


def _recognise(source: Source) -> Format:
    """Content outranks the name, since names get changed."""
    head = source.head(_SNIFFED_BYTES, least=16)
    by_suffix = next((entry for entry in FORMATS if source.suffix in entry.suffixes), None)
    if by_suffix and source.suffix == ".sigmf-data":
        return by_suffix
    if found := _by_magic(head):
        return found
    if by_suffix and by_suffix.magic and head.startswith(b"PK"):
        return by_suffix
    for magic, kind in _OTHER_KINDS.items():
        if re.match(magic, head, re.DOTALL):
            raise InputError(f"it is {kind}")
    text = text_of(head)
    for entry in FORMATS:
        if text and entry.text and re.search(entry.text, text):
            return entry
    if text and by_suffix and by_suffix.text and text.lstrip().startswith(("{", "<?xml")):
        return by_suffix  # what marks it may lie further on
    for pattern, kind in _OTHER_TEXTS.items():
        if text and re.match(pattern, text):
            raise InputError(f"it is {kind}")
    if type_in_name(source.file_name):
        if _has_rows(text):
            raise InputError("it is text, though its name says raw samples; give --format csv, or the type")
        return _RAW
    if source.path and source.size and not by_suffix and description_of(source.path):
        return _named_format("sigmf")
    return by_suffix or (_TABLE if text and ("\n" in text or (len(head) > 4096 and "," in text)) else _RAW)
