# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths, stored or drawn, and what an array makes of them."""

import math

import numpy as np

from .._native import Array, Band
from .._types import ComplexArray, RealArray, Samples

_TAIL = 1e-3  # of the energy, which may arrive after the delay spread


def unit_vectors(azimuths: RealArray, zeniths: RealArray) -> RealArray:
    """They have a further axis, for x, y and z."""
    flat = np.sin(zeniths) * np.exp(1j * azimuths)
    return np.stack([flat.real, flat.imag, np.cos(zeniths)], axis=-1)


class Paths:
    """`gains` and `delays` have shape (frames, paths), and the gains hold at the first antenna.

    `directions` has a further axis of 3, for unit vectors away from the array. `jones_vectors` has
    one of 2, for each path's unit-norm split between two polarisations.
    """

    _jones_vectors: ComplexArray | None

    def __init__(
        self,
        gains: ComplexArray,
        directions: RealArray,
        delays: RealArray,
        jones_vectors: ComplexArray | None = None,
    ) -> None:
        self.gains, self.directions, self.delays = gains, directions, delays
        self.frames, self._jones_vectors = len(gains), jones_vectors

    def jones_vectors(self) -> ComplexArray:
        if self._jones_vectors is None:
            raise ValueError("these paths have one polarisation, and the array has two")
        return self._jones_vectors

    def responses(self, frame: int, array: Array) -> Samples:
        """Shape (paths, antennas)."""
        points = array.positions[: array.antennas // array.polarizations]
        turns = self.directions[frame] @ (points - points[0]).T
        responses = np.exp(2j * np.pi * turns)
        if array.polarizations > 1:
            responses = responses[:, None] * self.jones_vectors()[frame, :, :, None]
        return np.asarray(responses, np.complex64).reshape(-1, array.antennas)

    def arrivals(self, frame: int, array: Array) -> tuple[RealArray, ComplexArray, Samples]:
        """The impulse response: delays, a gain for each, and a row of responses for each."""
        return self.delays[frame], self.gains[frame], self.responses(frame, array)

    def channels(self, frames: slice, array: Array) -> ComplexArray:
        """On one carrier: shape (frames, antennas)."""
        rows = [self.gains[k] @ self.responses(k, array) for k in range(self.frames)[frames]]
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
                "spacing, or check that the delays are in seconds"
            )
        return Band(subcarriers, spacing_hz, samples)


class ClusteredPaths(Paths):
    """Paths of which only the phases change, each by its step in radians from frame to frame.

    Each `rays` paths in a row are a cluster, with one delay. The other arrays have one frame.
    """

    def __init__(self, first: Paths, phase_steps: RealArray, rays: int, frames: int) -> None:
        super().__init__(first.gains, first.directions, first.delays, first._jones_vectors)
        self.frames, self.phase_steps, self._rays = frames, phase_steps, rays
        self._cluster_delays = self.delays[0, ::rays]
        self._kept: tuple[Array, Samples] | None = None

    def responses(self, frame: int, array: Array) -> Samples:
        if self._kept is None or self._kept[0] is not array:
            self._kept = array, super().responses(0, array)
        return self._kept[1]

    def _gains_in(self, frames: range) -> Samples:
        phases = np.multiply.outer(np.asarray(frames), self.phase_steps)
        gains: Samples = (self.gains * np.exp(1j * phases)).astype(np.complex64)
        return gains

    def arrivals(self, frame: int, array: Array) -> tuple[RealArray, ComplexArray, Samples]:
        frame = range(self.frames)[frame]
        gains = self._gains_in(range(frame, frame + 1)).reshape(-1, 1, self._rays)
        clusters = gains @ self.responses(0, array).reshape(-1, self._rays, array.antennas)
        return self._cluster_delays, np.ones(len(clusters), complex), clusters[:, 0]

    def channels(self, frames: slice, array: Array) -> ComplexArray:
        gains = self._gains_in(range(self.frames)[frames])
        return np.asarray(gains @ self.responses(0, array), complex)
