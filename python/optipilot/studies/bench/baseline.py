# SPDX-License-Identifier: GPL-3.0-or-later
"""The robust design and the Newton estimator in NumPy, as the baseline of the benchmarks.

The steps and the stopping rule are those of the core. It leaves out the checks, the predicted
error, and the care for paths that coincide or reach the edge of their window.
"""

from typing import NamedTuple

import numpy as np

from ..._types import ComplexArray, RealArray


class _Fit(NamedTuple):
    sines: RealArray
    gains: ComplexArray
    channel: ComplexArray
    cost: float
    curvature: RealArray
    descent: RealArray


class NumpyLink:
    """For an array at half a wavelength."""

    def __init__(self, antennas: int) -> None:
        self._rates = 1j * np.pi * (np.arange(antennas) - (antennas - 1) / 2)[:, np.newaxis]
        self._beamwidth = 2 / antennas

    def _steering_and_slopes(self, sines: RealArray) -> ComplexArray:
        steering = np.exp(self._rates * sines) / np.sqrt(len(self._rates))
        return np.hstack([steering, self._rates * steering])

    def design(self, azimuths: RealArray, power: float) -> ComplexArray:
        pilots: ComplexArray = np.linalg.qr(self._steering_and_slopes(np.sin(azimuths)))[0]
        pilots[:, : len(azimuths)] *= 2**0.25
        pilots *= np.sqrt(power) / np.linalg.norm(pilots)
        return pilots

    def _fit(self, adjoint: ComplexArray, observations: ComplexArray, sines: RealArray) -> _Fit:
        """Variable projection: the best gains for these angles, and the cost's local shape."""
        n = len(sines)
        columns = self._steering_and_slopes(sines)
        seen = np.column_stack([adjoint @ columns, observations])
        gram = seen.conj().T @ seen
        solved = np.linalg.solve(gram[:n, :n], gram[:n, n:])
        rest: ComplexArray = gram[n:, n:] - gram[n:, :n] @ solved
        gains = solved[:, n]
        weighted = gains.conj()[:, np.newaxis] * rest[:n]
        curvature, descent = (weighted[:, :n] * gains).real, weighted[:, n].real
        return _Fit(sines, gains, columns[:, :n] @ gains, rest[n, n].real, curvature, descent)

    def estimate(
        self, pilots: ComplexArray, observations: ComplexArray, azimuths: RealArray
    ) -> ComplexArray:
        adjoint, prior, width = pilots.conj().T, np.sin(azimuths), self._beamwidth
        now = self._fit(adjoint, observations, prior)
        damping = 1e-4
        for _ in range(30):
            hessian = now.curvature + damping * np.diag(now.curvature.diagonal())
            move = np.linalg.solve(hessian, now.descent)
            if move @ now.descent <= 1e-4 * now.cost:
                break
            sines = now.sines + move.clip(-0.4 * width, 0.4 * width)
            trial = self._fit(adjoint, observations, sines.clip(prior - width, prior + width))
            if trial.cost <= now.cost:
                now, damping = trial, 0.2 * damping
            else:
                damping = max(0.3, 8 * damping)
        return now.channel
