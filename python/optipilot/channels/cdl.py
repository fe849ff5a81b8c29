# SPDX-License-Identifier: GPL-3.0-or-later
"""The rays of a clustered delay line, after section 7.7.1 of 3GPP TR 38.901."""

import math
from dataclasses import dataclass

import numpy as np

from .._types import ComplexArray, RealArray
from ..files.paths import unit_vectors
from .cdl_tables import RAY_OFFSETS, Profile

RAYS = 2 * len(RAY_OFFSETS)

_HALF_SECTOR = math.radians(60)  # one of a site's three


@dataclass(frozen=True)
class Rays:
    """Each array has a row for each ray, cluster after cluster."""

    fields: ComplexArray
    """To the user's vertical antenna, from a vertical and from a horizontal one."""
    departures: RealArray
    arrivals: RealArray
    """Unit vectors from the user, towards where the rays come from."""
    delays: RealArray
    """Over the rms delay spread."""
    heading: RealArray
    """The unit vector along which the user moves."""


def draw_rays(profile: Profile, rng: np.random.Generator, azimuth: float | None = None) -> Rays:
    """The table's azimuths of departure count from `azimuth`, which is drawn if it is None."""
    table = np.array(profile.clusters)
    powers = 10 ** (table[:, 1] / 10)
    amplitudes = np.outer(np.sqrt(powers / powers.sum() / RAYS), np.ones(RAYS))
    # The random coupling: each of the four angles has the offsets in an order of its own.
    signed = np.concatenate([RAY_OFFSETS, np.negative(RAY_OFFSETS)])
    offsets = rng.permuted(np.tile(signed, (4, len(table), 1)), axis=-1)
    fields = np.exp(2j * np.pi * rng.random((len(table), RAYS, 2)))
    fields[..., 1] *= 10 ** (-profile.cross_polar_db / 20)
    if profile.has_line_of_sight:  # one ray, which keeps its polarisation
        offsets[:, 0], fields[0, :, 1] = 0, 0
        amplitudes[0] *= math.sqrt(RAYS) * (np.arange(RAYS) == 0)
    degrees = table.T[2:, :, None] + np.reshape(profile.cluster_spreads, (4, 1, 1)) * offsets
    leaving, arriving, leaving_zenith, arriving_zenith = np.radians(degrees).reshape(4, -1)
    heading, drawn = rng.uniform(-np.pi, np.pi), rng.uniform(-_HALF_SECTOR, _HALF_SECTOR)
    return Rays(
        (amplitudes[..., None] * fields).reshape(-1, 2),
        unit_vectors(leaving + (drawn if azimuth is None else azimuth), leaving_zenith),
        unit_vectors(arriving, arriving_zenith),
        np.repeat(table[:, 0], RAYS),
        np.array([math.cos(heading), math.sin(heading), 0]),
    )
