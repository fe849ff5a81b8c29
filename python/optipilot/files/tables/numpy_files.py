# SPDX-License-Identifier: GPL-3.0-or-later
""".npy and .npz files. Only their headers are parsed, so no pickle is ever loaded."""

import math
import warnings
import zipfile
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from .table import Array, OnDisk, OpenFile, Refusal, Table, blaming, check_size

_LONGEST_HEADER = 10_000


def _header(file: IO[bytes], size: int, name: str) -> tuple[tuple[int, ...], bool, "np.dtype[Any]"]:
    """Leaves `file`, of `size` bytes, at its data."""
    formats: Any = np.lib.format
    old = formats.read_magic(file) == (1, 0)
    if (length := int.from_bytes(file.read(2 if old else 4), "little")) > _LONGEST_HEADER:
        raise Refusal(f"{name} states a header of {length:,} bytes; the file is damaged")
    file.seek(formats.MAGIC_LEN)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        read = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
        shape, by_column, dtype = read(file)
    stated, stored = math.prod(shape) * dtype.itemsize, size - file.tell()
    if not dtype.hasobject and (stated != stored or min(shape, default=0) < 0):
        raise Refusal(
            f"{name} states shape {shape}, or {stated:,} bytes, and holds {stored:,}; "
            "it is damaged, or was written more than once"
        )
    return shape, by_column, dtype


def read_npy(path: Path) -> Table:
    with blaming(path, ".npy file"), path.open("rb") as file:
        shape, by_column, dtype = _header(file, path.stat().st_size, str(path))
        values = OnDisk(OpenFile(path), file.tell(), dtype, shape, by_column)
    return Table(str(path), shape, dtype, lambda: values)


def _unpack(path: Path, member: zipfile.ZipInfo, name: str) -> Array:
    check_size(name, member.file_size, min(member.compress_size, path.stat().st_size))
    with blaming(path, ".npz file"), zipfile.ZipFile(path) as archive, archive.open(member) as file:
        return np.asarray(np.lib.format.read_array(file, allow_pickle=False))


def read_npz(path: Path) -> dict[str, Table]:
    tables = {}
    with blaming(path, ".npz file"), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            key = member.filename[:-4]
            if not member.filename.lower().endswith(".npy") or key.startswith("__MACOSX"):
                continue
            name = f"{key} in {path}"
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                # The other methods unpack without bound, however little is asked for.
                raise Refusal(f"{name} is not compressed as NumPy does it; unpack the file")
            with archive.open(member) as file:
                shape, _, dtype = _header(file, member.file_size, name)
            fetch = partial(_unpack, path, member, name)
            tables[key] = Table(name, shape, dtype, fetch, variable=key)
        if not tables and archive.namelist():
            raise Refusal(
                f"{path} is a zip file with no .npy in it; unpack it, or save a spreadsheet as CSV"
            )
    return tables
