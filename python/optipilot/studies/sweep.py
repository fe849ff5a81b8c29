# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo at one point of a sweep. The result depends on the point alone."""

from typing import NamedTuple

import numpy as np

from .. import _native as native
from .. import _own
from .trials import Trial, energy

_SECTOR = np.radians(60)


class Point(NamedTuple):
    strategy: str
    antennas: int
    paths: int
    angle_error_deg: float
    snr_db: float
    trials: int
    seed: int


class Outcome(NamedTuple):
    nmse_db: float
    nmse_low_db: float
    nmse_high_db: float
    median_crb_db: float
    mean_pilots: float


def simulate(point: Point) -> Outcome:
    """Paths of equal power and uniform phase, uniform within ±60°. The interval is for 95%."""
    # Points that differ only in SNR, strategy or angle error share their channels, so that the
    # differences between them are not sampling noise.
    channels, noise = map(np.random.default_rng, np.random.SeedSequence(point.seed).spawn(2))
    array, doubt = native.ULA(point.antennas), np.radians(point.angle_error_deg)
    noise_variance = 10 ** (-point.snr_db / 10)
    rows = np.empty((point.trials, 4))
    for row in rows:
        azimuths, turns, offsets = channels.uniform(-1, 1, (3, point.paths))
        gains = np.exp(1j * np.pi * turns) / np.sqrt(point.paths)
        azimuths = _SECTOR * azimuths
        own = _own.entry(point.strategy, either=True)  # anew, so that no trial knows of another
        strategy = own.strategy if isinstance(own.strategy, str) else "robust"
        prior = azimuths + doubt * offsets
        trial = Trial(array, azimuths, gains, prior, strategy, own=own, symbol_noise=noise_variance)
        length = trial.pilots.shape[1]
        variance = noise_variance / length  # for equal power in each symbol
        error = trial.error(noise, variance, doubt)
        row[:] = error, energy(trial.channel), variance * trial.crb(), length
    errors, energies, bounds, lengths = np.transpose(rows)

    # The delta method, for the logarithm of a ratio of two means.
    spread = np.std(errors / errors.mean() - energies / energies.mean(), ddof=1)
    margin_db = 1.96 * 10 / np.log(10) * spread / np.sqrt(point.trials)
    nmse_db = 10 * np.log10(errors.sum() / energies.sum())
    crb_db = 10 * np.log10(np.median(bounds) / energies.mean())
    values = nmse_db, nmse_db - margin_db, nmse_db + margin_db, crb_db, lengths.mean()
    return Outcome(*(round(float(value), 6) for value in values))
