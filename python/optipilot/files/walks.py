# SPDX-License-Identifier: GPL-3.0-or-later
"""Wideband channels, built from the paths that a ray tracer stored."""

import math
import os

import numpy as np

from .. import _checks
from .._native import ANTENNA_LIMIT, Band
from .._types import RealArray, Samples
from .tables.reader import array_names, load_array

_NEEDED = ("path_gain", "path_azimuth_rad", "path_delay_s")
_TAIL = 1e-3  # of the energy, which may arrive after the delay spread


class StoredPaths:
    """`path_gain`, `path_azimuth_rad`, `path_delay_s` and optionally `path_zenith_rad`, each of
    shape (frames, paths). Delays count from the earliest path of the whole walk."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        names = array_names(path)
        if missing := [name for name in _NEEDED if name not in names]:
            raise ValueError(f"{path} has no {', '.join(missing)}; subcarriers need a walk's paths")
        self.gains = np.atleast_2d(_checks.complexes("path_gain", load_array(path, "path_gain")))

        def beside_gains(name: str) -> RealArray:
            values = np.atleast_2d(_checks.reals(name, load_array(path, name)))
            if values.shape != self.gains.shape or values.ndim != 2:
                raise ValueError(
                    f"{name} in {path} has shape {values.shape} and path_gain {self.gains.shape}; "
                    "expected (frames, paths) for both"
                )
            return values

        self.sines = np.sin(_checks.radians("path_azimuth_rad", beside_gains("path_azimuth_rad")))
        if "path_zenith_rad" in names:
            self.sines *= np.sin(
                _checks.radians("path_zenith_rad", beside_gains("path_zenith_rad"))
            )
        present, delays = self.gains != 0, beside_gains("path_delay_s")
        if not present.any():
            raise ValueError(f"path_gain in {path} is all zero; expected a usable channel")
        self.gains /= abs(self.gains).max()
        self.delays = np.where(present, delays - delays[present].min(), 0)

    def delay_spread(self, tail: float = _TAIL) -> float:
        """The seconds within which all but this share of the walk's energy arrives."""
        order = np.argsort(self.delays, axis=None)
        arrived = np.cumsum(abs(self.gains.ravel()[order]) ** 2)
        return float(self.delays.ravel()[order[np.searchsorted(arrived, (1 - tail) * arrived[-1])]])

    def band(self, subcarriers: int, spacing_hz: float) -> Band:
        """With the shortest cyclic prefix that holds the delay spread."""
        spread = self.delay_spread()
        samples = max(math.ceil(spread * spacing_hz * subcarriers), 1)
        if samples > subcarriers // 2:
            raise ValueError(
                f"the delay spread is {spread:.3g} s, over half a symbol; lower the subcarriers' "
                "spacing, or check that path_delay_s is in seconds"
            )
        return Band(subcarriers, spacing_hz, samples)


class WidebandChannels:
    """The paths as a half-wavelength array sees them over a band, scaled to mean ‖h‖² = 1."""

    notes = ()

    def __init__(self, paths: StoredPaths, band: Band, antennas: int) -> None:
        if not isinstance(band, Band):
            raise ValueError(f"band is {band!r}; expected a Band")
        if _checks.count("antennas", antennas) > min(ANTENNA_LIMIT, 2**22 // band.subcarriers):
            raise ValueError(
                f"antennas is {antennas}; with the subcarriers, the limit is 2²² in all"
            )
        self._paths, self.band, self._scale = paths, band, 1.0
        self.frames, self.antennas = len(paths.gains), antennas
        energy = sum(np.linalg.norm(self.at(frame)) ** 2 for frame in range(self.frames))
        self._scale = math.sqrt(self.frames * band.subcarriers / energy)

    def at(self, frame: int) -> Samples:
        """Shape (subcarriers, antennas)."""
        paths = self._paths
        responses = self.band.response(paths.delays[frame]) * (self._scale * paths.gains[frame])
        steering = np.exp(1j * np.pi * np.outer(paths.sines[frame], np.arange(self.antennas)))
        channel: Samples = responses.astype(np.complex64) @ steering.astype(np.complex64)
        return channel

    def read(self, first: int, count: int) -> Samples:
        """A row for each frame, subcarrier after subcarrier."""
        return np.stack([self.at(frame).ravel() for frame in range(first, first + count)])
