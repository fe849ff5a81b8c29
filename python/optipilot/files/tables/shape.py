# SPDX-License-Identifier: GPL-3.0-or-later
"""From a table to (frames, antennas). What is clear is done, and what is not is asked."""

import math
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from ..._native import ANTENNA_LIMIT
from ..._types import ComplexArray
from . import columns as header
from .axes import advice_on, by_axes
from .rows import SAMPLES_AT_A_TIME, Rows, check_limits
from .table import (
    FRAME_LIMIT,
    Array,
    OnDisk,
    Refusal,
    Table,
    as_complex,
    in_memory,
    is_complex,
    pair_of,
)

_POLAR: dict[str | None, str] = {"polar-deg": "deg", "polar-rad": "rad"}
COLUMNS = ("pairs", "halves", "real", *map(str, _POLAR))

_LONGEST_SNAPSHOT = 256
_COLUMNS_ADVICE = (
    "--columns pairs (re, im, re, im, …), halves (all re, then all im) or real; "
    "for modulus and phase, polar-deg or polar-rad"
)


@dataclass(frozen=True)
class Layout:
    """What the user says about a file. See load_channels."""

    antennas: int | None = None
    antenna_axis: int | None = None
    columns: str | None = None
    skip_columns: int | None = None
    allow_more: bool = False
    axes: str | None = None

    def __post_init__(self) -> None:
        for name, least, most in (
            ("antennas", 1, ANTENNA_LIMIT),
            ("antenna_axis", -32, 31),
            ("skip_columns", 0, ANTENNA_LIMIT),
        ):
            value = getattr(self, name)
            if value is not None and not (
                isinstance(value, Integral) and least <= int(value) <= most
            ):
                raise Refusal(f"{name} is {value!r}; expected a whole number, {least} to {most}")
        if self.columns not in (None, *COLUMNS):
            raise Refusal(f"columns is {self.columns!r}; expected one of {', '.join(COLUMNS)}")
        if not isinstance(self.axes, str | None):
            raise Refusal(f"axes is {self.axes!r}; expected text, such as 'frame,antenna,0'")
        if self.axes and (self.antenna_axis is not None or self.columns or self.skip_columns):
            raise Refusal(
                "--axes says it all; leave out --antenna-axis, --columns and --skip-columns"
            )


def _reshaped(table: Table, shape: tuple[int, ...]) -> Table:
    return replace(table, shape=shape, fetch=lambda: table.fetch().reshape(shape))


def _last_axis_joined(table: Table) -> Table:
    def fetch() -> Array | OnDisk:
        values = table.fetch()
        if isinstance(values, OnDisk) and not values.by_column:
            return replace(values, dtype=pair_of(values.dtype), shape=values.shape[:-1])
        return np.ascontiguousarray(table.whole(), float).view(complex)[..., 0]

    return replace(table, shape=table.shape[:-1], dtype=np.dtype(complex), fetch=fetch)


def _cut_into_frames(table: Table, antennas: int | None) -> Table:
    size = table.shape[0]
    if antennas is None:
        raise Refusal(
            f"{table.name} has {size:,} values in a row, and does not say how many make a frame; "
            f"give --antennas, up to {ANTENNA_LIMIT}"
        )
    if size % antennas:
        raise Refusal(
            f"{table.name} has {size:,} values, which is not a whole number of frames of "
            f"{antennas} antennas; check --antennas"
        )
    return _reshaped(table, (size // antennas, antennas))


def _as_matrix(table: Table, layout: Layout) -> tuple[Table, int | None]:
    """Also returns the antennas' axis, if that is settled."""
    shape, axis = table.shape, layout.antenna_axis
    if axis is not None and not -len(shape) <= axis < len(shape):
        raise Refusal(f"--antenna-axis is {axis}, and {table.name} has shape {shape}")
    axis = None if axis is None else axis % len(shape)
    if table.form == "stream" or (
        len(shape) == 1 and shape[0] > _LONGEST_SNAPSHOT and axis is None
    ):
        return _cut_into_frames(table, layout.antennas), 1
    if len(shape) < 2:
        return _reshaped(table, (1, math.prod(shape))), 1
    if len(shape) == 2:
        return table, 1 if axis is None and table.form == "rows" else axis
    kept = [k for k, length in enumerate(shape) if length > 1 or k == axis]
    if len(kept) == 3 and shape[-1] == 2 and axis != len(shape) - 1 and not is_complex(table.dtype):
        if layout.columns in _POLAR:
            pairs = table.whole().reshape(shape[kept[0]], -1)
            return in_memory(table.name, pairs), None if axis is None else kept.index(axis)
        return _as_matrix(_last_axis_joined(table), replace(layout, antenna_axis=axis))
    if len(kept) > 2:
        raise Refusal(advice_on(table))
    if len(kept) == 2:
        return _reshaped(table, (shape[kept[0]], shape[kept[1]])), (
            None if axis is None else kept.index(axis)
        )
    size = math.prod(shape)
    if axis is None and shape[0] > 1:
        return _reshaped(table, (size, 1)), None
    return _reshaped(table, (1, size)), None if axis is None else 1


def _from_header(table: Table, layout: Layout, axis: int | None) -> tuple[Table, int | None]:
    found = header.read_labelled(table, layout.skip_columns or 0, _POLAR.get(layout.columns))
    values = found.values
    if len(found.keys) == 2 and values.shape[1] == 1:  # a row for each frame and antenna
        frames, antennas = (header.positions(table, found.keys[k]) for k in ("frame", "antenna"))
        height, width = frames.max() + 1, antennas.max() + 1
        places = frames * width + antennas
        if not len(places) == len(np.unique(places)) == height * width:
            raise Refusal(f"{table.name} does not have one row for each frame and antenna")
        values, axis = values[np.argsort(places)].reshape(height, width), 1
    elif len(found.keys) == 2:
        raise Refusal(f"{table.name} has several values for each frame and antenna; expected one")
    elif "antenna" in found.keys:
        values, axis = header.in_antenna_order(table, found), 0 if axis is None else axis
    elif "frame" in found.keys and axis is None:
        axis = 1
    return in_memory(table.name, values, form="text"), axis


def _leading_columns(table: Table, top: ComplexArray) -> int:
    """1 if the first column numbers the rows."""
    first = top[:, 0]
    if top.shape[1] > 1 and len(first) > 1 and 0 in table.faults and np.isnan(first).all():
        doubt = "is text"
    elif top.shape[1] < 2 or len(first) < 2 or first.imag.any():
        return 0
    elif header.is_counting(first) and (len(first) > 2 or table.form == "text"):
        return 1
    elif len(first) > (2 if top.imag.any() else 7) and (first.real[1:] > first.real[:-1]).all():
        doubt = "is real and only rises, like a time"
    else:
        return 0
    raise Refusal(
        f"the first column of {table.name} {doubt}; "
        "drop it with --skip-columns 1, or keep it with --skip-columns 0"
    )


def _is_common_size(antennas: int) -> bool:
    """4, 6, 8, 12, 16, 24, …"""
    return antennas >= 4 and antennas // (antennas & -antennas) in (1, 3)


def _looks_transposed(height: int, width: int) -> bool:
    if height > ANTENNA_LIMIT or height == width:
        return False
    if height == 1 or width == 1:
        return width == 1 or width > ANTENNA_LIMIT
    if _is_common_size(width):
        return width > ANTENNA_LIMIT or (width > max(height, 128) and _is_common_size(height))
    return width > max(height, 96) or (width > 8 and height <= 128 and _is_common_size(height))


def polarization_axes(table: Table) -> str | None:
    """As --axes, for channels that are clearly (frames, 2, positions) or (frames, positions, 2)."""
    lengths = [length for length in table.shape if length > 1]
    if len(lengths) != 3 or not is_complex(table.dtype) or lengths[1:].count(2) != 1:
        return None
    if _looks_transposed(lengths[0], lengths[1] * lengths[2] // 2):
        return None
    return "frame,polarization,antenna" if lengths[1] == 2 else "frame,antenna,polarization"


def _antenna_axis(name: str, height: int, width: int, layout: Layout) -> int:
    if layout.antennas == width:
        return 1
    if layout.antennas == height and (not layout.allow_more or not height < width <= ANTENNA_LIMIT):
        return 0
    if not _looks_transposed(height, width):
        return 1
    if width > ANTENNA_LIMIT:
        raise Refusal(
            f"{name} has {width} antennas; the limit is {ANTENNA_LIMIT}. "
            f"If it has {height} and is transposed, give --antenna-axis 0"
        )
    raise Refusal(
        f"{name} has shape ({height}, {width}), which may be transposed; "
        f"give --antenna-axis 0 for {height} antennas, or --antenna-axis 1 for {width}"
    )


def _parts(table: Table, width: int, columns: str | None) -> list[slice]:
    """Where the values are among `width` columns, or their real and their imaginary parts."""
    if columns is None and table.form == "text" and not is_complex(table.dtype) and width > 1:
        raise Refusal(
            f"{table.name} has {width} columns of real numbers, and no header that says which "
            f"are imaginary parts; give {_COLUMNS_ADVICE}"
        )
    if columns in (None, "real") or (table.form == "text" and is_complex(table.dtype)):
        return [slice(None)]
    if is_complex(table.dtype):
        raise Refusal(f"{table.name} is complex already; leave out --columns")
    if width % 2:
        raise Refusal(
            f"{table.name} has {width} columns, and --columns {columns} needs an even number; "
            "--skip-columns drops leading ones"
        )
    half = width // 2
    if columns == "halves":
        return [slice(half), slice(half, None)]
    return [slice(0, None, 2), slice(1, None, 2)]


def _joined(name: str, pieces: list[ComplexArray], columns: str | None) -> ComplexArray:
    if len(pieces) == 1:
        return pieces[0]
    if columns not in _POLAR:
        return pieces[0] + 1j * pieces[1]
    if (pieces[0].real < 0).any():
        raise Refusal(f"a modulus in {name} is negative; is it in decibels, or --columns pairs?")
    phases = pieces[1].real
    turns = np.radians(phases) if columns == "polar-deg" else header.radians(name, phases, "rad")
    return np.asarray(pieces[0] * np.exp(1j * turns))


def arrange(table: Table, layout: Layout) -> Rows:
    if layout.axes:
        return by_axes(table, layout.axes)
    header.check_one_subcarrier(table, layout.antenna_axis is not None)
    if layout.antenna_axis is None:
        layout = replace(layout, antenna_axis=header.named_antenna_axis(table))
    is_stream = table.form == "stream"
    table, axis = _as_matrix(table, layout)
    skip = layout.skip_columns
    if table.labels and not (layout.columns and skip is not None):
        table, axis = _from_header(table, layout, axis)
        skip = None if skip is None else 0
    name, (height, width) = table.name, table.shape
    if min(height, width) > 2 * ANTENNA_LIMIT or max(height, width) > 2 * FRAME_LIMIT:
        check_limits(name, height, width)
    if width > 3 * ANTENNA_LIMIT and table.form != "text":  # too wide to look at a few rows
        axis, skip = _antenna_axis(name, height, width, layout) if axis is None else axis, skip or 0
        check_limits(name, *((height, width) if axis else (width, height)))

    values, notes = table.fetch(), []
    if skip is None:
        top = as_complex(values[: min(64, 4 + 4096 // width)])
        skip = _leading_columns(table, top) if table.form in ("array", "text") else 0
        notes += [f"the first column of {name} numbers the rows, and is left out"] * skip
    if skip >= width:
        raise Refusal(f"--skip-columns is {skip}, and {name} has only {width} columns")
    for column, fault in table.faults.items():
        if column >= skip:
            raise Refusal(fault)
    parts = _parts(table, width - skip, layout.columns)
    spans = [range(skip, width)[part] for part in parts]
    if axis is None:
        axis = _antenna_axis(name, height, len(spans[0]), layout)
    frames, antennas = (height, len(spans[0])) if axis else (len(spans[0]), height)
    check_limits(name, frames, antennas)
    if is_stream:
        notes.append(f"{name} is read as {frames} frames of {antennas} antennas")
    if not is_complex(table.dtype) and layout.columns is None and width % 2 == skip % 2:
        notes.append(f"{name} is read as real channels; for complex ones, give {_COLUMNS_ADVICE}")

    def read(rows: slice) -> ComplexArray:
        if axis:
            piece = as_complex(values[rows])
            pieces = [piece[:, span.start : span.stop : span.step] for span in spans]
        else:
            turned, wanted = values.transpose(), [span[rows] for span in spans]
            pieces = [as_complex(turned[each.start : each.stop])[:: each.step] for each in wanted]
        with np.errstate(all="ignore"):
            return _joined(name, pieces, layout.columns) - table.zero

    return Rows(frames, antennas, read, SAMPLES_AT_A_TIME // antennas, tuple(notes))
