# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames from an array with further axes, such as subcarriers and users, as --axes names them."""

import math
import re
from typing import Any

import numpy as np

from ..._types import ComplexArray
from .rows import SAMPLES_AT_A_TIME, Rows, check_limits
from .table import Array, OnDisk, Refusal, Table, as_complex, check_size, is_complex

_ROLES = ("frame", "polarization", "antenna", "parts", "sum")
_WORDS = "frame, antenna, polarization, parts (re and im), sum, or the index to take"

Axis = str | int  # one of _ROLES, or an index


def _shape_of(table: Table) -> str:
    named = f", with axes ({', '.join(table.axis_names)})" if any(table.axis_names) else ""
    return f"{table.name} has shape {table.shape}{named}"


def advice_on(table: Table) -> str:
    blanks = ",".join("?" if length > 1 else "0" for length in table.shape)
    return (
        f"{_shape_of(table)}; expected (frames, antennas), or --axes {blanks} with one of these "
        f"for each ?: {_WORDS}"
    )


def _axis(word: str) -> Axis:
    if found := re.fullmatch(r"(?:\w+ *= *)?(-?\d{1,9})", word):
        return int(found[1])
    role = word.rpartition("=")[2].strip().lower().replace("polaris", "polariz")
    for known in _ROLES:
        if role in (known, f"{known}s"):
            return known
    raise Refusal(f"--axes has {word!r:.40}; expected {_WORDS}, as in subcarrier=0")


def names_polarization(text: str) -> bool:
    return "polarization" in (_axis(word.strip()) for word in text.split(","))


def _parsed(table: Table, text: str) -> list[Axis]:
    axes = [_axis(word.strip()) for word in text.split(",")]
    if len(axes) != len(table.shape):
        if len(axes) != sum(length > 1 for length in table.shape):
            raise Refusal(
                f"--axes has {len(axes)} words, and {_shape_of(table)}; expected one for each "
                "axis, or for each that is longer than 1"
            )
        given = iter(axes)
        axes = [next(given) if length > 1 else 0 for length in table.shape]
    for k, (axis, length) in enumerate(zip(axes, table.shape, strict=True)):
        if isinstance(axis, int) and not -length <= axis < length:
            raise Refusal(f"--axes takes index {axis} of axis {k}, and {_shape_of(table)}")
        if axis == "parts" and (length != 2 or is_complex(table.dtype) or axes.count(axis) > 1):
            raise Refusal(
                f"--axes has parts on axis {k}, and {_shape_of(table)} and type {table.dtype}; "
                "expected one axis of 2 reals"
            )
        if axis == "polarization" and (length != 2 or axes.count(axis) > 1):
            raise Refusal(
                f"--axes has polarization on axis {k}, and {_shape_of(table)}; "
                "expected one axis of 2"
            )
    if "antenna" not in axes:
        raise Refusal(f"--axes names no antenna axis; {_shape_of(table)}")
    return axes


def _reduced(values: Array, axes: list[Axis], antennas: int, zero: complex) -> ComplexArray:
    left = [axis for axis in axes if isinstance(axis, str)]
    taken: Any = tuple(slice(None) if isinstance(axis, str) else axis for axis in axes)
    order = sorted(range(len(left)), key=lambda k: _ROLES.index(left[k]))
    terms = as_complex(values[taken].transpose(order)) - zero
    frames = math.prod(terms.shape[: left.count("frame")])
    with np.errstate(all="ignore"):
        parts = terms.reshape(frames, antennas, 1 + left.count("parts"), -1).sum(axis=-1)
        return np.asarray(parts[..., 0] + 1j * parts[..., 1] if "parts" in left else parts[..., 0])


def by_axes(table: Table, text: str) -> Rows:
    """Several frame axes, or antenna axes, are joined: the last one changes fastest."""
    if table.form == "text":
        raise Refusal(f"{table.name} is text; leave out --axes, or use --antenna-axis")
    axes = _parsed(table, text)
    is_real = not is_complex(table.dtype) and "parts" not in axes
    notes = (f"{table.name} is read as real channels; no axis has parts",) * is_real
    frames, antennas = (
        math.prod(length for axis, length in zip(axes, table.shape, strict=True) if axis == role)
        for role in ("frame", "antenna")
    )
    antennas *= 1 + axes.count("polarization")
    check_limits(table.name, frames, antennas)
    values, width = table.fetch(), math.prod(table.shape[1:])
    leads = axes[0] == "frame" and frames == table.shape[0]
    if isinstance(values, OnDisk) and leads and not values.by_column:
        check_size(table.name, width * values.dtype.itemsize, width * values.dtype.itemsize)
        flat = values.reshape((frames, width))

        def read(rows: slice) -> ComplexArray:
            return _reduced(flat[rows].reshape(-1, *table.shape[1:]), axes, antennas, table.zero)

        return Rows(frames, antennas, read, max(SAMPLES_AT_A_TIME // width, 1), notes)
    whole = values.whole(table.name) if isinstance(values, OnDisk) else values
    channels = _reduced(whole, axes, antennas, table.zero)
    return Rows(frames, antennas, channels.__getitem__, SAMPLES_AT_A_TIME // antennas, notes)
