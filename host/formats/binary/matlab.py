"""The numeric arrays in a MATLAB file (saved with -v4, -v6 or -v7), those inside structs too.

SciPy's reader can crash the interpreter on a damaged file, and puts no bound on what a variable expands to.
"""

import math
import re
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from ....golden.errors import InputError
from ..reading import limits
from ..reading.source import Source
from ..recording import ReadOptions, Recording
from .variables import variables_recording

_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_V4_STORED = ("<f8", "<f4", "<i4", "<i2", "<u2", "u1")
_MATRIX, _COMPRESSED, _STRUCT, _COMPLEX_FLAG = 14, 15, 2, 0x800
_DEEPEST = 8
Element = tuple[int, memoryview]


def read(source: Source, options: ReadOptions) -> Recording:
    arrays = _numeric_arrays(source.head(source.size or 0), source.packed_size or source.size or 0)
    return variables_recording(source, "mat", arrays, options)


def _numeric_arrays(content: bytes, packed: int) -> dict[str, np.ndarray]:
    """By name; a struct's field is `name.field`."""
    is_v4 = bool(re.match(rb"(?s)[\0-\x34]\0{3}.{8}[\0\1]\0{3}[\1-\x41]\0{3}", content))
    if not is_v4 and content[126:128] not in (b"IM", b"MI"):
        raise InputError(
            "it is not a MATLAB v4 or v5 file; in MATLAB or Octave, save it with the option '-v7'"
        )
    parser = _Parser("<" if content[126:128] == b"IM" else ">", packed)
    try:
        if is_v4:
            return _v4_arrays(content)
        for element in parser.elements(memoryview(content)[128:]):
            parser.add(element, None, 0)
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, StopIteration, struct.error, zlib.error) as error:
        raise InputError("it is cut off or damaged; copy or save it again") from error
    return parser.arrays


def _v4_arrays(content: bytes) -> dict[str, np.ndarray]:
    """Version 4 is a bare run of matrices."""
    arrays, position, count = {}, 0, 0
    while position < len(content):
        limits.check_parts(count := count + 1, "variables")
        code, rows, columns, imaginary, name_length = struct.unpack_from("<5I", content, position)
        start, dtype = position + 20 + name_length, np.dtype(_V4_STORED[code // 10])
        name = content[position + 20 : start][:64].split(b"\0")[0].decode(errors="replace")
        position = start + rows * columns * (1 + bool(imaginary)) * dtype.itemsize
        if position > len(content):
            raise ValueError("a matrix runs past the end")
        parts = np.frombuffer(memoryview(content)[start:position], dtype).reshape(1 + bool(imaginary), -1)
        if code % 10 == 0 and parts.size:  # neither text nor sparse
            with np.errstate(all="ignore"):
                values = parts[0] + 1j * parts[1] if imaginary else parts[0]
            arrays[name] = values.reshape((rows, columns), order="F")
    return arrays


class _Parser:
    def __init__(self, order: str, packed: int) -> None:
        self._order, self._packed, self._expanded, self._count = order, packed, 0, 0
        self.arrays: dict[str, np.ndarray] = {}

    def elements(self, content: memoryview) -> Iterator[Element]:
        position = 0
        while position < len(content):
            self._count += 1
            limits.check_parts(self._count, "variables and fields")
            kind, size = struct.unpack_from(self._order + "II", content, position)
            if kind >> 16:  # up to four bytes share the tag
                kind, size, start, position = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            else:
                start = position + 8
                position = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > len(content):
                raise ValueError("an element runs past its end")
            yield kind, content[start : start + size]

    def add(self, element: Element, name: str | None, depth: int) -> None:
        kind, content = self._inflated(element[1]) if element[0] == _COMPRESSED else element
        if kind != _MATRIX or not len(content) or depth > _DEEPEST:
            return
        parts = self.elements(content)
        flags = int(self._numbers(next(parts), "iu")[0])
        if flags & 0xFF not in (*_CLASSES, _STRUCT):
            return
        shape = self._numbers(next(parts), "iu")[:64].tolist()
        own_name = bytes(next(parts)[1][:64]).decode(errors="replace")
        name = name or own_name
        if flags & 0xFF != _STRUCT:
            self._add_numbers(name, parts, flags, shape)
        elif math.prod(shape) == 1:
            length, names = int(self._numbers(next(parts), "iu")[0]), bytes(next(parts)[1])
            for start in range(0, len(names), length):
                field = names[start : start + min(length, 64)].split(b"\0")[0].decode(errors="replace")
                self.add(next(parts), f"{name}.{field}", depth + 1)

    def _add_numbers(self, name: str, parts: Iterator[Element], flags: int, shape: list[int]) -> None:
        # MATLAB stores whole numbers in the narrowest type that holds them, whatever their class.
        stored, dtype = self._numbers(next(parts)), np.dtype(_CLASSES[flags & 0xFF])
        if flags & _COMPLEX_FLAG:
            dtype = np.result_type(dtype, np.complex64)
        with np.errstate(all="ignore"):
            values = stored.astype(dtype)
            if flags & _COMPLEX_FLAG:
                values.imag = self._numbers(next(parts)).reshape(values.shape)
        if name:  # MATLAB keeps its own bookkeeping in an array with no name
            self.arrays[name] = values.reshape(shape, order="F")

    def _numbers(self, element: Element, kinds: str = "iuf") -> np.ndarray:
        if _STORED[element[0]][0] not in kinds:
            raise ValueError("a size is not a whole number")
        return np.frombuffer(element[1], self._order + _STORED[element[0]])

    def _inflated(self, content: memoryview) -> Element:
        inflater = zlib.decompressobj()
        kind, size = struct.unpack(self._order + "II", inflater.decompress(content, 8))
        self._expanded += size
        limits.check_expansion(self._expanded, self._packed)
        inflated = inflater.decompress(inflater.unconsumed_tail, size + 8)
        if not inflater.eof:
            raise ValueError("the compressed data does not end where it should")
        return kind, memoryview(inflated)[:size]
