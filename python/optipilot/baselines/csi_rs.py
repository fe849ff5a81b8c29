# SPDX-License-Identifier: GPL-3.0-or-later
"""NR's reference signal for channel state information (CSI-RS), and the user's estimator."""

import numpy as np

from .._native import Band
from .._types import ComplexArray, RealArray
from .base import Indices
from .beams import dft_beams
from .panel import Panel
from .wiener import BinFilter

_OVERSAMPLING = 2  # of the bins in angle and in delay, so that a path between two loses little
_EARLIEST = 1.5  # delay bins before 0 that are kept, for the main lobe of the first path
_RIDGE = 1e-3  # the interpolation's allowance for errors, over the channel's power


def csi_rs(ports: int, subcarriers: Indices) -> ComplexArray:
    """Pilots on these subcarriers, which sound each port equally often.

    Over a band the ports take turns along the frequency axis. On one subcarrier they share all
    symbols by orthogonal codes, so that each antenna sends at a constant power.
    """
    if not subcarriers.any():
        return np.tile(dft_beams((1, ports), 1), len(subcarriers) // ports)
    ranks = np.argsort(np.argsort(subcarriers, kind="stable"))
    return np.eye(ports, dtype=complex)[:, ranks % ports]


class Estimator:
    """Filters CSI-RS over antennas, frequency and time, with statistics that it learns.

    Each port is sounded on `samples` subcarriers. The estimate is for the `wanted` subcarriers.
    """

    def __init__(
        self, panel: Panel, noise_variance: float, band: Band | None, samples: int, wanted: Indices
    ) -> None:
        self.panel, self.samples = panel, samples
        self.beams = dft_beams(panel.grid, _OVERSAMPLING)
        self.adjoint = self.beams.conj().T
        self.responses, self.possible = np.ones((1, 1), complex), np.ones(1, bool)
        if band:
            bins = np.arange(_OVERSAMPLING * samples) / _OVERSAMPLING - min(
                _EARLIEST, samples // 2 / 2
            )
            self.responses = band.response(bins / (band.occupied * band.spacing_hz))
            latest = band.cyclic_prefix * band.occupied / band.subcarriers + _EARLIEST
            self.possible = bins <= min(latest, samples - 1)
        self.wanted = self.responses[wanted]
        self.shape = panel.polarizations, self.beams.shape[1], self.responses.shape[1]
        count = int(np.prod(self.shape))
        independent = panel.ports * (samples if band else 1)
        self.filter = BinFilter(count, count / independent, noise_variance)

    def estimate(
        self, frame: int, pilots: ComplexArray, subcarriers: Indices, observations: ComplexArray
    ) -> ComplexArray:
        """The channel, of shape (N, wanted), up to a common phase."""
        ports = self.panel.ports
        if len(observations) != ports * self.samples:
            raise ValueError(
                f"the report has {len(observations)} pilots; "
                f"expected this method's CSI-RS, which has {ports * self.samples}"
            )
        if len(self.responses) == 1:
            taps = (pilots @ observations)[:, None] / np.sqrt(self.samples)
            return np.asarray(self._denoised(frame, taps) / np.sqrt(self.samples))

        port = abs(pilots).argmax(axis=0)
        if np.any(np.bincount(port, minlength=ports) != self.samples):
            raise ValueError("the report's pilots are not CSI-RS, which sounds one port at a time")
        order = np.argsort(port, kind="stable").reshape(ports, self.samples)
        heard = (observations * pilots[port, np.arange(len(port))])[order][:, :, None]
        responses = self.responses[subcarriers[order]]  # (ports, samples, delays)
        adjoint = responses.conj().transpose(0, 2, 1)
        taps = (adjoint @ heard)[:, :, 0] / np.sqrt(self.samples)
        noise = (taps - self._denoised(frame, taps))[:, :, None]
        heard = heard - responses @ noise / (_OVERSAMPLING * np.sqrt(self.samples))

        # Wiener interpolation between each port's subcarriers, by the learnt delay profile.
        profile = self._delay_profile()
        gram = (responses * profile) @ adjoint + _RIDGE * np.eye(self.samples)
        taps = profile * (adjoint @ np.linalg.solve(gram, heard))[:, :, 0]
        return np.asarray(taps @ self.wanted.T)

    def _denoised(self, frame: int, taps: ComplexArray) -> ComplexArray:
        """Taps of shape (N, delays), filtered in the bins of angle and delay."""
        bins = self.adjoint @ taps.reshape(self.panel.polarizations, self.panel.places, -1)
        noise = self.beams @ self.filter.noise_in(frame, bins.ravel()).reshape(self.shape)
        return np.asarray(taps - noise.reshape(taps.shape) * self.panel.places / self.shape[1])

    def _delay_profile(self) -> RealArray:
        profile = self.filter.signal.reshape(self.shape).sum(axis=(0, 1)) * self.possible
        return np.asarray(profile / profile.sum())
