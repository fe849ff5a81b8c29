# SPDX-License-Identifier: GPL-3.0-or-later
"""Stored channels: a row for each frame, a column for each antenna."""

import os
import zipfile
import zlib
from pathlib import Path
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._native import ANTENNA_LIMIT
from .._types import Samples

Source = Union[str, "os.PathLike[str]", ArrayLike, "Channels"]

_SAMPLES_AT_A_TIME = 1 << 18


class Channels:
    """Checked channels, read a piece at a time and scaled to mean ‖h‖² = 1."""

    def __init__(self, rows: NDArray[Any], name: str) -> None:
        if rows.dtype.kind not in "iufc":
            raise ValueError(f"{name} holds {rows.dtype} values; expected complex numbers")
        if rows.ndim == 1:
            rows = rows[np.newaxis]
        if rows.ndim != 2 or rows.size == 0:
            raise ValueError(f"{name} has shape {rows.shape}; expected (frames, antennas)")
        self._rows, self._name = rows, name
        self.frames: int = rows.shape[0]
        self.antennas: int = rows.shape[1]
        if self.antennas > ANTENNA_LIMIT:
            raise ValueError(f"{name} has {self.antennas} antennas; the limit is {ANTENNA_LIMIT}")
        self.mean_energy = self._measure(name)

    def _measure(self, name: str) -> float:
        energy = 0.0
        step = _SAMPLES_AT_A_TIME // self.antennas
        for first in range(0, self.frames, step):
            piece = np.asarray(self._rows[first : first + step], dtype=complex)
            for frame, antenna in np.argwhere(~np.isfinite(piece))[:1]:
                raise ValueError(
                    f"{name} has {piece[frame, antenna]} in frame {first + frame}, "
                    f"antenna {antenna}; expected finite numbers"
                )
            energy += np.vdot(piece, piece).real
        if not 0 < energy < np.inf:
            raise ValueError(f"{name} has a total energy of {energy}; expected a usable channel")
        return energy / self.frames

    def first_antennas(self, antennas: int | None) -> "Channels":
        """The channels of a shorter array, scaled anew. None keeps all antennas."""
        if antennas is not None and antennas > self.antennas:
            raise ValueError(f"antennas is {antennas}, and {self._name} has only {self.antennas}")
        return self if antennas is None else Channels(self._rows[:, :antennas], self._name)

    def read(self, first: int, count: int) -> Samples:
        """Rows `first` to `first + count`, scaled."""
        piece = np.asarray(self._rows[first : first + count], dtype=complex)
        scaled: Samples = (piece / np.sqrt(self.mean_energy)).astype(np.complex64)
        return scaled


def _read_numpy(path: Path) -> NDArray[Any]:
    try:
        stored = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(stored, np.ndarray):
            return stored
        with stored:
            keys = stored.files
            if "h" in keys or len(keys) == 1:
                return np.asarray(stored["h" if "h" in keys else keys[0]])
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is not a readable .npy or .npz file of numbers") from error
    raise ValueError(f"{path} holds {', '.join(keys) or 'nothing'}; expected an array named h")


def load_channels(source: Source) -> Channels:
    """Channels from an array or a file (.npy, or .npz with `h`) of shape (frames, antennas)."""
    if isinstance(source, Channels):
        return source
    if not isinstance(source, (str, os.PathLike)):
        return Channels(np.array(source), "channels")
    path = Path(source)
    try:
        return Channels(_read_numpy(path), str(path))
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from error
