"""How a file finds its reader."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.util import resolve_name

from ....golden.errors import InputError
from ...units import format_rate
from ..binary.raw import TYPE_CHOICES, type_in_name
from ..binary.sigmf import description_of
from ..libraries.guard import read_guarded
from ..reading import limits
from ..reading.errors import naming
from ..reading.extras import require
from ..reading.source import Source
from ..recording import ReadOptions, Recording
from ..sample_types import sample_type_named
from ..tables.text import text_of
from .known import FORMATS, OTHER_KINDS, OTHER_TEXTS, RAW, SIGMF, TABLE, Format
from .unpacking import unpack

_SNIFFED_BYTES = 1 << 14
Reader = Callable[[Source, ReadOptions], Recording]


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
        with naming(source.name):
            recording = _read(source, *_checked(options), reader)
    except BaseException:
        source.close()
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
    if named is RAW and source.suffix == ".sigmf-meta":
        raise InputError("it only describes samples; leave out --format, or name the .sigmf-data file")
    trusted = "headerless" in (options.format or "").split(":")
    proven = None if trusted else _by_signature(source, named)
    chosen, warning = proven or named or _by_other_clues(source), None
    if named and chosen is not named:
        warning = _overruled(named, chosen, options.format)
        options = replace(options, format=None)
    elif named is RAW and not trusted and _has_rows(text_of(source.head(_SNIFFED_BYTES, least=1))):
        warning = "this is a csv file, read as raw samples; leave out --format"
    if source.size is None and not chosen.streams:
        source.spool()
    recording = (reader or _reader_of(chosen))(source, options)
    if warning:
        recording.info.warnings.append(warning)
    return recording


def _overruled(named: Format, proven: Format, given: str | None) -> str | None:
    if (named is TABLE and proven.text) or (named.name, proven.name) == ("mat", "hdf5"):
        return None  # it is a kind of what was named
    escape = f", or give --format {given}:headerless to read its bytes" if named is RAW else ""
    return f"this is a {proven.name} file, and is read as one; leave out --format{escape}"


def _reader_of(entry: Format) -> Reader:
    module, _, function = entry.reader.partition(":")
    module = resolve_name(f"..{module}", __package__)
    if entry.library:
        require(entry.library)
        return partial(read_guarded, module)
    return getattr(import_module(module), function or "read")


def _named_format(name: str) -> Format:
    name, *hints = name.split(":")
    for entry in (RAW,) if sample_type_named(name) else FORMATS:
        if name == entry.name or f".{name}" in entry.suffixes or sample_type_named(name):
            if unknown := set(hints) - set(entry.hints):
                choices = ", ".join(f"{name}:{hint}" for hint in entry.hints) or name
                raise InputError(f"--format {name} has no variant {unknown.pop()!r}; give {choices}")
            return entry
    others = ", ".join(entry.name for entry in FORMATS if entry is not RAW)
    raise InputError(f"--format {name} is unknown; give {TYPE_CHOICES}; or one of {others}")


def _has_rows(text: str | None) -> bool:
    return bool(text and len(re.findall(r"\d[\s,;\"]{0,8}\n", text)) > max(len(text) // 500, 2))


def _by_signature(source: Source, named: Format | None) -> Format | None:
    """Unpacks `source`. What the content proves outranks the name and `--format`, which may be mistaken."""
    if archive := unpack(source):
        return archive
    if named is SIGMF or (not named and source.suffix == ".sigmf-data"):
        return SIGMF  # its metadata may describe a file of any kind
    head = source.head(_SNIFFED_BYTES, least=1 if named else 16)
    for entry in FORMATS:
        if entry.magic and re.match(entry.magic, head, re.DOTALL):
            return entry
        if entry.check and entry.check(head, source.size):
            return entry
    for magic, kind in OTHER_KINDS.items():
        if re.match(magic, head, re.DOTALL):
            raise InputError(f"it is {kind}")
    text = text_of(head) if named in (None, TABLE, RAW) else None
    return next((entry for entry in FORMATS if text and entry.text and re.search(entry.text, text)), None)


def _by_other_clues(source: Source) -> Format:
    head = source.head(_SNIFFED_BYTES, least=16)
    by_suffix = next((entry for entry in FORMATS if source.suffix in entry.suffixes), None)
    text = text_of(head)
    for entry in FORMATS:
        if text and entry.clue and re.search(entry.clue, text):
            return entry
    if text and by_suffix and by_suffix.clue and text.lstrip().startswith(("{", "<?xml")):
        return by_suffix  # what marks it may lie further on
    for pattern, kind in OTHER_TEXTS.items():
        if text and re.match(pattern, text):
            raise InputError(f"it is {kind}")
    if not by_suffix and (described := _by_side_file(source)):
        return described
    if type_in_name(source.file_name):
        if _has_rows(text):
            raise InputError("it is text, though its name says raw samples; give --format csv, or the type")
        return RAW
    if source.path and source.size and not by_suffix and description_of(source.path):
        return SIGMF
    return by_suffix or (TABLE if text and ("\n" in text or (len(head) > 64 and "," in text)) else RAW)


def _by_side_file(source: Source) -> Format | None:
    name = source.file_name
    for entry in FORMATS:
        if entry.side and name.lower().endswith(entry.side[0]):
            ending, other, pattern = entry.side
            if source.beside(name[: len(name) - len(ending)] + other, pattern):
                return entry
    return None
