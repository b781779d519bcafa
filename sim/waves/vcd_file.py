"""Writes hundreds of signals for each clock. A writer that takes one change a call is too slow for that."""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...golden.errors import InputError

CLOCK_NS = 10
_DIGITS = 15  # of a time
_TEXT_BYTES = 1 << 22  # made at a time
_CLOCK_CODE = "!"


class Variable(NamedTuple):
    name: tuple[str, ...]
    """Its scopes, and then its own."""
    first_bit: int
    bits: int


class VcdFile:
    """Clock `n` begins at `n * CLOCK_NS`, with a rising edge. The file is whole after every `write`."""

    def __init__(self, path: str | os.PathLike[str], variables: Sequence[Variable], top: str) -> None:
        self._path, self._clocks = path, 0
        codes = [_code(number) for number in range(len(variables))]
        stamp = f"#{'0' * _DIGITS}\n"
        lines = [
            f"b{'0' * each.bits} {code}\n" if each.bits > 1 else f"0{code}\n"
            for each, code in zip(variables, codes, strict=True)
        ]
        # One clock's text, as if everything had changed.
        pieces = [f"{stamp}1{_CLOCK_CODE}\n", *lines, f"{stamp}0{_CLOCK_CODE}\n"]
        self._blank = np.frombuffer("".join(pieces).encode(), np.uint8)
        self._lengths = np.array([len(piece) for piece in pieces])
        starts = np.cumsum(self._lengths) - self._lengths
        self._stamps = starts[0] + 1, starts[-1] + 1
        widths = np.array([each.bits for each in variables])
        self._firsts = np.cumsum(widths) - widths
        self._sources = np.concatenate([each.first_bit + np.arange(each.bits)[::-1] for each in variables])
        self._places = np.repeat(starts[1:-1] + (widths > 1) - self._firsts, widths) + np.arange(widths.sum())
        self._before = np.full((1, widths.sum()), 2, np.uint8)
        try:
            self._file = open(path, "wb", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise self._refusal(error) from error
        named: dict[tuple[str, ...], tuple[int, str]] = {(top, "clk"): (1, _CLOCK_CODE)}
        named |= {(top, *each.name): (each.bits, code) for each, code in zip(variables, codes, strict=True)}
        self._append("\n".join([*_header(named), ""]).encode())

    def write(self, words: np.ndarray) -> None:
        """A row of 64-bit `words` for each clock. Bit 0 of its first is `first_bit` 0."""
        step = max(_TEXT_BYTES // len(self._blank), 1)
        for at in range(0, len(words), step):
            self._append(self._text(np.ascontiguousarray(words[at : at + step], "<i8")))

    def close(self) -> None:
        self._file.close()

    def _text(self, words: np.ndarray) -> bytes:
        bits = np.unpackbits(words.view(np.uint8), axis=1, bitorder="little")[:, self._sources]
        flipped = bits != np.vstack([self._before, bits[:-1]])
        changed = np.pad(
            np.logical_or.reduceat(flipped, self._firsts, axis=1), ((0, 0), (1, 1)), constant_values=1
        )
        text, kept = np.tile(self._blank, (len(bits), 1)), np.repeat(changed, self._lengths, axis=1)
        text[:, self._places] = bits + ord("0")
        rises = (self._clocks + np.arange(len(bits))) * CLOCK_NS
        for start, times in zip(self._stamps, (rises, rises + CLOCK_NS // 2), strict=True):
            leading = times[:, None] // 10 ** np.arange(_DIGITS, dtype=np.int64)[::-1]
            text[:, start : start + _DIGITS] = leading % 10 + ord("0")
            kept[:, start : start + _DIGITS - 1] = leading[:, :-1] > 0
        self._before, self._clocks = bits[-1:], self._clocks + len(bits)
        return text[kept].tobytes()

    def _append(self, text: bytes) -> None:
        whole, rest = self._file.tell(), memoryview(text)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except BaseException as error:
            self._file.truncate(whole)
            self._file.seek(whole)
            if isinstance(error, OSError):
                raise self._refusal(error) from error
            raise

    def _refusal(self, error: OSError) -> InputError:
        return InputError(f"cannot write {self._path}: {error.strerror}; put the waves somewhere else")


def _code(number: int) -> str:
    """Of letters, so that no line can be mistaken for a time or a keyword."""
    rest, letter = divmod(number, 26)
    return (_code(rest) if rest else "") + chr(ord("A") + letter)


def _header(variables: dict[tuple[str, ...], tuple[int, str]]) -> Iterator[str]:
    yield "$version kltrig $end\n$timescale 1 ns $end"
    inside: list[str] = []
    for (*scopes, name), (bits, code) in sorted(variables.items(), key=lambda item: item[0][:-1]):
        while inside != scopes[: len(inside)]:
            inside.pop()
            yield "$upscope $end"
        for scope in scopes[len(inside) :]:
            inside.append(scope)
            yield f"$scope module {scope} $end"
        yield f"$var wire {bits} {code} {name} $end"
    yield from ["$upscope $end"] * len(inside)
    yield "$enddefinitions $end"
