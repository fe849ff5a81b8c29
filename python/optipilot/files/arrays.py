# SPDX-License-Identifier: GPL-3.0-or-later
"""An array of antennas as a person names it: rows and columns, or a file of positions."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._native import ANTENNA_LIMIT, ULA, UPA, Array
from .._types import RealArray
from .tables import columns
from .tables.reader import FilePath, choose, read_contents
from .tables.table import Table

_GRID = re.compile(r"\s*(\d{1,9})\s*[xX×*]\s*(\d{1,9})\s*")
_AXES = ("x", "y", "z")
_LENGTH = re.compile(r"[cmu]?m|mils?|in|inch(es)?|ft|feet|(centi|milli|micro)?met(er|re)s?")
_FORMS = "a row of x, y and z, or of y and z, for each antenna, or columns under the header x,y,z"
#: No two antennas are so close, and a whole array in metres mostly is.
_TINY = 0.1


class NamedArray(NamedTuple):
    array: Array
    notes: list[str]  # what was assumed about its file
    is_interleaved: bool = False  # its file lists the two polarisations of each position together


def line_of(antennas: int, spacing: float = 0.5, polarizations: int = 1) -> ULA:
    """The ULA with so many antennas in all."""
    if polarizations == 2 and antennas % 2:
        raise ValueError(f"there are {antennas} antennas; two polarisations need an even number")
    return ULA(antennas // 2 if polarizations == 2 else antennas, spacing, polarizations)


def _check_unit(name: str, label: str) -> None:
    words = columns.words_of(label)
    if any(map(_LENGTH.fullmatch, words)) and not words & {"wavelength", "wavelengths", "lambda"}:
        raise ValueError(f"{name} has {label!r}; expected wavelengths, so divide by the carrier's")


def _by_name(name: str, tables: Mapping[str, Any]) -> RealArray | None:
    """Of the columns or arrays that are called x, y or z. One that is missing is zero."""
    found: dict[str, Any] = {}
    for label, fetch in tables.items():
        for axis in columns.words_of(label).intersection(_AXES):
            if axis in found:
                raise ValueError(f"{name} has two columns for {axis}; expected {_FORMS}")
            _check_unit(name, label)
            found[axis] = fetch()
    if not found:
        return None
    if len(found) < len(_AXES):
        for label, role in zip(tables, columns.roles_of(tuple(tables)), strict=True):
            if role == "value" and columns.words_of(label).isdisjoint(_AXES):
                raise ValueError(f"{name} has {label!r}, and not all of x, y and z; name it as one")
    if len({np.size(each) for each in found.values()}) > 1:
        raise ValueError(f"{name} has {', '.join(found)} of different lengths; expected {_FORMS}")
    zeros = np.zeros(np.size(next(iter(found.values()))))
    return np.transpose([np.ravel(found.get(axis, zeros)) for axis in _AXES])


def _whole(table: Table) -> Any:
    if (longest := max(table.shape, default=0)) > ANTENNA_LIMIT:
        raise ValueError(f"{table.name} has {longest:,} antennas; the limit is {ANTENNA_LIMIT:,}")
    if len(table.shape) > 2:
        raise ValueError(f"{table.name} has shape {table.shape}; expected {_FORMS}")
    return table.whole()


def _by_shape(table: Table) -> RealArray:
    """A row for each antenna, of three coordinates or of two."""
    _check_unit(table.name, table.variable)
    values = _whole(table)
    if table.form == "text":
        values = np.transpose([columns.column(table, k) for k in range(table.shape[1])])
    if values.ndim == 2 and values.shape[1] == 4 and columns.is_counting(values[:, 0]):
        values = values[:, 1:]
    if table.form == "text" and values.shape == (3, 2):
        raise ValueError(
            f"{table.name} may hold 2 antennas or 3; give its columns a header, as y,z"
        )
    if values.ndim != 2 or not (3 in values.shape or (min(values.shape) == 2)):
        raise ValueError(f"{table.name} has shape {table.shape}; expected {_FORMS}")
    width = 3 if 3 in values.shape else 2
    values = values if values.shape[1] == width else values.T
    if width == 2 and len(values) > 2 and columns.is_counting(values[:, 0]):
        raise ValueError(
            f"the first coordinate in {table.name} may only number the antennas; "
            "name the columns, as y,z or antenna,y"
        )
    return np.asarray(values)


def load_positions(
    path: FilePath,
    *,
    variable: str | None = None,
    decimal: str | None = None,
    polarizations: int | None = None,
) -> Array:
    """The Array whose positions, in wavelengths, are in any file of docs/reference/files.md.

    By default, it has two polarisations if the file lists each position twice. If those two stand
    together, give `load_channels` `interleaved=True` for channels in the same order.
    """
    return _read_positions(path, variable, decimal, polarizations).array


def _listed(positions: RealArray, polarizations: int | None, name: str) -> NamedArray:
    count = len(positions)
    in_halves, in_pairs = (
        count % 2 == 0 and np.allclose(positions[first], positions[second], rtol=0, atol=5e-4)
        for first, second in (np.s_[: count // 2, count // 2 :], np.s_[::2, 1::2])
    )
    array = Array(positions, polarizations or 1 + (in_halves or in_pairs))
    if array.polarizations == 1 or array.antennas > count:
        return NamedArray(array, [])
    if not (in_halves or in_pairs):
        raise ValueError(
            "each position is listed twice, but in no known order; expected all of one "
            "polarisation first, or the two of each position together"
        )
    note = f"{name} lists each position twice, which is taken for two polarisations"
    if not in_halves:
        note += (
            "; stored channels are read in the same order, but pilots, calibrations and radio "
            "channels have all antennas of one polarisation first"
        )
    return NamedArray(array, [note], not in_halves)


def _read_positions(
    path: FilePath, variable: str | None, decimal: str | None, polarizations: int | None
) -> NamedArray:
    contents, name, values = read_contents(path, decimal), str(path), None
    if isinstance(contents, Table) and contents.labels:
        table = contents
        _whole(table)
        named = {
            label: lambda k=k: columns.column(table, k) for k, label in enumerate(table.labels)
        }
        if len(named) < len(table.labels) or (values := _by_name(name, named)) is None:
            raise ValueError(f"{name} has columns {list(table.labels)}; expected {_FORMS}")
    elif isinstance(contents, dict) and not variable:
        parts = {key: each for key, each in contents.items() if sum(n > 1 for n in each.shape) < 2}
        values = _by_name(
            name, {key: lambda each=each: _whole(each) for key, each in parts.items()}
        )
    if values is None:
        usual, advice = ["positions", "position", "pos"], "name the antennas' array 'positions'"
        values = _by_shape(
            choose(path, contents, variable, usual, wants_complex=False, advice=advice)
        )
    if np.iscomplexobj(values) and values.imag.any():
        raise ValueError(f"{name} holds complex numbers; expected {_FORMS}")
    notes = []
    if values.shape[1] == 2:  # the plane of a UPA
        values = np.pad(values, ((0, 0), (1, 0)))
        notes.append(
            f"the two coordinates in {name} are read as y and z, horizontal and vertical on the "
            "array's face; for a horizontal plane, name them x and y"
        )
    try:
        found = _listed(values.real.astype(float), polarizations, name)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error
    return found._replace(notes=notes + found.notes)


def named_array(name: str, spacing: float = 0.5, polarizations: int | None = None) -> NamedArray:
    """ROWSxCOLUMNS, or a file of positions."""
    if grid := _GRID.fullmatch(name):
        return NamedArray(UPA(int(grid[1]), int(grid[2]), spacing, polarizations or 1), [])
    if re.fullmatch(r"[-\d\s.,xX×*]*", name):
        raise ValueError(f"the array is {name!r}; expected ROWSxCOLUMNS, as in 4x16, or a file")
    if spacing != 0.5:
        raise ValueError(f"--spacing is {spacing}, and the positions in {name} set their own")
    return _read_positions(name, None, None, polarizations)


def doubts_about(array: Array) -> list[str]:
    """What its user should know of it."""
    doubts = list(array.ambiguities())
    if type(array) is Array and array.antennas > array.polarizations:
        points = array.positions[: array.antennas // array.polarizations]
        nearest = [np.partition(np.linalg.norm(points - each, axis=1), 1)[1] for each in points]
        if (apart := np.median(nearest)) < _TINY:
            doubts.append(
                f"neighbours are {apart:.2g} wavelengths apart; are the positions in metres?"
            )
    return doubts


def describe(array: Array) -> dict[str, Any]:
    """As plain numbers, from which `described` makes it again."""
    counts = {"antennas": array.antennas}
    if array.polarizations > 1:
        counts["polarizations"] = array.polarizations
    if isinstance(array, UPA):
        return {**counts, "rows": array.rows, "row_spacing": array.spacing}
    if isinstance(array, ULA):
        return {**counts, "spacing": array.spacing}
    return {**counts, "positions": array.positions.tolist()}


def described(stored: Mapping[str, Any]) -> Array:
    entries: Any = stored  # the constructors refuse what is missing or wrong
    polarizations = ULA(1, polarizations=entries.get("polarizations", 1)).polarizations
    if "positions" in entries:
        return Array(entries["positions"], polarizations)
    antennas = ULA(entries.get("antennas")).antennas
    if "rows" not in entries:
        return line_of(antennas, entries.get("spacing"), polarizations)
    rows = UPA(entries["rows"], 1).rows
    return UPA(rows, antennas // polarizations // rows, entries.get("row_spacing"), polarizations)
