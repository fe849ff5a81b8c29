# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots and an estimator to start your own from. See docs/how-to/experiment.md."""

from typing import Any

import numpy as np
from gnuradio.optipilot import ULA, Estimate
from numpy.typing import NDArray

Values = NDArray[Any]


def my_pilots(array: ULA, estimate: Estimate | None, symbols: int) -> Values:
    """The DFT beams in which the predicted channel is strongest."""
    beams = np.fft.fft(np.eye(array.antennas))
    if estimate is None:
        return beams[:, :symbols]
    power = np.abs(beams.conj().T @ estimate.channel)
    return beams[:, np.argsort(-power)[:symbols]]


def my_estimator(
    array: ULA, pilots: Values, observations: Values, previous: Values | None
) -> Values:
    """The least change to the faded last channel that explains the observations."""
    heard = pilots.conj().T
    known = np.zeros(array.antennas, complex) if previous is None else previous
    # Over the air, each frame has a new common phase. What is not measured again fades.
    known = 0.7 * known * np.exp(1j * np.angle(np.vdot(heard @ known, observations)))
    change: Values = np.linalg.lstsq(heard, observations - heard @ known, rcond=0.3)[0]
    return known + change
