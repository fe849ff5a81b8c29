# SPDX-License-Identifier: GPL-3.0-or-later
"""Stored channels: a row for each frame, a column for each antenna."""

import os
from dataclasses import replace
from functools import partial
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._native import ULA, Array
from .._types import Samples
from .arrays import line_of
from .indexing import FrameArray
from .paths import Paths
from .polarization import CrossPolarization
from .shipped import shipped_file
from .tables.axes import names_polarization
from .tables.reader import choose, read_contents
from .tables.rows import Rows
from .tables.shape import Layout, arrange, polarization_axes
from .tables.table import in_memory
from .walks import StoredPaths, has_paths

_PIECE = 1 << 16  # entries
_MOST_FRAMES_AT_A_TIME = 4096  # each has a gain for every path

Source = Union[str, "os.PathLike[str]", ArrayLike, "Channels"]


class Channels(FrameArray):
    """Checked channels, read a piece at a time and scaled to mean ‖h‖² = 1.

    `notes` says what was assumed about their file. `array` is theirs, if one was named. Make them
    with `load_channels` or `channels.draw`. They index like an array of shape (frames, antennas).
    """

    array: Array | None = None
    polarization: CrossPolarization | None = None
    """By which a file's paths were played on the array."""
    _drawn_paths: Paths | None = None

    def __init__(self, rows: Rows, name: str) -> None:
        self._rows, self._name = rows, name
        self.frames, self.antennas, self.notes = rows.frames, rows.antennas, rows.notes
        self.mean_energy = self._measure(name)

    def _measure(self, name: str) -> float:
        energy = 0.0
        for first in range(0, self.frames, self._rows.step):
            piece = self._rows.read(slice(first, first + self._rows.step))
            for frame, antenna in np.argwhere(~np.isfinite(piece))[:1]:
                raise ValueError(
                    f"{name} has {piece[frame, antenna]} in frame {first + frame}, "
                    f"antenna {antenna}; expected finite numbers"
                )
            energy += float(np.vdot(piece, piece).real)
        if not 0 < energy / self.frames < np.inf:
            raise ValueError(f"{name} has a total energy of {energy}; expected a usable channel")
        return energy / self.frames

    def first_antennas(self, antennas: int | None) -> "Channels":
        """The channels of a shorter array, scaled anew. None keeps all antennas."""
        if antennas is None or antennas == self.antennas:
            return self
        own = array_of(self)
        if own.polarizations > 1 and not isinstance(own, ULA):
            raise ValueError(f"the first {antennas} antennas of {own!r} are no line")
        return load_channels(
            self, antennas=antennas, allow_more=True, spacing=getattr(own, "spacing", 0.5)
        )

    def read(self, first: int, count: int) -> Samples:
        """Rows `first` to `first + count`, scaled."""
        last, step = min(first + count, self.frames), self._rows.step
        scaled = np.empty((max(last - first, 0), self.antennas), np.complex64)
        for start in range(first, last, step):
            piece = self._rows.read(slice(start, min(start + step, last)))
            scaled[start - first :][:step] = piece / np.sqrt(self.mean_energy)
        return scaled


def interleaved_order(antennas: int) -> NDArray[np.int64]:
    """For each antenna, its column in a file that has each position's polarisations together."""
    return np.arange(antennas).reshape(-1, 2).T.ravel()


def _columns(rows: Rows, kept: NDArray[np.int64]) -> Rows:
    return replace(rows, antennas=len(kept), read=lambda span: rows.read(span).take(kept, axis=1))


def _first_antennas(rows: Rows, antennas: int, name: str, polarizations: int) -> Rows:
    if not 1 <= antennas <= rows.antennas:
        raise ValueError(f"antennas is {antennas}, and {name} has only {rows.antennas}")
    each = line_of(antennas, polarizations=polarizations).antennas // polarizations
    return _columns(rows, np.arange(rows.antennas).reshape(polarizations, -1)[:, :each].ravel())


def played(paths: Paths, array: Array, name: str, *notes: str) -> Channels:
    """On one carrier. Channels that make only one piece are computed once, and kept."""
    step = min(max(_PIECE // array.antennas, 1), _MOST_FRAMES_AT_A_TIME)
    rows = Rows(paths.frames, array.antennas, partial(paths.channels, array=array), step, notes)
    if paths.frames <= step:
        rows = replace(rows, read=rows.read(slice(None)).__getitem__)
    channels = Channels(rows, name)
    channels.array = array
    return channels


def paths_of(channels: Channels, file: str | os.PathLike[str]) -> Paths:
    """With their delays: those from which the channels were drawn, or else those in their file."""
    return channels._drawn_paths or StoredPaths(file, True, channels.polarization)


def _played(
    path: str | os.PathLike[str], array: Array, polarization: CrossPolarization | None, *notes: str
) -> Channels:
    channels = played(StoredPaths(path, False, polarization), array, str(path), *notes)
    channels.polarization = polarization
    return channels


def _played_on_ula(path: str | os.PathLike[str], antennas: int | None, spacing: float) -> Channels:
    """For a file whose only candidate for the channels is its paths' gains."""
    if not has_paths(path):
        raise ValueError(
            f"{path} has the gains of paths, and no antennas' channels; to make those, it needs "
            "arrays named path_gain and path_azimuth_rad, outside any struct"
        )
    if antennas is None:
        raise ValueError(
            f"{path} has paths, and no antennas' channels; give --antennas for a ULA, or --array"
        )
    note = f"{path} has only paths, which are played on a ULA of {antennas} antennas"
    return _played(path, ULA(antennas, spacing), None, note)


def _polarizations(given: int | None, array: Array | None, implied: bool) -> int:
    """`implied` says whether the file is described as having two."""
    count = ULA(1, polarizations=given).polarizations if given is not None else None
    if array is not None and count not in (None, array.polarizations):
        raise ValueError(f"polarizations is {count}, and the array has {array.polarizations}")
    count = array.polarizations if array is not None else count or 1 + implied
    if implied and count == 1:
        raise ValueError(
            "--interleaved and a polarization axis need two polarisations; give --polarizations 2"
        )
    return count


def array_of(channels: Any, spacing: float = 0.5) -> Array:
    """That of any stored channels: the one that was named, or else a ULA."""
    return getattr(channels, "array", None) or ULA(channels.antennas, spacing)


def load_channels(
    source: Source,
    *,
    variable: str | None = None,
    antennas: int | None = None,
    antenna_axis: int | None = None,
    columns: str | None = None,
    skip_columns: int | None = None,
    decimal: str | None = None,
    allow_more: bool = False,
    array: Array | None = None,
    axes: str | None = None,
    spacing: float = 0.5,
    polarizations: int | None = None,
    interleaved: bool = False,
    polarization: CrossPolarization | None = None,
) -> Channels:
    """Channels of shape (frames, antennas), from an array or any file in docs/reference/files.md.

    "canyon_motion.npz", "room_motion.npz" and "canyon_walk.npy" name the shipped files, unless the
    working folder has such a file.

    The keywords settle what a file leaves open, like the commands' flags of the same names.
    `antennas` is how many the source has. With `allow_more`, the first so many are kept.

    With an `array`, a file's paths are played on it. A source without paths, or a `variable`, is
    taken as measured on it. Without one, a file that has only paths is played on a ULA of
    `antennas`, `spacing` wavelengths apart.

    With `polarizations=2`, that ULA has half as many positions, and a file's paths are played on it
    as `polarization` says. Stored channels have all antennas of one polarisation first, or an axis
    for the polarisation, or else they are `interleaved`.
    """
    if isinstance(source, (str, os.PathLike)):
        source = shipped_file(source) or source
    if not isinstance(array, Array | None):
        raise ValueError(f"array is {array!r:.60}; expected a ULA, a UPA or an Array")
    if not isinstance(polarization, CrossPolarization | None):
        raise ValueError(
            f"polarization is {polarization!r:.60}; expected a CrossPolarization. Their number is "
            "`polarizations`"
        )
    if array is not None:
        if antennas not in (None, array.antennas):
            raise ValueError(f"antennas is {antennas}, and the array has {array.antennas}")
        antennas, allow_more = array.antennas, False
    layout = Layout(antennas, antenna_axis, columns, skip_columns, allow_more, axes)
    has_axis = bool(axes and names_polarization(axes))
    if has_axis and interleaved:
        raise ValueError("--axes names the polarization's axis; leave out --interleaved")
    if isinstance(source, Channels) and array is None and source.array:
        polarizations = polarizations or source.array.polarizations
    count = _polarizations(polarizations, array, has_axis or bool(interleaved))
    if isinstance(source, (str, os.PathLike)) and not (variable or axes or interleaved):
        if array is not None and has_paths(source):
            return _played(source, array, polarization)
        if count > 1 and has_paths(source):
            line = line_of(antennas or load_channels(source).antennas, spacing, count)
            note = f"the paths in {source} are played on a ULA of 2 × {line.antennas // 2} antennas"
            return _played(source, line, polarization, note)
    if isinstance(source, Channels):
        is_as_asked = count == array_of(source).polarizations and not interleaved
        if antennas in (None, source.antennas) and array is None and is_as_asked:
            return source
        rows, name = source._rows, source._name
    else:
        if isinstance(source, (str, os.PathLike)):
            table = choose(source, read_contents(source, decimal), variable, ["h"])
            if not (variable or axes) and "path_gain" in table.variable.lower():
                if interleaved:
                    raise ValueError(f"{source} has only paths; leave out --interleaved")
                return _played_on_ula(source, antennas, spacing)
        else:
            table = choose("channels", in_memory("channels", np.array(source), form="rows"), None)
        is_open = not (axes or columns) and antenna_axis is None and skip_columns is None
        if found := count > 1 and is_open and polarization_axes(table):
            layout, interleaved = Layout(axes=found), False
        rows, name = arrange(table, layout), table.name
        if found:
            rows = replace(rows, notes=(*rows.notes, f"{name} is read as --axes {found}"))
    if rows.antennas % count:
        raise ValueError(
            f"{name} has {rows.antennas} antennas; two polarisations need an even number"
        )
    if interleaved:
        rows = _columns(rows, interleaved_order(rows.antennas))
    if antennas is not None and antennas != rows.antennas:
        if not allow_more:
            given = f"the array has {antennas} antennas" if array else f"antennas is {antennas}"
            raise ValueError(f"{given}, and {name} has {rows.antennas}")
        rows = _first_antennas(rows, antennas, name, count)
    channels = Channels(rows, name)
    channels.array = array or (line_of(rows.antennas, spacing, count) if count > 1 else None)
    return channels
