# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, like any HDF5 file, through h5py."""

import io
import math
import struct
import warnings
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .table import Array, Refusal, Table, blaming, check_size

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _COMPLEX_FLAG = 14, 15, 0x800
_NUMERIC_CLASSES = range(6, 16)
_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}
_NO_NUMBERS = np.dtype("V1")


def _load(source: Any, key: str, name: str) -> Array:
    from scipy.io import loadmat

    with blaming(name, "MATLAB array"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.asarray(loadmat(source, variable_names=[key], appendmat=False)[key])


def read_version_4(path: Path) -> dict[str, Table]:
    from scipy.io import whosmat

    tables, size = {}, path.stat().st_size
    with blaming(path, "MATLAB file"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("error")
        check_size(str(path), size, size)
        content = file.read()
        for key, shape, kind in whosmat(io.BytesIO(content)):
            name = f"{key} in {path}"
            if not 0 <= math.prod(map(int, shape)) <= size:
                raise Refusal(f"{name} states shape {shape}, which the file is too short for")
            values = _load(io.BytesIO(content), key, name) if kind == "double" else np.array("")
            tables[key] = Table(name, shape, values.dtype, values.view, variable=key)
    return tables


def _part(data: bytes, at: int, order: str) -> tuple[int, int, int, int]:
    """The type, start and size of the element at `at`, and where the next one starts."""
    kind, size = struct.unpack_from(f"{order}II", data, at)
    if kind >> 16:  # up to four bytes share their tag's eight
        return kind & 0xFFFF, at + 4, kind >> 16, at + 8
    return kind, at + 8, size, at + 8 + size + -size % 8


class _Variable:
    """SciPy trusts the sizes and types that a file states, so they are checked here first."""

    def __init__(self, path: Path, header: bytes, start: int, stored: int, packed: bool) -> None:
        self._path, self._header, self._start, self._stored = path, header, start, stored
        self._packed, self._order = packed, "<" if header.endswith(b"IM") else ">"
        data = self._bytes(1024)
        self._size = 8 + _part(data, 0, self._order)[2]
        flags = struct.unpack_from(f"{self._order}I", data, 16)[0]
        self._parts = 2 if flags & _COMPLEX_FLAG else 1
        _, first, size, after = _part(data, 24, self._order)
        numeric = flags & 0xFF in _NUMERIC_CLASSES
        self.shape: tuple[int, ...] = ()
        if flags & 0xFF <= _NUMERIC_CLASSES[-1]:  # an object has its name here, and no shape
            self.shape = struct.unpack_from(f"{self._order}{size // 4}I", data, first)
            _, first, size, after = _part(data, after, self._order)
        self.key, self._values_at = data[first : first + size].decode("latin-1"), after
        self.name = f"{self.key} in {path}"
        self.dtype = np.dtype(complex if self._parts == 2 else float) if numeric else _NO_NUMBERS
        if numeric and math.prod(self.shape) * self._parts > self._size:
            raise self._false_size()

    def _false_size(self) -> Refusal:
        return Refusal(f"{self.name} states shape {self.shape}, which its data does not have")

    def _bytes(self, most: int) -> bytes:
        with self._path.open("rb") as file:
            file.seek(self._start + 8 * self._packed)
            data = file.read(min(self._stored + 8 * (not self._packed), 2 * most + 1024))
        return zlib.decompressobj().decompress(data, most) if self._packed else data[:most]

    def fetch(self) -> Array:
        check_size(self.name, self._size, self._stored)
        with blaming(self.name, "MATLAB array"):
            data, at = self._bytes(self._size + 1), self._values_at  # + 1 reaches the checksum
            for _ in range(self._parts):
                kind, first, size, at = _part(data, at, self._order)
                if size != math.prod(self.shape) * _ITEM_BYTES.get(kind, -1):
                    raise self._false_size()
                if first + size > len(data):
                    raise self._false_size()
        return _load(io.BytesIO(self._header + data[: self._size]), self.key, self.name)


def read_version_5(path: Path) -> dict[str, Table]:
    tables, size = {}, path.stat().st_size
    with blaming(path, "MATLAB file"), path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        while (start := file.tell()) < size:
            kind, stored = struct.unpack("<II" if header.endswith(b"IM") else ">II", file.read(8))
            if kind not in (_MATRIX, _COMPRESSED) or start + 8 + stored > size:
                raise Refusal(
                    f"{path} states {stored:,} bytes of type {kind} at byte {start:,} of {size:,}; "
                    "it is damaged or cut short"
                )
            found = _Variable(path, header, start, stored, kind == _COMPRESSED)
            if key := found.key:
                tables[key] = Table(found.name, found.shape, found.dtype, found.fetch, variable=key)
            file.seek(stored, io.SEEK_CUR)
    return tables


def _read_dataset(path: Path, key: str, name: str, from_matlab: bool) -> Array:
    import h5py

    with blaming(path, "HDF5 file"), h5py.File(path, "r") as file:
        data = file[key]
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
        values = np.asarray(data[()])
    return values.T if from_matlab else values


def read_hdf5(path: Path, from_matlab: bool) -> dict[str, Table]:
    """MATLAB stores arrays transposed. They come back in the shape that MATLAB shows."""
    try:
        import h5py
    except ImportError as error:
        raise Refusal(
            f"{path} is MATLAB 7.3 or HDF5, which needs h5py ({error}); "
            "install python3-h5py, or save it with -v7"
        ) from error
    tables = {}

    def visit(key: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not key.startswith("#"):
            name, shape = f"{key} in {path}", tuple(item.shape or ())
            turned = from_matlab or "MATLAB_class" in item.attrs
            empty = "MATLAB_empty" in item.attrs or item.shape is None
            dtype = (
                _NO_NUMBERS if empty or item.attrs.get("MATLAB_class") == b"char" else item.dtype
            )
            fetch = partial(_read_dataset, path, key, name, turned)
            tables[key] = Table(name, shape[::-1] if turned else shape, dtype, fetch, variable=key)

    with blaming(path, "HDF5 file"), h5py.File(path, "r") as file:
        file.visititems(visit)
    return tables
