"""HDF5, and MATLAB's v7.3 which is built on it, through h5py."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..binary.variables import variables_recording
from ..reading import limits
from ..reading.channels import are_i_and_q
from ..reading.source import Source
from ..recording import ReadOptions, Recording


def load() -> Any:
    os.environ["HDF5_PLUGIN_PRELOAD"] = "::"  # a file may not choose code to load
    import h5py

    return h5py


@dataclass(frozen=True)
class _Array:
    """A dataset, one field of it, or two fields as I and Q."""

    dataset: Any
    fields: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.dataset.shape

    def __getitem__(self, place: Any) -> np.ndarray:
        stored = np.asarray(self.dataset[place])
        if len(self.fields) == 2:
            return stored[self.fields[0]] + 1j * stored[self.fields[1]]
        values = stored[self.fields[0]] if self.fields else stored
        return values.astype({"b1": "u1", "f2": "f4"}.get(values.dtype.str[1:], values.dtype.str[1:]))


def read(source: Source, options: ReadOptions) -> Recording:
    h5py, is_matlab = load(), source.head(6) == b"MATLAB"
    file = h5py.File(source.file)
    arrays: dict[str, Any] = {}

    def add(path: str, item: Any) -> None:
        limits.check_parts(len(arrays), "variables")
        if is_matlab and (path.startswith("#") or item.attrs.get("MATLAB_class") == b"char"):
            return
        name = path.replace("/", ".") if is_matlab else path
        is_array = (
            isinstance(item, h5py.Dataset) and item.shape is not None and "MATLAB_empty" not in item.attrs
        )
        if is_array and not (item.external or item.is_virtual):  # those would read other files
            arrays.update(_numeric_parts(name, item))
        for key in () if is_matlab else item.attrs:
            try:
                value = np.asarray(item.attrs[key])
            except (OSError, TypeError):  # a type that NumPy lacks
                continue
            if value.size == 1 and value.dtype.kind in "iuf":
                arrays.setdefault(f"{name}/{key}".lstrip("/"), value)

    add("", file)
    file.visititems(add)  # which follows no link to another file
    return variables_recording(source, "mat" if is_matlab else "hdf5", arrays, options)


def _numeric_parts(name: str, dataset: Any) -> dict[str, _Array]:
    dtype = dataset.dtype
    if not dtype.names:
        return {name: _Array(dataset)} if dtype.kind in "biufc" else {}
    fields = tuple(field for field in dtype.names if dtype[field].kind in "biufc")
    if are_i_and_q(fields) or fields == ("r", "i"):  # h5py's own names
        return {name: _Array(dataset, fields)}
    return {f"{name}.{field}": _Array(dataset, (field,)) for field in fields}
