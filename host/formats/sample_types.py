"""How a sample is stored, and what its bytes mean."""

import re
from dataclasses import dataclass

import numpy as np

_Q11_SCALE = 2048
"""bladeRF keeps 12 bits at the low end of 16."""


@dataclass(frozen=True)
class SampleType:
    component: np.dtype
    is_complex: bool = False
    zero: float = 0
    full_scale: float = 1
    """An integer code is `(code - zero) / full_scale` on a scale of +-1."""
    packed24: bool = False
    """Three little-endian bytes for each `component`."""

    @classmethod
    def of(cls, component: str, is_complex: bool = False) -> "SampleType":
        """The usual meaning of a NumPy type such as `<i2`."""
        dtype = np.dtype(component)
        if dtype.kind == "f":
            return cls(dtype, is_complex)
        # An RTL-SDR's converter has no code for zero: its middle lies between two codes.
        half = 127.5 if is_complex and dtype == np.uint8 else 2.0 ** (8 * dtype.itemsize - 1)
        return cls(dtype, is_complex, half if dtype.kind == "u" else 0, half)

    @property
    def size(self) -> int:
        return (3 if self.packed24 else self.component.itemsize) * (1 + self.is_complex)

    @property
    def name(self) -> str:
        """As `--format` spells it."""
        if self.full_scale == _Q11_SCALE:
            return "sc16q11"
        kind = self.component.kind.replace("i", "s")
        bits = 24 if self.packed24 else 8 * self.component.itemsize
        return f"{'c' * self.is_complex}{kind}{bits}{'_be' * (self.component.str[0] == '>')}"

    @property
    def sigmf_name(self) -> str | None:
        """`core:datatype`, or None where SigMF has no such type."""
        kind, bits = self.component.kind, 8 * self.component.itemsize
        if self.packed24 or f"{kind}{bits}" not in _SIGMF_COMPONENTS:
            return None
        order = {"|": "", "<": "_le", ">": "_be"}[self.component.str[0]]
        return f"{'c' if self.is_complex else 'r'}{kind}{bits}{order}"

    def describe(self) -> str:
        kind = {"i": "signed", "u": "unsigned", "f": "floating-point"}[self.component.kind]
        bits = 8 * self.size // (1 + self.is_complex)
        order = " big-endian" * (self.component.str[0] == ">")
        zero = f", zero at {self.zero:g}" if self.zero and self.is_complex else ""
        return f"{kind} {bits}-bit{order} {'I/Q' if self.is_complex else 'real samples'}{zero}"

    def decode(self, stored: np.ndarray) -> np.ndarray:
        """Samples from the uint8 array of whole samples, which may be overwritten."""
        if self.packed24:
            wide = np.zeros((len(stored) // 3, 4), np.uint8)
            wide[:, 1:] = stored.reshape(-1, 3)
            values = wide.view("<i4").ravel() >> 8
        else:
            values = stored.view(self.component).astype(self.component.newbyteorder("="), copy=False)
        if values.dtype == np.float16:
            values = values.astype(np.float32)
        if not self.is_complex:
            return values
        values = self.scaled(values)
        return values.view(np.result_type(values.dtype, np.complex64))

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """Integer codes on a scale of +-1, in floats wide enough to keep them apart."""
        if values.dtype.kind in "fc":
            return values
        scaled: np.ndarray = values.astype(
            np.float32 if values.itemsize <= 2 or self.packed24 else np.float64
        )
        if self.zero:
            scaled -= self.zero
        scaled /= self.full_scale
        return scaled


_SIGMF_COMPONENTS = ("f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8")
# inspectrum, UHD, Universal Radio Hacker, GNU Radio and NumPy each have their own words.
_ALIASES = {
    "cu8": "uc8 complex16u",
    "cs8": "sc8 c8 complex16s",
    "cs16": "sc16 c16 complex32s",
    "cu16": "complex32u",
    "cs32": "sc32",
    "cf32": "fc32 cfile complex complex64",
    "cf64": "fc64 complex128",
    "u8": "uint8",
    "s8": "int8",
    "u16": "uint16",
    "s16": "int16",
    "s32": "int32",
    "f32": "float32",
    "f64": "float64",
}
_USUAL_NAME = {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}


def sample_type_named(name: str) -> SampleType | None:
    """The type that `cu8`, `s16_be`, `ci16_le`, `fc32` and the like stand for."""
    name = _USUAL_NAME.get(name.lower(), name.lower())
    if name == "sc16q11":
        return SampleType(np.dtype("<i2"), True, 0, _Q11_SCALE)
    match = re.fullmatch(r"([cr]?)([siuf])(8|16|32|64)(?:_?([lb]e))?", name)
    if not match or (kind := match[2].replace("s", "i")) + match[3] not in _SIGMF_COMPONENTS:
        return None
    return SampleType.of(f"{'>' if match[4] == 'be' else '<'}{kind}{int(match[3]) // 8}", match[1] == "c")
