# SPDX-License-Identifier: GPL-3.0-or-later
"""An array as NR's codebooks see it: a grid of ports, and its oversampled DFT beams."""

import numpy as np

from .._native import Array
from .._types import ComplexArray
from .beams import dft_beams, grid_of

_OVERSAMPLING = 4  # TS 38.214, table 5.2.2.2.1-2


def bits_for(choices: int) -> int:
    """⌈log₂ choices⌉."""
    return (choices - 1).bit_length()


class Panel:
    def __init__(self, array: Array) -> None:
        grid = grid_of(array)
        if grid is None:
            raise ValueError(
                "NR's codebooks need evenly spaced antennas, numbered row by row, and this array's "
                "are not; use a ULA or a UPA, or leave out nr-type1 and nr-etype2"
            )
        self.grid, self.places = grid, grid[0] * grid[1]
        self.polarizations, self.ports = array.polarizations, array.antennas
        self.beams = dft_beams(grid, _OVERSAMPLING)
        self._adjoint = self.beams.conj().T
        first, second = (_OVERSAMPLING if size > 1 else 1 for size in grid)
        self.beam_grid = grid[0] * first, grid[1] * second
        numbers = np.arange(self.beams.shape[1]).reshape(grid[0], first, grid[1], second)
        # Each row lists the beams of one orthogonal basis.
        self.bases = numbers.transpose(1, 3, 0, 2).reshape(first * second, self.places)

    def beam_gains(self, channels: ComplexArray) -> ComplexArray:
        """(subbands, polarisations, beams, samples), from channels (subbands, N, samples)."""
        return self._adjoint @ channels.reshape(len(channels), self.polarizations, self.places, -1)
