# SPDX-License-Identifier: GPL-3.0-or-later
"""Beams that cover all directions, on the antennas of one polarisation."""

import numpy as np

from .._native import Array
from .._types import ComplexArray, RealArray

_TOLERANCE = 1e-6  # wavelengths by which an antenna may miss its place on a grid
_MOST_DIRECTIONS = 8192  # off a grid: bounds the time and memory for a very large aperture


def _places(array: Array) -> RealArray:
    return array.positions[: array.antennas // array.polarizations]


def grid_of(array: Array) -> tuple[int, int] | None:
    """Rows and columns, if the antennas are evenly spaced and numbered row by row."""
    places = _places(array) - _places(array)[0]
    count = len(places)
    for columns in range(count, 0, -1):
        if count % columns == 0:
            row, column = np.divmod(np.arange(count), columns)
            grid = np.outer(row, places[columns % count]) + np.outer(column, places[1 % count])
            if abs(grid - places).max() < _TOLERANCE:
                return count // columns, columns
    return None


def dft_beams(grid: tuple[int, int], oversampling: int) -> ComplexArray:
    """Unit-norm columns, row by row. Each dimension longer than 1 is oversampled."""

    def along(size: int) -> ComplexArray:
        turns = np.arange(size * oversampling if size > 1 else 1) / (size * oversampling)
        return np.asarray(np.exp(2j * np.pi * np.outer(np.arange(size), turns)) / np.sqrt(size))

    return np.asarray(np.kron(along(grid[0]), along(grid[1])), complex)


def beams_of(array: Array, oversampling: int) -> ComplexArray:
    """DFT beams on a grid. Otherwise, steering vectors that many to a beamwidth."""
    if grid := grid_of(array):
        return dft_beams(grid, oversampling)
    places = _places(array)
    places = places @ np.linalg.svd(places, full_matrices=False)[2][: array.axes].T
    step = 1 / (oversampling * (np.ptp(places, axis=0).max() + 0.5))  # in direction cosines
    if array.axes == 1:
        cosines = np.arange(-1, 1, max(step, 2 / _MOST_DIRECTIONS))[None]
    else:
        # A Fibonacci spiral covers a sphere, or the disc of a plane's direction cosines, evenly.
        area = 4 * np.pi if array.axes == 3 else np.pi
        count = min(int(area / step**2) + 1, _MOST_DIRECTIONS)
        share = (np.arange(count) + 0.5) / count
        angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
        height = 1 - 2 * share
        radius = np.sqrt(1 - height**2 if array.axes == 3 else share)
        cosines = np.array([radius * np.cos(angle), radius * np.sin(angle), height][: array.axes])
    return np.asarray(np.exp(2j * np.pi * places @ cosines) / np.sqrt(len(places)))
