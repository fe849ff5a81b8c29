# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB files of versions 4 to 7. SciPy trusts the sizes that later ones state, so they are
parsed here."""

import io
import math
import struct
import warnings
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from . import containers
from .table import NO_NUMBERS, Array, Refusal, Table, blaming, check_size

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _COMPLEX_FLAG = 14, 15, 0x800
_CELL, _STRUCT, _SPARSE = 1, 2, 5
_NUMERIC_CLASSES = range(6, 16)
_ITEM_TYPES = dict(zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), "bBhHiIfdqQ", strict=True))


def read_version_4(path: Path) -> dict[str, Table]:
    from scipy.io import loadmat, whosmat

    tables, size = {}, path.stat().st_size
    with blaming(path, "MATLAB file"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("error")
        check_size(str(path), size, size)
        content = file.read()
        for key, shape, kind in whosmat(io.BytesIO(content)):
            name, values = f"{key} in {path}", np.array("")
            if kind == "sparse":
                check_size(name, 16 * math.prod(map(int, shape)), size)
            elif not 0 <= math.prod(map(int, shape)) <= size:
                raise Refusal(f"{name} states shape {shape}, which the file is too short for")
            if kind in ("double", "sparse"):
                warnings.simplefilter("ignore")
                loaded = loadmat(io.BytesIO(content), variable_names=[key])[key]
                values = np.asarray(loaded.toarray() if kind == "sparse" else loaded)
            tables[key] = Table(name, shape, values.dtype, values.view, variable=key)
    return tables


class _Matrix:
    """An element that holds an array, a cell or a struct. Its start is enough for its shape."""

    def __init__(self, data: memoryview, order: str, name: str) -> None:
        self._data, self._order, self._name = data, order, name
        self.size = 8 + self._part(0)[2]
        self.key, self.kind, self._parts, self._body = "", 0, 1, 8
        self.shape: tuple[int, ...] = ()
        if self.size > 8:  # or else it is an empty field
            flags = struct.unpack_from(f"{order}I", data, 16)[0]
            self.kind, self._parts = flags & 0xFF, 2 if flags & _COMPLEX_FLAG else 1
            _, first, size, self._body = self._part(24)
            if self.kind <= _NUMERIC_CLASSES[-1]:  # an object has its name here, and no shape
                self.shape = struct.unpack_from(f"{order}{size // 4}I", data, first)
                _, first, size, self._body = self._part(self._body)
            self.key = bytes(data[first : first + size]).decode("latin-1")
        numeric = self.kind in (_SPARSE, *_NUMERIC_CLASSES)
        self.dtype = np.dtype(complex if self._parts == 2 else float) if numeric else NO_NUMBERS

    def _part(self, at: int) -> tuple[int, int, int, int]:
        """The type, start and size of the element at `at`, and where the next one starts."""
        kind, size = struct.unpack_from(f"{self._order}II", self._data, at)
        if kind >> 16:  # up to four bytes share their tag's eight
            return kind & 0xFFFF, at + 4, kind >> 16, at + 8
        return kind, at + 8, size, at + 8 + size + -size % 8

    def _false_size(self) -> Refusal:
        return Refusal(f"{self._name} states shape {self.shape}, which its data does not have")

    def check(self) -> None:
        if self.kind in _NUMERIC_CLASSES and math.prod(self.shape) * self._parts > self.size:
            raise self._false_size()

    def _vectors(self, count: int) -> list[Array]:
        found, at = [], self._body
        for _ in range(count):
            kind, first, size, at = self._part(at)
            if kind not in _ITEM_TYPES or first + size > len(self._data):
                raise self._false_size()
            stored = self._data[first : first + size]
            found.append(np.frombuffer(stored, self._order + _ITEM_TYPES[kind]))
        return found

    def values(self) -> Array:
        with blaming(self._name, "MATLAB array"), np.errstate(all="ignore"):
            vectors = self._vectors(self._parts + 2 * (self.kind == _SPARSE))
            parts = vectors[-self._parts :]
            if self.kind != _SPARSE and {len(part) for part in parts} != {math.prod(self.shape)}:
                raise self._false_size()
            values = parts[0] + 1j * parts[1] if self._parts == 2 else parts[0].copy()
            if self.kind == _SPARSE:
                return containers.dense(self._name, self.shape, vectors[0], vectors[1], values)
            return np.reshape(values, self.shape, order="F")

    def members(self, depth: int = 0) -> containers.Members:
        if self.kind not in (_CELL, _STRUCT) or depth == containers.DEEPEST:
            self.check()
            return {"": Table(self._name, self.shape, self.dtype, self.values)}
        fields, at = [""], self._body
        if self.kind == _STRUCT:
            width, letters = self._vectors(2)
            names = letters.view(f"S{width[0]}")
            fields = ["/" + name.partition(b"\0")[0].decode("latin-1") for name in names]
            at = self._part(self._part(at)[3])[3]
        if math.prod(self.shape) * max(len(fields), 1) > containers.MOST_MEMBERS:
            raise Refusal(f"{self._name} has too many entries")
        entries: list[containers.Members] = [{} for _ in range(math.prod(self.shape))]
        for entry in entries:
            for field in fields:
                after = self._part(at)[3]
                inner = _Matrix(self._data[at:after], self._order, self._name).members(depth + 1)
                entry |= {field + key: table for key, table in inner.items()}
                at = after
        return containers.gathered(entries, self.shape)


class _Variable:
    """A matrix at the top of a file, which may be compressed."""

    def __init__(self, path: Path, order: str, start: int, stored: int, packed: bool) -> None:
        self._path, self._order, self._start, self._stored = path, order, start, stored
        self._packed = packed
        self._name = f"{_Matrix(self._bytes(1024), order, '').key} in {path}"
        self._head = _Matrix(self._bytes(1024), order, self._name)
        self._head.check()

    def _bytes(self, most: int) -> memoryview:
        with self._path.open("rb") as file:
            file.seek(self._start + 8 * self._packed)
            data = file.read(min(self._stored + 8 * (not self._packed), 2 * most + 1024))
        return memoryview(zlib.decompressobj().decompress(data, most) if self._packed else data)

    def _whole(self) -> _Matrix:
        check_size(self._name, self._head.size, self._stored)
        with blaming(self._name, "MATLAB array"):
            data = self._bytes(self._head.size + 1)  # + 1 reaches the checksum
            return _Matrix(data[: self._head.size], self._order, self._name)

    def tables(self) -> dict[str, Table]:
        head, key = self._head, self._head.key
        if head.kind in (_CELL, _STRUCT):
            table = containers.closed(key, self._path, head.shape, lambda: self._whole().members())
        else:
            table = Table(self._name, head.shape, head.dtype, lambda: self._whole().values())
        return {key: replace(table, variable=key, minor=head.kind == _SPARSE)} if key else {}


def read_version_5(path: Path) -> dict[str, Table]:
    tables: dict[str, Table] = {}
    size = path.stat().st_size
    with blaming(path, "MATLAB file"), path.open("rb") as file:
        order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
        while (start := file.tell()) < size:
            kind, stored = struct.unpack(f"{order}II", file.read(8))
            if kind not in (_MATRIX, _COMPRESSED) or start + 8 + stored > size:
                raise Refusal(
                    f"{path} states {stored:,} bytes of type {kind} at byte {start:,} of {size:,}; "
                    "it is damaged or cut short"
                )
            tables |= _Variable(path, order, start, stored, kind == _COMPRESSED).tables()
            file.seek(stored, io.SEEK_CUR)
    return tables
