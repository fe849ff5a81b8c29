# SPDX-License-Identifier: GPL-3.0-or-later
"""What every form of file is read into, and the limits on its size."""

import math
import os
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._types import ComplexArray

FRAME_LIMIT = 100_000_000
MOST_BYTES_AT_ONCE = 1 << 30
_MOST_EXPANSION = 200
_HARMLESS_BYTES = 1 << 26

Array = NDArray[Any]
NO_NUMBERS = np.dtype("V1")


class Refusal(ValueError):
    """Names the file and the cause, so it reaches the user as it is."""


@contextmanager
def blaming(name: object, form: str) -> Iterator[None]:
    """Libraries raise all kinds of errors on a damaged file. Each becomes a refusal."""
    try:
        yield
    except Refusal:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise Refusal(f"cannot read {name}: {os.strerror(error.errno)}") from error
        raise Refusal(f"{name} is not a readable {form}: {str(error)[:120]}") from error


def check_size(name: str, stated: int, stored: int) -> None:
    """Before `stated` bytes are allocated for what takes `stored` bytes in its file."""
    advice = "save it as .npy, which is read a piece at a time"
    if stated > MOST_BYTES_AT_ONCE:
        raise Refusal(f"{name} states {stated:,} bytes; the limit is 1 GiB, or {advice}")
    if stated > max(_HARMLESS_BYTES, _MOST_EXPANSION * stored):
        raise Refusal(
            f"{name} states {stated:,} bytes and stores {stored:,}; if that is true, {advice}"
        )


def pair_of(part: "np.dtype[Any] | str") -> "np.dtype[Any]":
    return np.dtype([("real", part), ("imag", part)])


def is_complex(dtype: "np.dtype[Any]") -> bool:
    return dtype.kind == "c" or dtype.names == ("real", "imag")


def is_numeric(dtype: "np.dtype[Any]") -> bool:
    return all(dtype[k].kind in "iuf" for k in (0, 1)) if is_pair(dtype) else dtype.kind in "iufc"


def is_pair(dtype: "np.dtype[Any]") -> bool:
    return dtype.names == ("real", "imag")


def as_complex(values: Array) -> ComplexArray:
    with np.errstate(all="ignore"):
        if not is_pair(values.dtype):
            return np.asarray(values, complex, order="C")
        joined = np.empty(values.shape, complex)
        joined.real, joined.imag = values["real"], values["imag"]
        return joined


class OpenFile:
    """Stays with the same contents when another file takes the name."""

    def __init__(self, path: Path) -> None:
        self._path, self._descriptor = path, os.open(path, os.O_RDONLY)
        weakref.finalize(self, os.close, self._descriptor)

    def read(self, offset: int, size: int) -> bytes:
        data = os.pread(self._descriptor, size, offset)
        if len(data) != size:
            raise Refusal(f"{self._path} became shorter while it was being read")
        return data


@dataclass(frozen=True)
class OnDisk:
    """An array that stays in its file. It is read, not mapped: mapped pages stay resident."""

    file: OpenFile
    offset: int
    dtype: "np.dtype[Any]"
    shape: tuple[int, ...]
    by_column: bool = False

    def reshape(self, shape: tuple[int, ...]) -> "OnDisk":
        """Only to drop or add axes of length 1, or to cut a vector into rows."""
        return replace(self, shape=shape, by_column=self.by_column and len(self.shape) > 1)

    def transpose(self) -> "OnDisk":
        return replace(self, shape=self.shape[::-1], by_column=not self.by_column)

    def _run(self, first: int, count: int) -> Array:
        size = self.dtype.itemsize
        return np.frombuffer(self.file.read(self.offset + first * size, count * size), self.dtype)

    def __getitem__(self, rows: slice) -> Array:
        """Rows of a matrix."""
        height, width = self.shape
        span = range(height)[rows]
        if self.by_column:
            return np.array([self._run(k * height + span.start, len(span)) for k in range(width)]).T
        return self._run(span.start * width, len(span) * width).reshape(-1, width)

    def whole(self, name: str) -> Array:
        count = math.prod(self.shape)
        check_size(name, count * self.dtype.itemsize, count * self.dtype.itemsize)
        return self._run(0, count).reshape(self.shape, order="F" if self.by_column else "C")


@dataclass(frozen=True)
class Table:
    """An array of numbers whose values are fetched only once its shape has been accepted."""

    name: str
    """For messages."""
    shape: tuple[int, ...]
    dtype: "np.dtype[Any]"
    fetch: Callable[[], Array | OnDisk]
    form: str = "array"
    """Or "text"; "stream" for samples with no rows; "rows" if rows are known to be frames."""
    variable: str = ""
    labels: tuple[str, ...] = ()
    """One for each column of a text file with a header."""
    faults: dict[int, str] = field(default_factory=dict)
    """For each column of text that is not all numbers, what to say if it is used."""
    zero: complex = 0
    """Of unsigned samples."""
    minor: bool = False
    """Such as a struct's field or a coordinate: taken unasked only if no other array will do."""
    axis_names: tuple[str, ...] = ()
    members: Callable[[], dict[str, "Table"]] | None = None
    """Opens a struct or a cell, which may take long."""

    def whole(self) -> Array:
        values = self.fetch()
        values = values.whole(self.name) if isinstance(values, OnDisk) else values
        return as_complex(values) - self.zero if is_pair(values.dtype) else values


def in_memory(name: str, values: Array, **more: Any) -> Table:
    return Table(name, values.shape, values.dtype, lambda: values, **more)
