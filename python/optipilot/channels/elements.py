# SPDX-License-Identifier: GPL-3.0-or-later
"""The base station's antenna elements: their pattern, and their slants."""

import math

import numpy as np

from .._types import ComplexArray, RealArray
from ..files.paths import Paths

ELEMENTS = ("sector", "isotropic")

# TR 38.901, Table 7.3-1
_BEAMWIDTH = math.radians(65)  # between the half-power points, in azimuth and in elevation
_FRONT_TO_BACK_DB = 30

_SLANTED = np.array([[1, 1], [1, -1]]) / math.sqrt(2)  # from vertical and horizontal to ±45°


def pattern(element: str, directions: RealArray) -> RealArray:
    """The amplitude along unit vectors, with 1 at broadside."""
    x, y, z = np.moveaxis(directions, -1, 0)
    if element == "isotropic":
        return np.ones_like(x)
    off_axis = np.arctan2(y, x) ** 2 + np.arctan2(z, np.hypot(x, y)) ** 2
    loss_db = np.minimum(12 * off_axis / _BEAMWIDTH**2, _FRONT_TO_BACK_DB)
    return np.asarray(10 ** (-loss_db / 20))


def through_elements(
    fields: ComplexArray, directions: RealArray, delays: RealArray, element: str, polarizations: int
) -> Paths:
    """`fields` has each path's gain from a vertical and from a horizontal isotropic antenna.

    Its shape is (frames, paths, 2). One polarisation is vertical, and two are at +45° and −45°.
    """
    fields = fields * pattern(element, directions)[..., None]
    if polarizations == 1:
        return Paths(fields[..., 0], directions, delays)
    gains = np.linalg.norm(fields, axis=-1)
    jones_vectors = fields @ _SLANTED / np.where(gains > 0, gains, 1)[..., None]
    return Paths(gains.astype(complex), directions, delays, jones_vectors)
