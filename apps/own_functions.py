# SPDX-License-Identifier: GPL-3.0-or-later
"""A method, pilots and an estimator to start your own from. See docs/how-to/own-functions.md."""

from typing import Any

import numpy as np
from gnuradio.optipilot import Array, Band, Estimate
from numpy.typing import NDArray

Values = NDArray[Any]


class MyMethod:
    """Sends the strongest DFT beams and a few others in turn, and corrects its last estimate.

    Over a band, it takes the channel to be the same on all subcarriers.
    """

    def __init__(
        self, array: Array, symbols: int, noise_variance: float, band: Band | None = None
    ) -> None:
        self.array, self.symbols, self.band = array, min(symbols, array.antennas), band
        self.beams = np.fft.fft(np.eye(array.antennas))
        self.channel = np.zeros(array.antennas, complex)
        self.last_sent = np.full(array.antennas, -1)

    def pilots(self, frame: int) -> Values:
        strongest = np.argsort(-np.abs(self.beams.conj().T @ self.channel))[: self.symbols // 2]
        oldest = [k for k in np.argsort(self.last_sent, kind="stable") if k not in strongest]
        chosen = [*strongest, *oldest][: self.symbols]
        self.last_sent[chosen] = frame
        return self.beams[:, chosen]

    def update(self, frame: int, pilots: Values, observations: Values) -> None:
        self.channel = my_estimator(self.array, pilots, observations, self.channel)

    def predict(self, frame: int) -> Values:
        if self.band:
            return np.outer(self.channel, np.ones(self.band.subcarriers))
        return self.channel


def my_pilots(array: Array, estimate: Estimate | None, symbols: int) -> Values:
    """The DFT beams in which the predicted channel is strongest. Over a band, they repeat."""
    beams = np.fft.fft(np.eye(array.antennas))
    if estimate is None:
        return beams[:, :symbols]
    channels = estimate.channel.reshape(array.antennas, -1)  # a column for each subcarrier
    strongest = np.argsort(-np.linalg.norm(beams.conj().T @ channels, axis=1))
    return beams[:, np.resize(strongest, symbols)]


def my_estimator(
    array: Array, pilots: Values, observations: Values, previous: Values | None
) -> Values:
    """The least change to the faded last channel that explains the observations."""
    heard = pilots.conj().T
    known = np.zeros(array.antennas, complex) if previous is None else previous
    # Over the air, each frame has a new common phase. What is not measured again fades.
    known = 0.7 * known * np.exp(1j * np.angle(np.vdot(heard @ known, observations)))
    change: Values = np.linalg.lstsq(heard, observations - heard @ known, rcond=0.3)[0]
    return known + change
