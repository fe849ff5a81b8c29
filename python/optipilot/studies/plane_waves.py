# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a stored channel is a few plane waves, which is what short pilots rely on."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._native import UPA, Array, acquire_paths
from ..files import Channels
from ..files.channels import array_of, interleaved_order
from ..results.scores import energies

_FRAMES = 16  # looked at, spread evenly over the file
_MOST_WAVES = 16
_LEAST_ANTENNAS = 8  # with fewer, two or three waves fit any channel at all
# √N waves hold 92% or more of ray-traced channels, and at most 82% of 3GPP's CDL-C on 8 or 64
# antennas and of channels from uncalibrated arrays.
_ENOUGH_SHARE = 0.9
_NOISE_VARIANCE = 1e-6  # of an entry, at ‖h‖² = 1: low enough for every wave that matters to count
# Another order of the antennas is likelier if it leaves under this share of the residual energy.
# In rich scattering or noise, both orders leave about the same.
_CLEARLY_LESS = 0.5
_NEGLIGIBLE_RESIDUAL = 1e-5  # of a frame's energy; below it, the fit's own accuracy decides


@dataclass(frozen=True)
class PlaneWaves:
    waves: int
    share: float  # of a frame's energy in its best `waves`, on average; NaN if there is no telling

    @property
    def are_few(self) -> bool | None:
        return None if math.isnan(self.share) else self.share >= _ENOUGH_SHARE


def plane_wave_content(channels: Channels, spacing: float) -> PlaneWaves:
    """Fits √N plane waves to some of the frames. So many explain little of a random channel."""
    return _content_on(array_of(channels, spacing), channels)


def likelier_array(channels: Channels) -> UPA | None:
    """Their planar array with rows and columns exchanged, if plane waves fit that far better.

    They do if the antennas are numbered down each column. A square array fits both orders alike.
    """
    array = channels.array
    if (
        not isinstance(array, UPA)
        or min(array.rows, array.columns) == 1
        or array.rows == array.columns
    ):
        return None
    exchanged = UPA(array.columns, array.rows, array.spacing, array.polarizations)
    return exchanged if _fits_better(channels, exchanged, np.arange(array.antennas)) else None


def has_mixed_polarizations(channels: Channels) -> bool:
    """Whether plane waves fit far better if `interleaved` is turned the other way."""
    array = channels.array
    if array is None or array.polarizations == 1:
        return False
    order = interleaved_order(array.antennas)
    return any(_fits_better(channels, array, each) for each in (order, np.argsort(order)))


def _fits_better(channels: Channels, array: Array, order: NDArray[np.int64]) -> bool:
    residual = 1 - _content_on(array_of(channels), channels).share
    if not residual > _NEGLIGIBLE_RESIDUAL:
        return False
    return 1 - _content_on(array, channels, order).share < _CLEARLY_LESS * residual


def _content_on(
    array: Array, channels: Channels, order: NDArray[np.int64] | None = None
) -> PlaneWaves:
    positions = array.antennas // array.polarizations
    waves, shares = min(math.isqrt(positions), _MOST_WAVES), []
    for frame in np.unique(np.linspace(0, channels.frames - 1, _FRAMES).astype(int)):
        row = channels.read(frame, 1)[0].astype(complex)
        row = row if order is None else row[order]
        if positions >= _LEAST_ANTENNAS and row.any():
            row /= np.linalg.norm(row)
            fitted = acquire_paths(array, row, _NOISE_VARIANCE, waves).channel
            shares.append(1 - energies(row - fitted))
    return PlaneWaves(waves, float(np.mean(shares)) if shares else float("nan"))
