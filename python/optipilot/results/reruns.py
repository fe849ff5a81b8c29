# SPDX-License-Identifier: GPL-3.0-or-later
"""What a rerun would make of the ratio of two strategies' figures.

A tracker's errors are correlated over as many as hundreds of frames, so a frame is no independent
trial. The run is cut into a few stretches, and the strategies are compared within each, where both
met the same channel. docs/reference/reports.md derives the interval.
"""

import math

import numpy as np

from .._types import RealArray
from .ratios import Interval, decibels

#: Each strategy's frames in a stretch. With fewer, a run is too short for a verdict.
LEAST_STRETCH = 4

_LEAST_STRETCHES = 8
_FALSE_LEAD_RATE = 0.025  # half of 5%, since neighbouring stretches are not quite independent
# A tracker that settles on a poorer set of paths can keep it for a whole run, which no stretch
# shows. At these NMSEs, two equal trackers differ with about these standard deviations over seeds.
_LUCK_AT_NMSE_DB, _LUCK_DB = (-30.0, -15.0), (1.0, 2.0)
_WORST_NMSE = 0.9  # keeps the luck of a tracker that has found nothing finite


def stretches_for(strategies: int) -> int:
    """So many that chance seldom puts any strategy ahead of any equal one in all of them."""
    ordered_pairs = max(strategies * (strategies - 1), 1)
    return max(math.ceil(math.log2(ordered_pairs / _FALSE_LEAD_RATE)), _LEAST_STRETCHES)


def luck_of(figure: str, nmse: float) -> float:
    """The factor by which a tracker of this NMSE may do worse for a whole run.

    The SNR goes with 1 − NMSE, and log(1 + SNR) changes by a smaller share than the SNR does.
    """
    error = min(max(nmse, 0.0), _WORST_NMSE)
    luck: float = 10 ** (float(np.interp(decibels(error), _LUCK_AT_NMSE_DB, _LUCK_DB)) / 10)
    return luck if figure == "nmse" else 1 + (luck - 1) * error / (1 - error)


def rerun_interval(first: RealArray, second: RealArray, luck: float = 1.0) -> Interval:
    """One ratio Σx / Σy over another. Each has a row of (x, y) for each of the same stretches.

    The limits are the least and the greatest of the stretches' quotients, widened by `luck`. One
    event therefore moves only the limit on its own side. A stretch that lacks one of the two, or
    in which the noise hides both, could have any quotient.
    """
    sums = np.hstack([first, second])
    with np.errstate(all="ignore"):
        x, y, other_x, other_y = np.vstack([sums.sum(axis=0), sums]).clip(0).T
        ratios = (x / y) / (other_x / other_y)
    if np.isnan(ratios).any():
        return Interval(float(ratios[0]), 0.0, math.inf)
    return Interval(float(ratios[0]), float(ratios.min() / luck), float(ratios.max() * luck))
