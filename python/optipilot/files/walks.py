# SPDX-License-Identifier: GPL-3.0-or-later
"""The paths that a ray tracer stored, and the channels that any array has on them."""

import math
import os

import numpy as np

from .. import _checks
from .._native import ULA, Array, Band
from .._types import ComplexArray, RealArray, Samples
from .indexing import FrameArray
from .paths import Paths, unit_vectors
from .polarization import CrossPolarization, follow_paths
from .shipped import shipped_file
from .tables.reader import array_names, load_array

_NEEDED = ("path_gain", "path_azimuth_rad")
_ALL = slice(None)
_FEW = 8  # for one subcarrier in so many, exponentials beat the band's recurrence over all


def has_paths(path: str | os.PathLike[str]) -> bool:
    return set(_NEEDED) <= set(array_names(path))


def as_array(antennas: int | Array) -> Array:
    """A number stands for a half-wavelength ULA."""
    return antennas if isinstance(antennas, Array) else ULA(antennas)


class StoredPaths(Paths):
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
        path = shipped_file(path) or path
        self._path, self.polarization = path, polarization or CrossPolarization()
        names, needed = array_names(path), [*_NEEDED, *["path_delay_s"] * with_delays]
        if missing := [name for name in needed if name not in names]:
            raise ValueError(f"{path} has no {', '.join(missing)}; subcarriers need a walk's paths")
        gains = np.atleast_2d(_checks.complexes("path_gain", load_array(path, "path_gain")))

        def beside_gains(name: str) -> RealArray:
            values = np.atleast_2d(_checks.reals(name, load_array(path, name)))
            if values.shape != gains.shape or values.ndim != 2:
                raise ValueError(
                    f"{name} in {path} has shape {values.shape} and path_gain {gains.shape}; "
                    "expected (frames, paths) for both"
                )
            return values

        azimuths = _checks.radians("path_azimuth_rad", beside_gains("path_azimuth_rad"))
        zeniths = np.full_like(azimuths, np.pi / 2)
        if "path_zenith_rad" in names:
            zeniths = _checks.radians("path_zenith_rad", beside_gains("path_zenith_rad"))
        present = gains != 0
        delays = beside_gains("path_delay_s") if with_delays else np.zeros_like(azimuths)
        if not present.any():
            raise ValueError(f"path_gain in {path} is all zero; expected a usable channel")
        super().__init__(
            gains / abs(gains).max(),
            unit_vectors(azimuths, zeniths),
            np.where(present, delays - delays[present].min(), 0),
        )

    def jones_vectors(self) -> ComplexArray:
        """They are drawn at first need, and are the same on one carrier and over a band."""
        if self._jones_vectors is None:
            has_delays = "path_delay_s" in array_names(self._path)
            delays = StoredPaths(self._path).delays if has_delays else self.delays
            numbers = follow_paths(self.directions, delays, abs(self.gains))
            self._jones_vectors = self.polarization.jones_vectors(numbers)
        return self._jones_vectors


class WidebandChannels(FrameArray):
    """The paths as an array sees them over a band, scaled to mean ‖h‖² = 1.

    They index like an array of shape (frames, subcarriers, antennas).
    """

    notes = ()

    def __init__(self, paths: Paths, band: Band, antennas: int | Array) -> None:
        if not isinstance(band, Band):
            raise ValueError(f"band is {band!r}; expected a Band")
        self.array = as_array(antennas)
        if (count := self.array.antennas) > 2**22 // band.subcarriers:
            raise ValueError(f"antennas is {count}; with the subcarriers, the limit is 2²² in all")
        self._paths, self.band = paths, band
        self.frames, self.antennas = paths.frames, count
        self._frequencies = (np.arange(band.subcarriers) - band.subcarriers // 2) * band.spacing_hz
        self._kept: tuple[RealArray, ComplexArray] | None = None
        self._scale = 1 / math.sqrt(self._mean_energy())

    @property
    def shape(self) -> tuple[int, ...]:
        return self.frames, self.band.subcarriers, self.antennas

    def _mean_energy(self) -> float:
        energy, known = 0.0, None
        for frame in range(self.frames):
            delays, gains, responses = self._paths.arrivals(frame, self.array)
            if delays is not known:
                known, correlations = delays, _delay_correlations(self.band, delays)
            rows = gains[:, None] * responses
            energy += np.vdot(rows, correlations @ rows).real
        return energy / self.frames

    def _delay_responses(self, delays: RealArray, subcarriers: list[int] | slice) -> ComplexArray:
        """Shape (subcarriers, delays). Those of the whole band are kept while the delays stay."""
        kept = self._kept
        if kept is None or kept[0] is not delays:
            frequencies = self._frequencies[subcarriers]
            if frequencies.size * _FEW <= self.band.subcarriers:
                return np.asarray(np.exp(-2j * np.pi * np.multiply.outer(frequencies, delays)))
            self._kept = kept = delays, self.band.response(delays)
        return kept[1][subcarriers]

    def at(self, frame: int, subcarriers: list[int] | slice = _ALL) -> Samples:
        """Shape (subcarriers, antennas)."""
        delays, gains, responses = self._paths.arrivals(frame, self.array)
        weights = self._delay_responses(delays, subcarriers) * (self._scale * gains)
        channel: Samples = weights.astype(np.complex64) @ responses
        return channel

    def read(self, first: int, count: int) -> Samples:
        """A row for each frame, subcarrier after subcarrier."""
        return np.stack([self.at(frame).ravel() for frame in range(first, first + count)])


def _delay_correlations(band: Band, delays: RealArray) -> ComplexArray:
    """The mean over the band of exp(j·2π·f·(τa − τb)), which is a Dirichlet kernel."""
    count, turns = band.subcarriers, np.subtract.outer(delays, delays) * band.spacing_hz
    turns -= np.round(turns)
    centre = (count - 1) / 2 - count // 2
    return np.asarray(np.exp(2j * np.pi * centre * turns) * np.sinc(count * turns) / np.sinc(turns))
