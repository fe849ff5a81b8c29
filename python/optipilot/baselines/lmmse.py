# SPDX-License-Identifier: GPL-3.0-or-later
"""The linear minimum mean square error (LMMSE) estimator, given the channel's statistics."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._native import Array, Band
from .._types import ComplexArray, RealArray
from .base import NOISE_FLOOR, Baseline
from .statistics import autoregression, eigenmodes

_MOST_MODES = 64  # bounds the time of an update
_WEAKEST_MODE = 0.01  # of the noise variance, over all pilots of a frame: too weak to estimate
_STATES = 48  # a few modes get a longer autoregression, up to about this many states in all
_ORDERS = 2, 4  # the least and the most frames in the autoregression


class LMMSE(Baseline):
    """Knows the drop's covariance, and the correlation over time of each of its eigenvectors.

    It sounds those that it knows least, and follows their gains with a Kalman filter. It sends a
    `share` of the pilots that it may.
    """

    oracle = True
    variants = ({}, {"share": 0.25})

    def __init__(
        self,
        array: Array,
        symbols: int,
        noise_variance: float,
        band: Band | None = None,
        *,
        truth: ArrayLike,
        share: float = 1.0,
    ) -> None:
        super().__init__(array, symbols, noise_variance, band)
        self.count = int(np.ceil(_checks.real("share", share, 1e-6, 1) * self.symbols))
        channels = self.checked_truth(truth)
        channels = channels.reshape(len(channels), self.antennas, -1)[:, :, self.occupied]
        power = float(np.mean(abs(channels) ** 2)) * self.antennas
        noise = max(self.noise_variance, NOISE_FLOOR * power, 1e-200)
        modes, gains = eigenmodes(channels, _WEAKEST_MODE * noise / self.count, _MOST_MODES)
        self.modes = np.zeros((band.subcarriers if band else 1, *modes.shape[1:]), complex)
        self.modes[self.occupied] = modes  # (subcarriers, antennas, modes)
        self.rank = modes.shape[2]
        left_out = power - float(np.sum(abs(gains) ** 2)) / len(gains)
        self.noise = noise + max(left_out, 0) / self.antennas

        # The state has the modes' gains in the newest frame, then in the one before, and so on.
        order = min(int(np.clip(_STATES // self.rank, *_ORDERS)), max(len(gains) - 1, 1))
        self.taps, self.process_noise, self.covariance = autoregression(gains, order)
        self.state = np.zeros(order * self.rank, complex)
        self.frame: int | None = None
        turns = np.outer(np.arange(self.count), np.arange(self.count)) / self.count
        self.spreading = np.exp(2j * np.pi * turns)
        self.pilot_modes = self.modes[self.subcarriers_of(self.count)] if band else self.modes

    def pilots(self, frame: int) -> ComplexArray:
        errors = self.covariance.diagonal()[: self.rank].real + self.process_noise
        worst = np.argsort(-errors)[: self.count]
        powers = water_filling(
            self.noise / np.maximum(errors[worst], 1e-30 * self.noise), self.count
        )
        # Orthogonal sequences spread each eigenbeam over all symbols.
        weights = np.zeros((self.count, self.rank), complex)
        weights[:, worst] = self.spreading[:, : len(worst)] * np.sqrt(powers)
        if self.band:
            pilots = (self.pilot_modes @ weights[:, :, None])[:, :, 0].T
        else:
            pilots = self.modes[0] @ weights.T
        size = np.linalg.norm(pilots)
        return np.asarray(pilots * (np.sqrt(self.count) / size)) if size else self.no_pilots()

    def update(self, frame: int, pilots: ArrayLike, observations: ArrayLike) -> None:
        pilots, y = self.accept_report(pilots, observations)
        if self.frame is not None and frame < self.frame:
            return  # a newer report has overtaken it
        now = np.arange(self.rank)
        for _ in range(0 if self.frame is None else frame - self.frame):
            self.state = self._advance(self.state)
            self.covariance = self._advance(self._advance(self.covariance).conj().T)
            self.covariance[now, now] += self.process_noise
        self.frame = frame

        if self.band:
            rows = (pilots.T.conj()[:, None] @ self.modes[self.subcarriers_of(len(y))])[:, 0]
        else:
            rows = pilots.T.conj() @ self.modes[0]
        if len(y) > self.rank:  # the other dimensions hold only noise
            basis, rows = np.linalg.qr(rows)
            y = basis.conj().T @ y
        cross = rows @ self.covariance[: self.rank]
        innovation = cross[:, : self.rank] @ rows.conj().T + self.noise * np.eye(len(y))
        gain = np.linalg.solve(innovation, cross).conj().T
        self.state = self.state + gain @ (y - rows @ self.state[: self.rank])
        covariance = self.covariance - gain @ cross
        self.covariance = (covariance + covariance.conj().T) / 2

    def predict(self, frame: int) -> ComplexArray:
        state = self.state
        for _ in range(0 if self.frame is None else frame - self.frame):
            state = self._advance(state)
        channel = self.modes.reshape(-1, self.rank) @ state[: self.rank]
        return np.asarray(channel.reshape(-1, self.antennas).T.reshape(self.shape))

    def _advance(self, states: ComplexArray) -> ComplexArray:
        """The transition matrix times a state, or times each column."""
        past = states.reshape(*self.taps.shape, -1)
        newest = (self.taps[:, :, None] * past).sum(axis=0, keepdims=True)
        return np.asarray(np.concatenate([newest, past[:-1]])).reshape(states.shape)


def water_filling(floors: RealArray, total: float) -> RealArray:
    """max(level − floors, 0), with the level at which that sums to `total`. The floors ascend."""
    floors = floors - floors[0]
    levels = (total + np.cumsum(floors)) / np.arange(1, len(floors) + 1)
    return np.asarray(np.maximum(levels.min() - floors, 0))
