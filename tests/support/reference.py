# SPDX-License-Identifier: GPL-3.0-or-later
"""Independent NumPy statements of the conventions, for tests to compare against."""

import numpy as np


def positions(antennas, spacing=0.5):
    return 2 * np.pi * spacing * (np.arange(antennas) - (antennas - 1) / 2)


def steering(azimuths, antennas=64, spacing=0.5):
    return np.exp(1j * np.outer(positions(antennas, spacing), np.sin(azimuths))) / antennas**0.5


def jacobian(azimuths, gains, antennas=64, spacing=0.5):
    """Of h = Σ β·e(u), by Re β, Im β and u = sin φ."""
    e = steering(azimuths, antennas, spacing)
    return np.hstack([e, 1j * e, 1j * positions(antennas, spacing)[:, None] * e * gains])


def fisher_crb(G, M, noise_variance=1.0):
    """Straight from the Slepian-Bangs formula."""
    seen = M.conj().T @ G
    fisher = 2 / noise_variance * (seen.conj().T @ seen).real
    return np.trace(np.linalg.solve(fisher, (G.conj().T @ G).real))


def theorem_3(G, power=1.0):
    q = np.linalg.qr(np.vstack([G.real, G.imag]))[0]
    u = q[: len(G)] + 1j * q[len(G) :]
    c = np.linalg.svd((u.conj().T @ u).imag, compute_uv=False)[: G.shape[1] // 2 * 2 : 2]
    return 2 / power * (np.sum((1 + c) ** -0.5) + G.shape[1] % 2 / 2) ** 2


def noise(rng, shape, variance=1.0):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) * np.sqrt(variance / 2)


def phases(rng, count):
    return np.exp(2j * np.pi * rng.random(count))


def separated_azimuths(rng, paths, gap=4 / 64, limit_deg=60):
    """Uniform within ±limit, at least `gap` apart in sin φ."""
    while True:
        azimuths = np.radians(rng.uniform(-limit_deg, limit_deg, paths))
        if np.all(np.diff(np.sort(np.sin(azimuths))) >= gap):
            return azimuths


def energy(x):
    return np.vdot(x, x).real


def db(ratio):
    return 10 * np.log10(ratio)


def scaled_error_db(estimate, channel):
    """NMSE after the complex scale that fits best."""
    match = abs(np.vdot(estimate, channel)) ** 2 / (energy(estimate) * energy(channel))
    return db(max(1 - match, 1e-12))
