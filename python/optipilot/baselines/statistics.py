# SPDX-License-Identifier: GPL-3.0-or-later
"""A drop's second-order statistics: all that the LMMSE oracle is told."""

import numpy as np

from .._types import ComplexArray, RealArray

# Each step of an autoregression leaves at least this share unexplained, so that it stays stable.
_LEAST_INNOVATION = 1e-8


def eigenmodes(
    channels: ComplexArray, weakest: float, most: int
) -> tuple[ComplexArray, ComplexArray]:
    """The covariance's eigenvectors, of shape (K, N, modes), and their gains in each frame.

    `channels` has shape (frames, N, K). Each eigenvector has a mean energy of 1 on a subcarrier.
    There are at `most` that many, and all but the first have a power above `weakest`.
    """
    frames, antennas, subcarriers = channels.shape
    rows = channels.reshape(frames, -1) / np.sqrt(subcarriers)
    wide = frames < rows.shape[1]  # the smaller Gram matrix has the same eigenvalues
    powers, vectors = np.linalg.eigh(rows.conj() @ rows.T if wide else rows.T @ rows.conj())
    count = int(np.clip(np.sum(powers / frames > weakest), 1, most))
    vectors = vectors[:, ::-1][:, :count]
    if wide:
        vectors = np.linalg.qr(rows.T @ vectors)[0]
    modes = vectors.reshape(antennas, subcarriers, count).transpose(1, 0, 2)
    return modes * np.sqrt(subcarriers), rows @ vectors.conj()


def autoregression(gains: ComplexArray, order: int) -> tuple[ComplexArray, RealArray, ComplexArray]:
    """Burg's fit of g[k] = Σᵢ taps[i]·g[k − 1 − i] + w[k] to each column of `gains`.

    Returns the taps, the variance of w, and the covariance of (g[k], …, g[k − order + 1]).
    """
    modes = gains.shape[1]
    variance = np.mean(abs(gains) ** 2, axis=0)
    taps, correlation = np.zeros((0, modes), complex), variance[None].astype(complex)
    forward = backward = gains
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        energy = np.sum(abs(forward) ** 2 + abs(backward) ** 2, axis=0)
        reflection = 2 * np.sum(forward * backward.conj(), axis=0) / np.where(energy, energy, 1)
        reflection *= 1 - _LEAST_INNOVATION
        forward, backward = forward - reflection * backward, backward - reflection.conj() * forward
        following = reflection * variance + np.sum(taps * correlation[:0:-1], axis=0)
        correlation = np.vstack([correlation, following])
        taps = np.vstack([taps - reflection * taps[::-1].conj(), reflection])
        variance = variance * (1 - abs(reflection) ** 2)
    blocks = [
        [np.diag(correlation[j - i] if j >= i else correlation[i - j].conj()) for j in range(order)]
        for i in range(order)
    ]
    return taps, variance, np.block(blocks)
