# SPDX-License-Identifier: GPL-3.0-or-later
"""HDF5 files, and the forms that are built on them: MATLAB 7.3 and NetCDF 4."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from . import containers
from .table import (
    NO_NUMBERS,
    Array,
    Refusal,
    Table,
    blaming,
    check_size,
)

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
#: What NetCDF holds where nothing was written, by type.
_USUAL_FILLS: dict[str, Any] = {
    **dict.fromkeys(("f4", "f8"), (float.fromhex("0x1.ep122"),)),
    **{"i2": [1 - 2**15], "i4": [1 - 2**31], "u2": [2**16 - 1], "u4": [2**32 - 1]},
}


def _paired(dtype: "np.dtype[Any]") -> "np.dtype[Any]":
    if tuple(name.lower() for name in dtype.names or ()) not in (("re", "im"), ("r", "i")):
        return dtype
    return np.dtype([("real", dtype[0]), ("imag", dtype[1])])


def _stored_values(path: Path, data: Any, name: str) -> Array:
    if data.external or data.is_virtual:
        raise Refusal(f"{name} is kept in other files; save the values themselves")
    stated = math.prod(data.shape) * data.dtype.itemsize
    stored = min(data.id.get_storage_size(), path.stat().st_size)
    whole = stored >= stated
    if data.chunks:
        check_size(name, math.prod(data.chunks) * data.dtype.itemsize, stored)
        needed = math.prod(-(-n // k) for n, k in zip(data.shape, data.chunks, strict=True))
        whole = data.id.get_num_chunks() >= needed
    if not whole:
        raise Refusal(f"{name} states {stated:,} bytes, and not all of them were written")
    check_size(name, stated, stored)
    return np.asarray(data[()])


def _unpacked(values: Array, attributes: Any) -> Array:
    """NetCDF may store scaled integers, and marks missing values, which become NaN."""
    if values.dtype.kind not in "iuf":
        return values
    usual = _USUAL_FILLS.get(values.dtype.str[1:], [])
    marks = [*np.ravel(attributes.get("_FillValue", usual))]
    missing = np.isin(values, [*marks, *np.ravel(attributes.get("missing_value", []))])
    if values.dtype.kind == "i" and "true" in str(attributes.get("_Unsigned")).lower():
        values = values.view(values.dtype.str.replace("i", "u"))
    scaled = values * np.ravel(attributes.get("scale_factor", 1.0))[0].astype(float)
    return np.where(missing, np.nan, scaled + np.ravel(attributes.get("add_offset", 0.0))[0])


def _read_dataset(path: Path, key: Any, name: str, from_matlab: bool) -> Array:
    import h5py

    with blaming(path, "HDF5 file"), h5py.File(path, "r") as file:
        data = file[key]
        values = _stored_values(path, data, name).astype(_paired(data.dtype), copy=False)
        if "DIMENSION_LIST" in data.attrs:
            values = _unpacked(values, data.attrs)
    return values.T if from_matlab else values


def _sparse(path: Path, group: Any, name: str) -> Table:
    shape = int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1
    if "data" not in group:
        return Table(name, shape, NO_NUMBERS, partial(np.empty, 0))
    parts = [group[part].ref for part in ("ir", "jc", "data")]

    def fetch() -> Array:
        rows, starts, values = (_read_dataset(path, part, name, False) for part in parts)
        with blaming(name, "sparse matrix"):
            return containers.dense(name, shape, rows, starts, values)

    return Table(name, shape, group["data"].dtype, fetch, minor=True)


def _dataset(path: Path, data: Any, name: str, from_matlab: bool) -> Table:
    shape, turned = tuple(data.shape or ()), from_matlab or "MATLAB_class" in data.attrs
    empty = "MATLAB_empty" in data.attrs or data.shape is None
    dtype = NO_NUMBERS if empty or data.attrs.get("MATLAB_class") == b"char" else data.dtype
    axes: tuple[str, ...] = ()
    if "DIMENSION_LIST" in data.attrs:
        with suppress(Exception):  # the names only help
            axes = tuple(axis[0].name.rpartition("/")[2] for axis in data.dims)
    fetch = partial(_read_dataset, path, data.ref, name, turned)
    return Table(name, shape[::-1] if turned else shape, _paired(dtype), fetch, axis_names=axes)


class _Cells:
    """MATLAB keeps the entries of cells and struct arrays elsewhere, and references to them."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name, self._visits = path, name, 0

    def members(self, item: Any, depth: int = 0) -> containers.Members:
        import h5py

        self._visits += 1
        if depth > containers.DEEPEST or self._visits > containers.MOST_MEMBERS:
            raise Refusal(f"{self._name} has too many entries")
        if "MATLAB_sparse" in item.attrs:
            return {"": _sparse(self._path, item, self._name)}
        if isinstance(item, h5py.Group):
            own = [key for key in item if isinstance(item.get(key, getlink=True), h5py.HardLink)]
            fields = {key: self.members(item[key], depth + 1) for key in own}
            return {f"/{key}{inner}": t for key in fields for inner, t in fields[key].items()}
        if not h5py.check_ref_dtype(item.dtype):
            return {"": _dataset(self._path, item, self._name, True)}
        references = _stored_values(self._path, item, self._name).ravel()
        file = item.file
        entries = [self.members(file[each], depth + 1) for each in references]
        return containers.gathered(entries, item.shape[::-1])

    def read(self, key: str) -> containers.Members:
        import h5py

        with h5py.File(self._path, "r") as file:
            return self.members(file[key])


def read_hdf5(path: Path, from_matlab: bool) -> dict[str, Table]:
    """MATLAB stores arrays transposed. They come back in the shape that MATLAB shows."""
    try:
        import h5py
    except ImportError as error:
        raise Refusal(
            f"{path} is MATLAB 7.3, NetCDF 4 or HDF5, which needs h5py ({error}); "
            "install python3-h5py, or save it with -v7"
        ) from error
    tables: dict[str, Table] = {}

    def visit(key: str, item: Any) -> None:
        if key.startswith("#") or "MATLAB_sparse" in item.parent.attrs:
            return
        name, is_dataset = f"{key} in {path}", isinstance(item, h5py.Dataset)
        if "MATLAB_sparse" in item.attrs:
            tables[key] = replace(_sparse(path, item, name), variable=key)
        elif is_dataset and h5py.check_ref_dtype(item.dtype):
            read = partial(_Cells(path, name).read, key)
            tables[key] = containers.closed(key, path, item.shape[::-1], read)
        elif is_dataset and _BARE_DIMENSION not in str(item.attrs.get("NAME")):
            is_coordinate = bool(h5py.h5ds.is_scale(item.id))
            table = _dataset(path, item, name, from_matlab)
            tables[key] = replace(table, variable=key, minor=is_coordinate)

    with blaming(path, "HDF5 file"), h5py.File(path, "r") as file:
        file.visititems(visit)
    return tables
