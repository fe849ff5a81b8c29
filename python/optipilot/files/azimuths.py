# SPDX-License-Identifier: GPL-3.0-or-later
"""A list of azimuths in a file."""

import math

import numpy as np

from .._native import PATH_LIMIT
from .._types import RealArray
from .tables import columns
from .tables.reader import FilePath, choose, read_contents
from .tables.table import Array, Table

_USUAL = ("azimuths_deg", "azimuth_deg", "azimuths", "azimuth", "azimuths_rad", "azimuth_rad")
_WORDS = {"azimuth", "azimuths", "az", "angle", "angles", "aod", "aoa", "doa", "phi"}


def _from_text(table: Table, variable: str | None) -> tuple[Array, str]:
    """The list, and its label."""
    labels, (height, width) = table.labels, table.shape
    if variable:
        if variable not in labels:
            raise ValueError(f"{table.name} has no column {variable!r}; it has {list(labels)}")
        return columns.column(table, labels.index(variable)), variable
    if labels:
        roles = columns.roles_of(labels)
        rest = [k for k in range(width) if roles[k] not in ("index", "frame", "antenna")]
        named = [k for k in range(width) if columns.words_of(labels[k]) & _WORDS]
        sure = [k for k in named if columns.words_of(labels[k]) & {"azimuth", "azimuths", "az"}]
        wanted = sure or named or rest
        if len(wanted) == 1:
            return columns.column(table, wanted[0]), labels[wanted[0]]
        if height > 1 or len({frozenset(columns.words_of(labels[k])) for k in wanted}) != 1:
            raise ValueError(f"{table.name} has columns {list(labels)}; choose one with --variable")
        return np.array([columns.column(table, k)[0] for k in wanted]), labels[wanted[0]]
    if height > 1 and width == 2 and columns.is_counting(table.whole()[:, 0]):
        return columns.column(table, 1), ""
    return np.transpose([columns.column(table, k) for k in range(width)]), ""


def load_azimuths(
    path: FilePath, *, variable: str | None = None, unit: str = "deg", decimal: str | None = None
) -> RealArray:
    """Radians from broadside, from a row or a column of any file in docs/reference/files.md.

    The file is in `unit`, "deg" or "rad", unless its header or its variable's name says otherwise.
    `variable` chooses an array, or a column of text by its header.
    """
    if unit not in ("deg", "rad"):
        raise ValueError(f"unit is {unit!r}; expected 'deg' or 'rad'")
    contents = read_contents(path, decimal)
    if isinstance(contents, Table) and contents.form == "text":
        table, (values, label) = contents, _from_text(contents, variable)
    else:
        table = choose(path, contents, variable, _USUAL, wants_complex=False)
        _check_shape(table.name, table.shape)
        values, label = table.whole(), table.variable
    _check_shape(table.name, values.shape)
    if values.imag.any():
        raise ValueError(f"{table.name} holds complex numbers; expected azimuths")
    angles = values.real.astype(float).ravel()
    return columns.radians(table.name, angles, columns.angle_unit(label) or unit)


def _check_shape(name: str, shape: tuple[int, ...]) -> None:
    if (size := math.prod(shape)) != max(shape, default=1):
        raise ValueError(
            f"{name} has shape {shape}; expected one row or column of azimuths, "
            "or a header with a column named azimuth_deg"
        )
    if size > PATH_LIMIT:
        raise ValueError(f"{name} has {size:,} azimuths; the limit is {PATH_LIMIT}")
