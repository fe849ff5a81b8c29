# SPDX-License-Identifier: GPL-3.0-or-later
"""The paths that a ray tracer stored, and the channels that any array has on them."""

import math
import os
from functools import cached_property

import numpy as np

from .. import _checks
from .._native import ULA, Array, Band
from .._types import ComplexArray, RealArray, Samples
from .polarization import CrossPolarization, follow_paths
from .tables.reader import array_names, load_array

_NEEDED = ("path_gain", "path_azimuth_rad")
_ALL = slice(None)
_TAIL = 1e-3  # of the energy, which may arrive after the delay spread


def has_paths(path: str | os.PathLike[str]) -> bool:
    return set(_NEEDED) <= set(array_names(path))


def as_array(antennas: int | Array) -> Array:
    """A number stands for a half-wavelength ULA."""
    return antennas if isinstance(antennas, Array) else ULA(antennas)


class StoredPaths:
    """`path_gain`, `path_azimuth_rad`, `path_delay_s` and optionally `path_zenith_rad`, each of
    shape (frames, paths). Delays count from the earliest path of the whole walk."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        with_delays: bool = True,
        polarization: CrossPolarization | None = None,
    ) -> None:
        if not isinstance(polarization, CrossPolarization | None):
            raise ValueError(f"polarization is {polarization!r:.60}; expected a CrossPolarization")
        self._path, self._polarization = path, polarization or CrossPolarization()
        names, needed = array_names(path), [*_NEEDED, *["path_delay_s"] * with_delays]
        if missing := [name for name in needed if name not in names]:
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

        azimuths = _checks.radians("path_azimuth_rad", beside_gains("path_azimuth_rad"))
        zeniths = np.full_like(azimuths, np.pi / 2)
        if "path_zenith_rad" in names:
            zeniths = _checks.radians("path_zenith_rad", beside_gains("path_zenith_rad"))
        flat = np.sin(zeniths) * np.exp(1j * azimuths)
        self._directions = np.stack([flat.real, flat.imag, np.cos(zeniths)], axis=-1)
        present = self.gains != 0
        delays = beside_gains("path_delay_s") if with_delays else np.zeros_like(azimuths)
        if not present.any():
            raise ValueError(f"path_gain in {path} is all zero; expected a usable channel")
        self.gains /= abs(self.gains).max()
        self.delays = np.where(present, delays - delays[present].min(), 0)

    @cached_property
    def _jones_vectors(self) -> ComplexArray:
        """They are the same on one carrier and over a band."""
        has_delays = "path_delay_s" in array_names(self._path)
        delays = StoredPaths(self._path).delays if has_delays else self.delays
        numbers = follow_paths(self._directions, delays, abs(self.gains))
        return self._polarization.jones_vectors(numbers)

    def responses(self, frame: int, array: Array) -> Samples:
        """Shape (paths, antennas). The gains hold at the first antenna."""
        points = array.positions
        turns = self._directions[frame] @ (points - points[0]).T
        responses = np.exp(2j * np.pi * turns)
        if array.polarizations > 1:
            responses *= np.repeat(self._jones_vectors[frame], array.antennas // 2, axis=1)
        return np.asarray(responses, np.complex64)

    def channels(self, frames: slice, array: Array) -> ComplexArray:
        """On one carrier: shape (frames, antennas)."""
        rows = [self.gains[k] @ self.responses(k, array) for k in range(len(self.gains))[frames]]
        return np.array(rows, complex).reshape(-1, array.antennas)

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
    """The paths as an array sees them over a band, scaled to mean ‖h‖² = 1."""

    notes = ()

    def __init__(self, paths: StoredPaths, band: Band, antennas: int | Array) -> None:
        if not isinstance(band, Band):
            raise ValueError(f"band is {band!r}; expected a Band")
        self.array = as_array(antennas)
        if (count := self.array.antennas) > 2**22 // band.subcarriers:
            raise ValueError(f"antennas is {count}; with the subcarriers, the limit is 2²² in all")
        self._paths, self.band, self._scale = paths, band, 1.0
        self.frames, self.antennas = len(paths.gains), count
        energy = sum(np.linalg.norm(self.at(frame)) ** 2 for frame in range(self.frames))
        self._scale = math.sqrt(self.frames * band.subcarriers / energy)

    def at(self, frame: int, subcarriers: list[int] | slice = _ALL) -> Samples:
        """Shape (subcarriers, antennas)."""
        paths = self._paths
        responses = self.band.response(paths.delays[frame])[subcarriers]
        responses *= self._scale * paths.gains[frame]
        channel: Samples = responses.astype(np.complex64) @ paths.responses(frame, self.array)
        return channel

    def read(self, first: int, count: int) -> Samples:
        """A row for each frame, subcarrier after subcarrier."""
        return np.stack([self.at(frame).ravel() for frame in range(first, first + count)])
