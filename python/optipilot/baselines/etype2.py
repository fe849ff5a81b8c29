# SPDX-License-Identifier: GPL-3.0-or-later
"""NR's enhanced Type II codebook of Release 16, at rank 1 (TS 38.214, 5.2.2.2.5)."""

from math import ceil, comb, inf

import numpy as np

from .. import _checks
from .._types import ComplexArray, RealArray
from .base import Indices
from .panel import Panel, bits_for

# Table 5.2.2.2.5-1: L, p and β of each parameter combination.
COMBINATIONS = {
    1: (2, 1 / 4, 1 / 4),
    2: (2, 1 / 4, 1 / 2),
    3: (4, 1 / 4, 1 / 4),
    4: (4, 1 / 4, 1 / 2),
    5: (4, 1 / 4, 3 / 4),
    6: (4, 1 / 2, 1 / 2),
    7: (6, 1 / 4, 1 / 2),
    8: (6, 1 / 4, 3 / 4),
}
_REFERENCES = 2 ** (-np.arange(15) / 4)  # table 5.2.2.2.5-2: steps of 1.5 dB
_AMPLITUDES = np.append(2 ** (-np.arange(8) / 2), 0)  # table 5.2.2.2.5-3, or not reported
_PHASES = 16
_MOST_FREE_SUBBANDS = 19  # with more, the delay vectors come from a window of 2M
_PASSES = 4  # of choosing the coefficients, and turning each subband's phase to suit them


def allowed(panel: Panel, combination: int, per_cqi_subband: int) -> bool:
    """Whether the standard lets these ports use the combination."""
    beams = COMBINATIONS[combination][0]
    if beams == 6:
        return panel.ports >= 32 and per_cqi_subband == 1
    return 2 * beams <= panel.ports


class EnhancedType2:
    """A few quantised coefficients on L orthogonal beams and M delay vectors.

    There are N3 `subbands`, of which R = `per_cqi_subband` make one subband of the CQI. An array of
    one polarisation gets 2L beams, and so as many coefficients as one of two. A user may report
    fewer coefficients than the combination has, and does so to keep within `most_bits`.
    """

    def __init__(
        self,
        panel: Panel,
        combination: int,
        subbands: int = 1,
        per_cqi_subband: int = 1,
        most_bits: float = inf,
    ) -> None:
        beams, p, beta = COMBINATIONS[_checks.whole_number("combination", combination, 1, 8)]
        if not allowed(panel, combination, per_cqi_subband):
            raise ValueError(
                f"combination {combination} is not defined for {panel.ports} ports "
                f"and R = {per_cqi_subband}; choose a lower one"
            )
        self.panel, self.combination, self.subbands = panel, combination, subbands
        self.beams = 2 * beams // panel.polarizations
        self.delays = ceil(p * subbands / per_cqi_subband)
        self.coefficients = ceil(2 * beams * self.delays * beta)
        while self.coefficients > 1 and self.bits_with(self.coefficients) > most_bits:
            self.coefficients -= 1
        self.bits = self.bits_with(self.coefficients)
        self._dft = np.fft.fft(np.eye(subbands), norm="ortho")

    def bits_with(self, coefficients: int) -> int:
        """The size of a report with that many coefficients (TS 38.212, table 6.3.2.1.2-1A)."""
        panel, m = self.panel, self.delays
        if self.subbands > _MOST_FREE_SUBBANDS:
            delays = bits_for(2 * m) + bits_for(comb(2 * m - 1, m - 1))
        else:
            delays = bits_for(comb(self.subbands - 1, m - 1))
        beams = bits_for(len(panel.bases)) + bits_for(comb(panel.places, self.beams))
        bitmap = panel.polarizations * self.beams * m
        strongest, reference = bits_for(coefficients), 4 * (panel.polarizations - 1)
        return beams + delays + bitmap + strongest + reference + (3 + 4) * (coefficients - 1)

    def quantize(self, channels: ComplexArray) -> tuple[ComplexArray, int]:
        """Unit-norm precoders (N, subbands) and their bits, for channels (subbands, N, samples)."""
        gains = self.panel.beam_gains(channels)
        beams = self._strongest_beams(np.sum(abs(gains) ** 2, axis=(0, 1, 3)))
        gains = gains[:, :, beams].reshape(self.subbands, -1, channels.shape[2])
        if self.subbands == 1 == channels.shape[2]:
            weights = coefficients = self._quantized(self._largest(gains[0]))
        else:
            coefficients = self._quantized(self._over_delays(gains))
            weights = coefficients @ self._dft.conj()
        weights = weights / np.maximum(np.linalg.norm(weights, axis=0), 1e-12)
        precoders = self.panel.beams[:, beams] @ weights.reshape(-1, self.beams, self.subbands)
        bits = self.bits_with(int(np.count_nonzero(coefficients)))
        return precoders.reshape(-1, self.subbands), bits

    def _strongest_beams(self, power: RealArray) -> Indices:
        bases = self.panel.bases
        basis = bases[np.sort(power[bases])[:, -self.beams :].sum(axis=1).argmax()]
        return np.asarray(basis[power[basis].argsort()[-self.beams :]])

    def _over_delays(self, gains: ComplexArray) -> ComplexArray:
        """Sparse coefficients (2L, N3) for each subband's strongest eigenvector."""
        vectors, sizes, _ = np.linalg.svd(gains, full_matrices=False)
        target = (vectors[:, :, 0] * sizes[:, :1]).T
        # A subband's phase is free. Start with those that put the strongest beam at delay 0.
        turns = target[np.sum(abs(target) ** 2, axis=1).argmax()]
        target = vectors[:, :, 0].T
        for _ in range(_PASSES):
            spectrum = (target * np.exp(-1j * np.angle(turns))) @ self._dft
            coefficients = self._largest(spectrum * self._strongest_delays(abs(spectrum) ** 2))
            turns = np.sum((coefficients @ self._dft.conj()).conj() * target, axis=0)
        return coefficients

    def _strongest_delays(self, power: RealArray) -> RealArray:
        """1 for each of the M delay vectors, and 0 for the rest."""
        windows = np.arange(self.subbands)[None]
        if self.subbands > _MOST_FREE_SUBBANDS:
            windows = (windows.T + np.arange(2 * self.delays)) % self.subbands
        total = power.sum(axis=0)
        window = windows[np.sort(total[windows])[:, -self.delays :].sum(axis=1).argmax()]
        return (
            np.isin(np.arange(self.subbands), window[total[window].argsort()[-self.delays :]]) * 1.0
        )

    def _largest(self, values: ComplexArray) -> ComplexArray:
        kept = values.copy()
        kept.flat[abs(values).argsort(axis=None)[: -self.coefficients]] = 0
        return kept

    def _quantized(self, values: ComplexArray) -> ComplexArray:
        """The nearest amplitudes and phases, relative to the strongest coefficient."""
        if not values.any():
            return np.eye(1, values.size, dtype=complex).reshape(values.shape)
        relative = (values / values.flat[abs(values).argmax()]).reshape(
            self.panel.polarizations, -1
        )
        references = _nearest(abs(relative).max(axis=1, keepdims=True), _REFERENCES)
        amplitudes = references * _nearest(abs(relative) / references, _AMPLITUDES)
        turns = np.rint(np.angle(relative) * _PHASES / (2 * np.pi)) / _PHASES
        return np.asarray(amplitudes * np.exp(2j * np.pi * turns)).reshape(values.shape)


def _nearest(values: RealArray, levels: RealArray) -> RealArray:
    return np.asarray(levels[abs(values[..., None] - levels).argmin(axis=-1)])
