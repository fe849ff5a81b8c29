# SPDX-License-Identifier: GPL-3.0-or-later
"""NYUSIM's time clusters at 28 GHz without line of sight, with one path for each cluster.

The figures are those of New York University's 2016 simulator (Samimi and Rappaport).
"""

from typing import NamedTuple

import numpy as np

from .. import _checks
from .._types import ComplexArray, RealArray

_MOST_SUBPATHS = 30
_SUBPATH_PITCH_NS = 2.5
_MEAN_EXCESS_DELAY_NS = 83.0
_VOID_NS = 25.0
_DECAY_NS = 49.4
_SHADOWING_DB = 3.0


class Paths(NamedTuple):
    """Azimuths in radians round the whole circle, gains of total power 1, delays in seconds."""

    azimuths: RealArray
    gains: ComplexArray
    delays: RealArray


def nyusim_paths(seed: int | np.random.Generator | None = None, max_clusters: int = 6) -> Paths:
    """Draw 1 to `max_clusters` paths, with uniform azimuths and phases."""
    rng = np.random.default_rng(seed)
    clusters = int(rng.integers(1, _checks.count("max_clusters", max_clusters), endpoint=True))

    subpaths = rng.integers(1, _MOST_SUBPATHS, clusters, endpoint=True)
    lengths_ns = (_SUBPATH_PITCH_NS * (subpaths - 1)) ** (1 + rng.uniform(0, 0.5, clusters))
    excess_ns = np.sort(rng.exponential(_MEAN_EXCESS_DELAY_NS, clusters))
    gaps_ns = lengths_ns[:-1] + (excess_ns[1:] - excess_ns[0]) + _VOID_NS
    delays_ns = np.concatenate([[0.0], np.cumsum(gaps_ns)])

    powers = np.exp(-delays_ns / _DECAY_NS) * 10 ** (rng.normal(0, _SHADOWING_DB, clusters) / 10)
    gains = np.sqrt(powers / powers.sum()) * np.exp(2j * np.pi * rng.random(clusters))
    return Paths(rng.uniform(-np.pi, np.pi, clusters), gains, delays_ns * 1e-9)
