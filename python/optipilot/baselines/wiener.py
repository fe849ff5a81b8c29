# SPDX-License-Identifier: GPL-3.0-or-later
"""A filter over time for each bin of a spectrum, which learns its statistics from the input."""

import numpy as np

from .._types import ComplexArray, RealArray
from .base import NOISE_FLOOR

_MEMORY = 32  # inputs over which the statistics are averaged
_ODDS_OF_NOISE = 150  # bins with only noise for each with signal: channels are sparse
_LEAST_POWER = 0.001  # of a bin, over the noise's: it lets a new path in
# The filters that compete: the correlation from one input to the next, and whether it follows
# each bin's Doppler shift.
_CORRELATIONS = np.array([0.1, 0.8, 0.97, 0.998, 0.7, 0.9, 0.97, 0.995])[:, None]
_TURNING = np.array([0, 0, 0, 0, 1, 1, 1, 1], bool)[:, None]


class BinFilter:
    """A scalar Kalman filter for each bin. With no correlation over time, it is a Wiener filter.

    Several correlations run side by side, and the likeliest gives the output. There are
    `oversampling` times as many bins as independent values.
    """

    def __init__(self, bins: int, oversampling: float, noise_variance: float) -> None:
        self.oversampling, self.noise_variance = oversampling, noise_variance
        self.power = np.zeros(bins)  # with the noise
        self.signal = np.zeros(bins)  # without
        self.lagged, self.previous = np.zeros((2, bins), complex)
        self.states = np.zeros((len(_CORRELATIONS), bins), complex)
        self.errors = np.ones(self.states.shape)  # their variances, over the signal's power
        self.likelihoods = np.zeros(len(_CORRELATIONS))  # mean logarithms
        self.count = self.frame = 0
        self.interval = 1.0  # mean frames from one input to the next

    def noise_in(self, frame: int, values: ComplexArray) -> ComplexArray:
        """The part of `values` that is estimated to be noise. Their common phase is arbitrary."""
        from scipy.special import i0e, i1e

        self.count += 1
        rate = 1 / min(self.count, _MEMORY)
        elapsed, self.frame = max(frame - self.frame, 1), frame
        self.interval += (elapsed - self.interval) / min(max(self.count - 1, 1), _MEMORY)
        steps = elapsed / self.interval
        self.power += rate * (abs(values) ** 2 - self.power)
        noise = max(self.noise_variance, NOISE_FLOOR * self.power.mean(), 1e-300)
        self.signal = noise * _signal_power(self.power / noise, 1 / rate)

        correlations = _CORRELATIONS**steps
        turns = np.where(_TURNING, np.exp(1j * steps * np.angle(self.lagged)), 1)
        expected = correlations * turns * self.states
        prior = 1 - correlations**2 * (1 - self.errors)
        precisions = 1 / (prior * self.signal + noise)

        # Given the values, their common phase has a von Mises distribution. Turning the states by
        # its mean phasor, and not by its mode, keeps the filters from locking on to noise.
        match = (expected.conj() * precisions) @ values / self.oversampling
        concentration, phases = 2 * abs(match), np.exp(1j * np.angle(match))
        certainty = (i1e(concentration) / i0e(concentration))[:, None]
        kept, energy = noise * precisions, abs(expected) ** 2
        self.states = kept * certainty * phases[:, None] * expected + (1 - kept) * values
        doubt = kept**2 * (1 - certainty**2) * energy / self.signal
        self.errors = np.minimum(prior * kept + doubt, 1)

        fit = np.log(precisions) - precisions * (abs(values) ** 2 + energy)
        fit = fit.sum(axis=1) / self.oversampling + concentration + np.log(i0e(concentration))
        self.likelihoods += rate * (fit - self.likelihoods)
        best = self.likelihoods.argmax()
        self.lagged += rate * (values * (phases[best] * self.previous).conj() - self.lagged)
        self.previous = values
        return np.asarray(values - self.states[best])


def _signal_power(power: RealArray, count: float) -> RealArray:
    """From the mean power of `count` inputs, both over the noise's.

    It is the excess over the noise, times the probability that the bin has any signal.
    """
    excess = np.maximum(power - 1, 0)
    log_likelihood_ratio = count * (excess - np.log1p(excess))
    probability = 1 / (1 + _ODDS_OF_NOISE * np.exp(-log_likelihood_ratio))
    return np.asarray(np.maximum(excess * probability, _LEAST_POWER))
