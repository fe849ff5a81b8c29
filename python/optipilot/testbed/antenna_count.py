# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells from an array's samples how many antennas sent them. ZeroMQ's stream does not say."""

import numpy as np
from gnuradio import gr

from .._native import ANTENNA_LIMIT
from .._types import Samples
from ..blocks.lifetime import Kept

_SHORTEST, _LONGEST = 128, 4096  # samples of one antenna that are judged
_LEAST_KEPT = 1 << 16
_BAND_EDGE = 0.4  # cycles a sample, beyond which the pulse has next to nothing
_SMOOTH = 1e-3  # share of the power out there


def _roughness(flat: Samples, antennas: int) -> float:
    first = flat[::antennas][:_LONGEST]
    power = np.abs(np.fft.fft(first * np.hanning(len(first)))) ** 2
    beyond = np.abs(np.fft.fftfreq(len(first), 1.0)) > _BAND_EDGE
    return float(power[beyond].sum() / power.sum()) if 0 < power.sum() < np.inf else np.nan


def other_antenna_count(flat: Samples, expected: int) -> int | None:
    """Only at the true stride do the samples keep to the pulse's band."""
    rough = _roughness(flat, expected)
    if not rough > 3 * _SMOOTH:
        return None
    strides = range(1, min(len(flat) // _SHORTEST, ANTENNA_LIMIT) + 1)
    least, found = min((np.nan_to_num(_roughness(flat, each), nan=1), each) for each in strides)
    return found if least < min(_SMOOTH, rough / 30) else None


class antenna_check(Kept, gr.sync_block):
    """Takes the numbers of a stream of vectors one by one, and keeps some for `other_count`."""

    def __init__(self, antennas: int) -> None:
        super().__init__("antenna_check", [np.complex64], None)
        self._antennas, self._filled = antennas, 0
        self._kept = np.zeros(max(_LEAST_KEPT, 4 * _SHORTEST * antennas), np.complex64)
        self._last: int | None = None

    def work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        if self._filled < len(self._kept):
            piece = inputs[0][: len(self._kept) - self._filled]
            self._kept[self._filled :][: len(piece)] = piece
            self._filled += len(piece)
        return len(inputs[0])

    def other_count(self) -> int | None:
        """The antennas that two stretches in a row have shown, if they are not those expected."""
        if self._filled < len(self._kept):
            return None
        before, self._last = self._last, other_antenna_count(self._kept, self._antennas)
        self._filled = 0
        return self._last if self._last == before else None
