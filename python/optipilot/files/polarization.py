# SPDX-License-Identifier: GPL-3.0-or-later
"""A polarisation for each of a file's paths, which were traced with only one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._native import drawn_polarizations
from .._types import ComplexArray, RealArray

_LIGHT_M_PER_S = 3e8


@dataclass(frozen=True)
class CrossPolarization:
    """How a file's paths couple a panel's polarisations, at ±45°, to the user's linear antenna."""

    cross_polar_db: float = 8.0
    """Of each path: the power that keeps its polarisation, over the power that crosses."""
    slant: float = 0.0
    """Of the user's antenna, in radians from the vertical."""
    slant_step: float = 0.0
    """The radians by which that turns in each frame."""
    seed: int = 1
    """Of the paths' phases on each polarisation."""

    def __post_init__(self) -> None:
        self.jones_vectors(np.zeros((0, 0), int))  # refuses bad values

    def jones_vectors(self, numbers: NDArray[np.int64]) -> ComplexArray:
        """For the paths' numbers in each frame: shape (frames, paths, 2), each of norm 1."""
        frames = np.repeat(np.arange(len(numbers)), numbers.shape[1])
        drawn = drawn_polarizations(
            numbers.ravel(), frames, self.seed, self.cross_polar_db, self.slant, self.slant_step
        )
        return drawn.reshape(*numbers.shape, 2)


def follow_paths(directions: RealArray, delays: RealArray, levels: RealArray) -> NDArray[np.int64]:
    """A number for each path that lasts from frame to frame, though a file sorts them anew in each.

    The arguments have shape (frames, paths), and the directions a further axis of 3.
    """
    from scipy.optimize import linear_sum_assignment

    # A radian counts like 30 m of length, and like 10 nepers of level, which settles near ties.
    lengths, nepers = delays * _LIGHT_M_PER_S / 30, np.log(levels + 1e-30) / 10
    places = np.dstack([directions, lengths, nepers])
    numbers = np.tile(np.arange(places.shape[1]), (len(places), 1))
    last_seen = places[0].copy()  # by number. A path that drops out for a while keeps its own.
    for frame in range(1, len(places)):
        present = levels[frame] > 0
        apart = np.linalg.norm(places[frame, :, None] - last_seen, axis=-1) * present[:, None]
        # By the root, one path that ends and one that begins never shift those that go on.
        numbers[frame] = linear_sum_assignment(np.sqrt(apart))[1]
        last_seen[numbers[frame, present]] = places[frame, present]
    return numbers
