# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a file's form from its content, and picks the array that is wanted from it."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NoReturn

import numpy as np

from . import containers, hdf5, matlab, numpy_files, samples, text
from .table import Array, Refusal, Table, blaming, is_complex, is_numeric

FilePath = str | os.PathLike[str]

_HDF5 = b"\x89HDF\r\n\x1a\n"
_PACKED = (b"\x1f\x8b\x08", b"\xfd7zXZ\x00", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"BZh9")
_NEVER_RAW = (".npy", ".npz", ".h5", ".hdf5", ".sigmf", ".csv", ".tsv", ".txt", ".json", ".xls")
_PICKLES = "pickled objects, which are never loaded because they can run code"


def head_of(path: Path) -> bytes:
    with blaming(path, "file"):
        path.stat()
        if not path.is_file():  # a pipe or a device would never end
            raise Refusal(f"{path} is {'a folder' if path.is_dir() else 'not a regular file'}")
        with path.open("rb") as file:
            head = file.read(1 << 14)
    if not head:
        raise Refusal(f"{path} is empty")
    return head


def _is_pickle(path: Path, head: bytes) -> bool:
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return bool(re.match(rb"\x80[\x02-\x05]|c[a-z_.]+\n\w+\n", head)) and file.read() == b"."


def _contents(path: Path, decimal: str | None) -> Table | dict[str, Table]:
    if not path.exists() and (meta := Path(f"{path}{samples.META}")).exists():
        path = meta
    head, suffix = head_of(path), path.suffix.lower()
    if suffix == samples.DATA:
        if not (found := samples.beside(path, samples.META)):
            raise Refusal(f"{path} has no {path.stem}{samples.META} beside it to give its type")
        return samples.read_pair(found)
    if head.startswith(b"\x93NUMPY"):
        return numpy_files.read_npy(path)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return numpy_files.read_npz(path)
    if _HDF5 in (head[:8], head[512:520]):
        return hdf5.read_hdf5(path, head.startswith(b"MATLAB"))
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return matlab.read_version_5(path)
    if head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        raise Refusal(f"{path} is NetCDF 3; make it NetCDF 4 with `nccopy -k nc4`")
    if head[257:262] == b"ustar":
        return samples.read_archive(path)
    if _is_pickle(path, head):
        raise Refusal(f"{path} holds {_PICKLES}; save the array with numpy.save")
    if head.startswith(_PACKED):
        raise Refusal(f"{path} is compressed; unpack it first")
    if (words := text.decode(head)) is not None:
        if suffix == samples.META or text.plain(words).lstrip().startswith("{"):
            return samples.read_pair(path)
        return text.read_text(path, decimal)
    if suffix == ".mat":
        return matlab.read_version_4(path)
    if suffix in _NEVER_RAW:
        raise Refusal(
            f"{path} does not hold what {suffix} stands for; "
            "if it is raw complex64, end its name in .cf32"
        )
    return samples.read_raw(path, head)


def read_contents(path: FilePath, decimal: str | None = None) -> Table | dict[str, Table]:
    """A file's one array, or a container's by their names. Large values are not read yet."""
    with blaming(path, "table of numbers"):
        return _contents(Path(path), decimal)


def _join(real: Table, imag: Table) -> Array:
    return np.asarray(real.whole() + 1j * imag.whole())


def _with_parts_joined(tables: dict[str, Table]) -> dict[str, Table]:
    """h_real and h_imag, or re and im, also stand for one complex array."""
    joined, lower = dict(tables), {key.lower(): table for key, table in tables.items()}
    for key, real in tables.items():
        found = re.fullmatch(r"(.*?)[_/]?(real|re)", key, re.IGNORECASE)
        twin = found and key[: found.start(2)] + {"real": "imag", "re": "im"}[found[2].lower()]
        imag = lower.get(twin.lower()) if twin else None
        if (
            found
            and imag
            and imag.shape == real.shape
            and {real.dtype.kind, imag.dtype.kind} <= set("if")
        ):
            fetch = partial(_join, real, imag)
            joined.setdefault(found[1] or "h", replace(real, dtype=np.dtype(complex), fetch=fetch))
    return joined


def _opened(tables: dict[str, Table], variable: str | None) -> dict[str, Table]:
    """With the entries of structs and cells. One that cannot be opened matters only if wanted."""
    opened = {}
    for key, table in tables.items():
        try:
            with blaming(table.name, "struct or cell"):
                opened.update((table.members and table.members()) or {key: table})
        except Refusal:
            if len(tables) == 1 or re.match(rf"{re.escape(key)}($|[./{{])", variable or " "):
                raise
            opened[key] = table
    return opened


def _without_minor(
    tables: dict[str, Table], usual: Sequence[str], wants_complex: bool
) -> dict[str, Table]:
    """A minor array counts if it has a usual name, or if there is no other."""
    least = 2 if wants_complex else 1
    sized = {k: t for k, t in tables.items() if is_numeric(t.dtype) and math.prod(t.shape) >= least}
    named = {key for key in sized if key.rpartition("/")[2].lower() in usual}
    if all(table.minor for table in sized.values()):
        return tables
    return {key: table for key, table in tables.items() if not table.minor or key in named}


def _listed(tables: dict[str, Table]) -> str:
    shown = [f"{key} {table.shape}" for key, table in list(tables.items())[:12]]
    return ", ".join(shown) + (", …" if len(tables) > 12 else "") or "nothing"


def _refuse_if_unstacked(path: FilePath, tables: dict[str, Table], whole: str) -> None:
    if cause := containers.why_unstacked(tables, whole):
        entry = next(key for key in tables if containers.whole_of(key) == whole)
        raise Refusal(
            f"the entries of {whole} in {path} differ: {cause}; make them alike, or choose one, "
            f"as in --variable '{entry}'"
        )


def _refuse_variable(path: FilePath, tables: dict[str, Table], variable: str) -> NoReturn:
    """A cell or a struct is there under its entries' names."""
    wanted = variable.replace(".", "/")
    _refuse_if_unstacked(path, tables, wanted)
    inner = {k: t for k, t in tables.items() if k.startswith((f"{wanted}/", f"{wanted}{{"))}
    if inner:
        raise Refusal(
            f"{variable} in {path} is a struct or a group, of {_listed(inner)}; "
            "choose one of these with --variable"
        )
    raise Refusal(f"{path} has no {variable!r}; it holds {_listed(tables)}")


def choose(
    path: FilePath,
    contents: Table | dict[str, Table],
    variable: str | None,
    usual: Sequence[str] = (),
    wants_complex: bool = True,
    advice: str = "choose one with --variable",
) -> Table:
    """The named array, or else the one with a `usual` name, or else the only plausible one."""
    if isinstance(contents, Table):
        if variable:
            raise Refusal(f"{path} has no named arrays; leave out --variable {variable}")
        return _checked(contents)
    at_top = [key for key, table in contents.items() if not table.members]
    if not any(key == variable if variable else key.lower() in usual for key in at_top):
        contents = _opened(contents, variable)
    tables = _with_parts_joined(contents)
    if variable:
        if variable not in tables and variable.replace(".", "/") in tables:  # as MATLAB writes it
            variable = variable.replace(".", "/")
        if variable not in tables:
            _refuse_variable(path, tables, variable)
        return _checked(tables[variable])
    tables = _without_minor(tables, usual, wants_complex)
    numeric = {key: table for key, table in tables.items() if is_numeric(table.dtype)}
    arrays = {key: table for key, table in numeric.items() if math.prod(table.shape) > 1}
    for name in usual:
        named = [key for key in numeric if key.lower() == name]
        if len(named) > 1:
            named = [key for key in named if key in arrays]
        if len(named) == 1 and (named[0] in arrays or not wants_complex or not arrays):
            return _checked(numeric[named[0]])
    fitting = {
        key: table for key, table in arrays.items() if is_complex(table.dtype) == wants_complex
    }
    plausible = fitting or arrays or numeric or tables
    inner = {key: t for key, t in plausible.items() if key.rpartition("/")[2].lower() in usual}
    plausible = inner or plausible
    if len(plausible) == 1:
        return _checked(next(iter(plausible.values())))
    if not numeric:
        raise Refusal(f"{path} holds no array of numbers, but {_listed(tables)}")
    if len(wholes := set(map(containers.whole_of, plausible))) == 1:
        _refuse_if_unstacked(path, tables, wholes.pop())
    raise Refusal(f"{path} holds {_listed(plausible)}; {advice}")


def _checked(table: Table) -> Table:
    if table.dtype.hasobject:
        raise Refusal(f"{table.name} holds {_PICKLES}; save an array of numbers")
    if table.dtype.kind == "V" and not is_numeric(table.dtype):
        raise Refusal(
            f"{table.name} is an object, or a struct or cell that cannot be opened; "
            "save the array of numbers on its own"
        )
    if not is_numeric(table.dtype):
        raise Refusal(f"{table.name} holds {table.dtype} values; expected complex numbers or reals")
    if 0 in table.shape:
        raise Refusal(f"{table.name} has shape {table.shape}; expected some numbers")
    return table


def array_names(path: FilePath) -> tuple[str, ...]:
    """The arrays of numbers in a .npz, .mat or HDF5 file. Other files have no names."""
    contents = read_contents(path, "point")
    tables = {} if isinstance(contents, Table) else contents
    return tuple(key for key, table in tables.items() if is_numeric(table.dtype))


def load_array(path: FilePath, variable: str) -> Array:
    """One of `array_names(path)`, as it was saved: neither scaled nor reshaped."""
    return choose(path, read_contents(path, "point"), variable).whole()
