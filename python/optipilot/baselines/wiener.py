# SPDX-License-Identifier: GPL-3.0-or-later
"""A filter over time for each bin of a spectrum, which learns its statistics from the input."""

import numpy as np

from .._types import ComplexArray
from .base import NOISE_FLOOR

_MEMORY = 32  # inputs over which the statistics are averaged
_MARGIN = 1.5  # standard errors of a bin's mean power that are put down to noise
_LEAST_POWER = 0.01  # of a bin, over the noise's: it lets a new path in
# The filters that compete: the correlation from one input to the next, and whether it follows
# each bin's Doppler shift.
_CORRELATIONS = np.array([0, 0.9, 0.99, 0.999, 0.7, 0.9, 0.97, 0.99, 0.999])[:, None]
_TURNING = np.array([0, 0, 0, 0, 1, 1, 1, 1, 1], bool)[:, None]


class BinFilter:
    """A scalar Kalman filter for each bin. With no correlation over time, it is a Wiener filter.

    Several correlations run side by side, and the one that has predicted best gives the output.
    """

    def __init__(self, bins: int, noise_variance: float) -> None:
        self.noise_variance = noise_variance
        self.power = np.zeros(bins)  # with the noise
        self.signal = np.zeros(bins)  # without
        self.lagged, self.previous = np.zeros((2, bins), complex)
        self.states = np.zeros((len(_CORRELATIONS), bins), complex)
        self.errors = np.ones(self.states.shape)  # their variances, over the signal's power
        self.misses = np.zeros(len(_CORRELATIONS))
        self.count = self.best = self.frame = 0
        self.interval = 1.0  # mean frames from one input to the next

    def noise_in(self, frame: int, values: ComplexArray) -> ComplexArray:
        """The part of `values` that is estimated to be noise. Their common phase is arbitrary."""
        self.count += 1
        rate = 1 / min(self.count, _MEMORY)
        elapsed, self.frame = max(frame - self.frame, 1), frame
        self.interval += (elapsed - self.interval) / min(max(self.count - 1, 1), _MEMORY)
        steps = elapsed / self.interval
        self.power += rate * (abs(values) ** 2 - self.power)
        noise = max(self.noise_variance, NOISE_FLOOR * self.power.mean(), np.finfo(float).tiny)
        excess = self.power - noise * (1 + _MARGIN * np.sqrt(rate))
        self.signal = np.maximum(excess, _LEAST_POWER * noise)

        correlations = _CORRELATIONS**steps
        turned = self.states * np.where(_TURNING, np.exp(1j * steps * np.angle(self.lagged)), 1)
        phase = np.exp(1j * np.angle(np.vdot(turned[self.best], values)))
        values = values / phase
        expected = correlations * turned
        innovations = values - expected
        prior = 1 - correlations**2 * (1 - self.errors)
        ratio = prior * (self.signal / noise)
        gains = ratio / (ratio + 1)
        self.states, self.errors = expected + gains * innovations, prior * (1 - gains)

        self.misses += rate * (np.sum(abs(innovations) ** 2, axis=1) - self.misses)
        self.best = int(self.misses.argmin())
        self.lagged += rate * (values * self.previous.conj() - self.lagged)
        self.previous = values
        return np.asarray((values - self.states[self.best]) * phase)
