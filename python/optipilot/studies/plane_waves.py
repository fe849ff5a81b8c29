# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a stored channel is a few plane waves, which is what short pilots rely on."""

import math
from dataclasses import dataclass

import numpy as np

from .._native import acquire_paths
from ..files import Channels
from ..files.channels import array_of
from .scores import energies

_FRAMES = 16  # looked at, spread evenly over the file
_MOST_WAVES = 16
_LEAST_ANTENNAS = 8  # with fewer, two or three waves fit any channel at all
# √N waves hold 92% or more of ray-traced channels, and at most 82% of 3GPP's CDL-C on 8 or 64
# antennas and of channels from uncalibrated arrays.
_ENOUGH_SHARE = 0.9
_NOISE_VARIANCE = 1e-6  # of an entry, at ‖h‖² = 1: low enough for every wave that matters to count


@dataclass(frozen=True)
class PlaneWaves:
    waves: int
    share: float  # of a frame's energy in its best `waves`, on average; NaN if there is no telling

    @property
    def are_few(self) -> bool | None:
        return None if math.isnan(self.share) else self.share >= _ENOUGH_SHARE


def plane_wave_content(channels: Channels, spacing: float) -> PlaneWaves:
    """Fits √N plane waves to some of the frames. So many explain little of a random channel."""
    waves = min(math.isqrt(channels.antennas), _MOST_WAVES)
    array, shares = array_of(channels, spacing), []
    for frame in np.unique(np.linspace(0, channels.frames - 1, _FRAMES).astype(int)):
        row = channels.read(frame, 1)[0].astype(complex)
        if channels.antennas >= _LEAST_ANTENNAS and row.any():
            row /= np.linalg.norm(row)
            fitted = acquire_paths(array, row, _NOISE_VARIANCE, waves).channel
            shares.append(1 - energies(row - fitted))
    return PlaneWaves(waves, float(np.mean(shares)) if shares else float("nan"))
