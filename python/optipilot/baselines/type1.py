# SPDX-License-Identifier: GPL-3.0-or-later
"""NR's Type I single-panel codebook, at rank 1 in mode 1 (TS 38.214, 5.2.2.2.1)."""

import numpy as np

from .._types import ComplexArray
from .panel import Panel, bits_for

_QPSK = np.array([1, 1j, -1, -1j])


class Type1:
    """w = [v; φ·v]/√2: one beam v for the band, and a QPSK phase φ for each of the `subbands`."""

    beams = delays = coefficients = 1

    def __init__(self, panel: Panel, subbands: int = 1) -> None:
        self.panel, self.subbands = panel, subbands
        self.bits = sum(map(bits_for, panel.beam_grid)) + 2 * subbands * (panel.polarizations - 1)

    def quantize(self, channels: ComplexArray) -> tuple[ComplexArray, int]:
        """Unit-norm precoders (N, subbands) and their bits, for channels (subbands, N, samples)."""
        gains = self.panel.beam_gains(channels)
        power = np.sum(abs(gains) ** 2, axis=(0, 1, 3))
        if self.panel.polarizations == 1:
            return np.tile(self.panel.beams[:, power.argmax(), None], self.subbands), self.bits
        cross = np.sum(gains[:, 0].conj() * gains[:, 1], axis=-1)
        coherent = 2 * (cross[..., None] * _QPSK.conj()).real  # (subbands, beams, phases)
        beam = (power + coherent.max(axis=2).sum(axis=0)).argmax()
        phases = np.array([np.ones(self.subbands), _QPSK[coherent[:, beam].argmax(axis=1)]])
        precoders = np.kron(phases, self.panel.beams[:, beam, None]) / np.sqrt(2)
        return np.asarray(precoders, complex), self.bits
