# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM's classical scheme: every antenna sounded on a comb, and interpolated."""

import math

import numpy as np

from .._native import Band
from .._types import ComplexArray, RealArray, Samples
from ..blocks.bands import usual_band_budget
from ..files.walks import WidebandChannels

_MARGIN = 1  # samples of delay on each side of the cyclic prefix
_DELAY_STEP = 0.5  # samples. Whole ones would cost the interpolator 2 dB.


def comb(band: Band) -> list[int]:
    """Even subcarriers from edge to edge, just dense enough for the delays to be resolved."""
    share = band.occupied / band.subcarriers
    count = min(math.ceil(share * (band.cyclic_prefix + 2 * _MARGIN)) + 1, band.occupied)
    occupied = band.pilot_elements(band.occupied)
    return [int(occupied[round(k)]) for k in np.linspace(0, band.occupied - 1, count)]


def wiener_delays(band: Band) -> RealArray:
    """In samples: those that the interpolator allows for, all alike."""
    return np.arange(_DELAY_STEP / 2 - _MARGIN, band.cyclic_prefix + _MARGIN, _DELAY_STEP)


def wiener_filter(responses: Samples | ComplexArray, noise_variance: float) -> Samples:
    """From the tones to the delays' gains, for responses of shape (tones, delays).

    The noise variance is that of a tone, over its mean power.
    """
    tones, delays = responses.shape
    loaded = responses @ responses.conj().T + (delays * noise_variance + 1e-9) * np.eye(tones)
    gains: Samples = responses.conj().T @ np.linalg.inv(loaded)
    return gains


def classical_nmse_db(channels: WidebandChannels, snr_db: float, seed: int) -> float:
    """Least squares from N orthogonal pilots of energy 1 on each tone of the comb.

    The interpolator is the Wiener filter for delays spread evenly over the cyclic prefix. Like
    the tracker's, its error is taken on the band's probes.
    """
    band, rng = channels.band, np.random.default_rng(seed)
    tones, variance = comb(band), 10 ** (-snr_db / 10)
    responses = band.response(wiener_delays(band) / band.sample_rate)
    interpolator = responses[band.probes] @ wiener_filter(
        responses[tones], channels.antennas * variance
    )
    error = energy = 0.0
    for frame in range(channels.frames):
        sounded, channel = np.split(channels.at(frame, tones + band.probes), [len(tones)])
        # Orthonormal pilots pass the noise on as it is.
        noise = rng.normal(0, np.sqrt(variance / 2), (len(tones), 2 * channels.antennas))
        miss = interpolator @ (sounded + noise.view(complex)) - channel
        error += float(np.linalg.norm(miss)) ** 2
        energy += float(np.linalg.norm(channel)) ** 2
    return float(10 * np.log10(error / energy))


def usual_budget(antennas: int, band: Band, users: int = 1) -> int:
    """The resource elements that a tracker gets by default: an eighth of this scheme's, and
    for several users at least what a base station gives them."""
    least = 16 if users == 1 else usual_band_budget(users)
    return min(max(antennas * len(comb(band)) // 8, least), 4096)
