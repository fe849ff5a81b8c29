# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM's classical scheme: every antenna sounded on a comb, and interpolated."""

import numpy as np

from .._native import Band
from ..files.walks import WidebandChannels

_MARGIN = 1  # samples of delay on each side of the cyclic prefix


def comb(band: Band) -> list[int]:
    """Even subcarriers from edge to edge, just dense enough for the delays to be resolved."""
    count = min(band.cyclic_prefix + 2 * _MARGIN + 1, band.subcarriers)
    return [round(tone) for tone in np.linspace(0, band.subcarriers - 1, count)]


def classical_nmse_db(channels: WidebandChannels, snr_db: float, seed: int) -> float:
    """Least squares from N orthogonal pilots of energy 1 on each tone of the comb.

    The interpolator is the Wiener filter for delays spread evenly over the cyclic prefix.
    """
    band, rng = channels.band, np.random.default_rng(seed)
    tones, variance = comb(band), 10 ** (-snr_db / 10)
    lags = np.subtract.outer(np.arange(band.subcarriers), tones) / band.subcarriers
    width = band.cyclic_prefix + 2 * _MARGIN
    correlation = np.sinc(lags * width) * np.exp(-1j * np.pi * lags * band.cyclic_prefix)
    loaded = correlation[tones] + (channels.antennas * variance + 1e-9) * np.eye(len(tones))
    interpolator = correlation @ np.linalg.inv(loaded)
    error = energy = 0.0
    for frame in range(channels.frames):
        channel = channels.at(frame)
        # Orthonormal pilots pass the noise on as it is.
        noise = rng.normal(0, np.sqrt(variance / 2), (len(tones), 2 * channels.antennas))
        miss = interpolator @ (channel[tones] + noise.view(complex)) - channel
        error += float(np.linalg.norm(miss)) ** 2
        energy += float(np.linalg.norm(channel)) ** 2
    return float(10 * np.log10(error / energy))


def usual_budget(antennas: int, band: Band) -> int:
    """The resource elements that a tracker gets by default: an eighth of this scheme's."""
    return min(max(antennas * len(comb(band)) // 8, 16), 4096)
