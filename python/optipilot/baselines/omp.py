# SPDX-License-Identifier: GPL-3.0-or-later
"""Compressed sensing: orthogonal matching pursuit (OMP) on random pilots."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._native import Array, Band
from .._types import ComplexArray
from .base import NOISE_FLOOR, Baseline, Indices
from .beams import beams_of

_ANGLE_OVERSAMPLING = 4  # atoms to a beamwidth on a line; half as many along each axis of a plane
_DELAY_OVERSAMPLING = 2  # atoms to a sample
_MOST_ATOMS = 48  # bounds the time of one pursuit
_QPSK = np.array([1, 1j, -1, -1j])


class OMP(Baseline):
    """Fits a few atoms, each a direction, a polarisation and a delay, to the last reports.

    It sends the pilots of `period` frames at once, and fits to a `window` of that many reports.
    Where a frame has no room for so many, the period is shorter and the window longer.
    """

    variants = (
        {},
        {"period": 1, "window": 2},
        {"period": 4, "window": 1},
        {"period": 16, "window": 2},
    )

    def __init__(
        self,
        array: Array,
        symbols: int,
        noise_variance: float,
        band: Band | None = None,
        *,
        period: int = 8,
        window: int = 2,
    ) -> None:
        super().__init__(array, symbols, noise_variance, band)
        self.period = min(_checks.count("period", period), self.most_pilots // self.symbols)
        window = _checks.count("window", window) * period // self.period
        self.reports: deque[tuple[ComplexArray, Indices, ComplexArray]] = deque(maxlen=window)
        beams = beams_of(array, _ANGLE_OVERSAMPLING // min(array.axes, 2))
        self.beams = np.kron(np.eye(array.polarizations), beams).astype(np.complex64)
        self.responses = np.ones((1, 1), np.complex64)
        if band:
            delays = np.arange(_DELAY_OVERSAMPLING * band.cyclic_prefix + 1) / _DELAY_OVERSAMPLING
            self.responses = band.response(delays / band.sample_rate).astype(np.complex64)
        self.random = np.random.default_rng(0)
        self.estimate = np.zeros((self.antennas, len(self.responses)), complex)

    def pilots(self, frame: int) -> ComplexArray:
        if not self.is_due(self.period):
            return self.no_pilots()
        phases = self.random.integers(4, size=(self.antennas, self.period * self.symbols))
        return np.asarray(_QPSK[phases] / np.sqrt(self.antennas))

    def update(self, frame: int, pilots: ArrayLike, observations: ArrayLike) -> None:
        pilots, observations = self.accept_report(pilots, observations)
        subcarriers = self.subcarriers_of(len(observations))
        # Each report has a phase of its own. Turn it to that of the reports before.
        expected = np.sum(pilots.conj() * self.estimate[:, subcarriers], axis=0)
        turned = observations * np.exp(-1j * np.angle(np.vdot(expected, observations)))
        self.reports.append((pilots.conj().T, subcarriers, turned))
        self.estimate = self._pursue(*map(np.concatenate, zip(*self.reports, strict=True)))

    def predict(self, frame: int) -> ComplexArray:
        return self.estimate.reshape(self.shape).copy()

    def _pursue(self, rows: ComplexArray, subcarriers: Indices, y: ComplexArray) -> ComplexArray:
        """The channel h, of shape (N, K), from y[t] = rows[t] · h[:, subcarriers[t]] + noise."""
        size = float(np.linalg.norm(y))
        if size == 0:
            return np.zeros_like(self.estimate)
        sensing = rows.astype(np.complex64)
        angles, delays = sensing @ self.beams, self.responses[subcarriers]
        norms = np.maximum(np.linalg.norm(angles, axis=0), 1e-12)
        unit_beams, unit_angles = (self.beams / norms).T, (angles / norms).T
        # Of n atoms, the best one takes about σ²·ln n from pure noise.
        noise = max(self.noise_variance / size**2, NOISE_FLOOR)
        threshold = noise * np.log(len(norms) * delays.shape[1])

        most = min(_MOST_ATOMS, (len(y) + 1) // 2)
        basis = np.zeros((most, len(y)), np.complex64)  # orthonormal, and spans the chosen atoms
        residual = (y / size).astype(np.complex64)
        chosen: list[tuple[int, int]] = []
        for count in range(most):
            if self.band:
                match = abs(unit_beams @ ((sensing.T * residual.conj()) @ delays))
            else:
                match = abs(unit_angles @ residual.conj())
            angle, delay = divmod(int(match.argmax()), delays.shape[1])
            if chosen and match.max() ** 2 < threshold:
                break
            chosen.append((angle, delay))
            atom = unit_angles[angle] * delays[:, delay]
            atom -= (basis[:count] @ atom.conj()).conj() @ basis[:count]
            basis[count] = atom / max(np.vdot(atom, atom).real ** 0.5, 1e-12)
            residual -= np.vdot(basis[count], residual) * basis[count]

        a, d = np.transpose(chosen)
        atoms = (angles[:, a] * delays[:, d]).astype(complex)
        gram = atoms.conj().T @ atoms + NOISE_FLOOR * np.diag(norms[a] ** 2)
        gains = np.linalg.solve(gram, atoms.conj().T @ y)
        return np.asarray((self.beams[:, a] * gains) @ self.responses[:, d].T)
