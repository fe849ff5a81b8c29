# SPDX-License-Identifier: GPL-3.0-or-later
"""Beam management: a sweep of DFT beams, and refinement near the best one."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._native import Array, Band
from .._types import ComplexArray, RealArray
from .base import Baseline, Indices
from .beams import beams_of, grid_of

_OVERSAMPLING = 4  # as in NR's codebooks
_NEIGHBOURS = 4  # beams around the best that are refined, for each axis of the array
_RIVALS = 3  # the next strongest beams, which are measured again
_FADING = 0.3  # how much a beam's power is taken to vary over a band, as a share of its mean
_CONFIDENCE = 1.5  # standard errors taken off a beam's mean power, so that noise does not win


class BeamSweep(Baseline):
    """Serves the beam with the highest filtered power, and reads no phases.

    Half of the pilots sweep, and half refine. Powers are averaged over about `memory` frames.
    With two polarisations, each beam comes with four QPSK phases between them.
    """

    variants = ({}, {"memory": 2.0}, {"memory": 32.0})

    def __init__(
        self,
        array: Array,
        symbols: int,
        noise_variance: float,
        band: Band | None = None,
        *,
        memory: float = 8.0,
    ) -> None:
        super().__init__(array, symbols, noise_variance, band)
        self.memory = _checks.positive("memory", memory)
        self.beams = beams_of(array, _OVERSAMPLING)
        self.adjoint = self.beams.conj().T.astype(np.complex64)
        dual = array.polarizations == 2
        self.phases = np.array([[1, 1, 1, 1], [1, 1j, -1, -1j]]) / 2**0.5 if dual else np.eye(1)
        # Codeword i is beam i // count with phase i % count.
        self.count = self.phases.shape[1]
        self.codebook = np.einsum("pc,nb->pnbc", self.phases, self.beams).reshape(self.antennas, -1)
        # Off a grid, beams that are a beamwidth apart leave gaps as deep as the sidelobes.
        coarse = beams_of(array, 1 if grid_of(array) else 2).astype(np.complex64)
        nearest = abs(self.adjoint @ coarse).argmax(axis=0)
        self.sweep = (self.count * nearest[:, None] + np.arange(0, self.count, 2)).ravel()
        self.random = np.random.default_rng(0)
        self.power, self.weight = np.zeros((2, self.codebook.shape[1]))
        self.calls = self.swept = self.newest = 0
        self.candidates = np.zeros(0, np.int64)
        self.serving: list[int] = []
        self.near: dict[int, Indices] = {}
        self.estimate = np.zeros((self.antennas, 1), complex)

    def pilots(self, frame: int) -> ComplexArray:
        self.calls += 1
        count, sweeping = self.symbols, (self.symbols + self.calls % 2) // 2
        if not self.has_report:
            count = sweeping = min(max(len(self.sweep), count), self.most_pilots)
        refining = count - sweeping
        chosen = self.sweep[(self.swept + np.arange(count)) % len(self.sweep)]
        self.swept += sweeping
        if len(self.candidates):
            least_measured = self.candidates[self.weight[self.candidates].argsort(kind="stable")]
            chosen[sweeping:] = least_measured[np.arange(refining) % len(least_measured)]
            if refining > 1:
                chosen[-1] = self.serving[0]
        if self.band:  # so that a beam's power is averaged over the subcarriers
            self.random.shuffle(chosen)
        return np.asarray(self.codebook[:, chosen], complex)

    def update(self, frame: int, pilots: ArrayLike, observations: ArrayLike) -> None:
        pilots, observations = self.accept_report(pilots, observations)
        sent = self._codewords(pilots)
        self.weight *= np.exp(-max(frame - self.newest, 0) / self.memory)
        self.newest = max(frame, self.newest)
        excess = abs(observations) ** 2 - self.noise_variance - self.power[sent]
        np.add.at(self.weight, sent, 1.0)
        np.add.at(self.power, sent, excess / self.weight[sent])

        variance: RealArray = self.noise_variance * (self.noise_variance + 2 * abs(self.power))
        if self.band:
            variance += (_FADING * self.power) ** 2
        score = self.power - _CONFIDENCE * np.sqrt(variance / np.maximum(self.weight, 0.5))
        rivals = np.argsort(-self.power * np.minimum(self.weight, 1))[: 1 + _RIVALS]
        # Only a beam that has just been measured can take over.
        contenders = np.append(sent, np.array(self.serving, int))
        best = int(contenders[score[contenders].argmax()])
        self.serving = [best]
        self.candidates = np.array(list({*self._near(best).tolist(), *rivals.tolist()}))
        size = np.sqrt(max(self.power[best], self.noise_variance))
        self.estimate = size * self.codebook[:, best, None]

    def predict(self, frame: int) -> ComplexArray:
        return self.on_subcarriers(self.estimate)

    def _codewords(self, pilots: ComplexArray) -> Indices:
        """Which codeword each pilot is. They may be another user's choice."""
        halves = pilots.reshape(self.array.polarizations, len(self.beams), -1)
        beam = abs(self.adjoint @ halves[0].astype(np.complex64)).argmax(axis=0)
        turn = np.angle(np.sum(halves[0].conj() * halves[-1], axis=0))
        return np.asarray(self.count * beam + np.rint(turn * 2 / np.pi).astype(int) % self.count)

    def _near(self, codeword: int) -> Indices:
        """The codeword, the nearest beams with its phase, and its beam with the other phases."""
        if codeword not in self.near:
            beam, phase = divmod(codeword, self.count)
            order = np.argsort(-abs(self.adjoint @ self.beams[:, beam]))
            beams = order[: 1 + _NEIGHBOURS * self.array.axes]
            self.near[codeword] = np.r_[
                self.count * beams + phase, self.count * beam + np.arange(self.count)
            ]
        return self.near[codeword]
