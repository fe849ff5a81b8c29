# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel's power by direction, as far as its array resolves that."""

from functools import cached_property
from typing import Any

import numpy as np

from .._native import Array
from .._types import RealArray


class AngleMap:
    """`degrees` has the grid of each angle that the array resolves, by its name."""

    def __init__(self, array: Array, points: int = 181) -> None:
        self._array = array
        extent = np.ptp(array.positions, axis=0) > 1e-6
        reach = 180 if extent[0] and extent[1] else 90  # it tells its back from its front
        rises = array.axes > 1 or extent[2]
        self.degrees = {"azimuth": np.linspace(-reach, reach, 181 if rises else points)}
        if rises:
            self.degrees["elevation"] = np.linspace(-90, 90, 61)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_beams"}

    @cached_property
    def _beams(self) -> Any:
        azimuths = np.radians(self.degrees["azimuth"])
        rows = [
            self._array.steering(azimuths, np.full_like(azimuths, rise)).conj().astype(np.complex64)
            for rise in np.radians(self.degrees.get("elevation", np.zeros(1)))
        ]
        return np.hstack(rows)

    def power(self, channels: Any) -> RealArray:
        """Summed over `channels` and their polarisations: shape (elevations, azimuths)."""
        beams = np.atleast_2d(channels).astype(np.complex64) @ self._beams
        total: RealArray = np.sum(np.abs(beams) ** 2, axis=0, dtype=float)
        by_angles = total.reshape(-1, self._array.polarizations, len(self.degrees["azimuth"]))
        return np.asarray(by_angles.sum(axis=1))

    def profiles(self, channels: Any) -> dict[str, RealArray]:
        """Along each angle, the highest power over the other."""
        power = self.power(channels)
        return {name: power.max(axis=axis) for axis, name in enumerate(self.degrees)}

    def ticks(self, name: str, count: int) -> RealArray:
        reach = float(self.degrees[name][-1])
        return np.linspace(-reach, reach, count)
