# SPDX-License-Identifier: GPL-3.0-or-later
"""The variation space: the real span of a Jacobian's columns."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from .. import _checks
from .._types import ComplexArray, RealArray

_RANK_TOLERANCE = 1e-10


def stack(vectors: ComplexArray) -> RealArray:
    """Real vectors whose plain inner product is Re(aᴴb)."""
    return np.vstack([vectors.real, vectors.imag])


def variation_space(jacobian: ArrayLike) -> ComplexArray:
    """A basis U with Re(UᴴU) = I. It has fewer than N_p columns if the Jacobian lacks rank."""
    columns = _checks.matrix("jacobian", jacobian)
    # Parameters come in any unit, so rank is judged on unit columns. One that is only rounding
    # error, such as ∂e/∂φ at 90°, must not be blown up into a direction.
    norms = scipy.linalg.norm(columns, axis=0)
    alive = norms > 1e-13 * norms.max()
    if not alive.any():
        return columns[:, :0]
    basis: RealArray = scipy.linalg.orth(stack(columns[:, alive] / norms[alive]), _RANK_TOLERANCE)
    return basis[: len(columns)] + 1j * basis[len(columns) :]


class Decomposition(NamedTuple):
    """Lemma 1: `basis` is (v₁, w₁, v₂, w₂, …), and a last unpaired vector if the dimension is odd.

    vₖᴴwₖ = −j·cₖ for the `couplings` 1 ≥ c₁ ≥ c₂ ≥ … ≥ 0. All other inner products vanish.
    """

    basis: ComplexArray
    couplings: RealArray


def decompose(jacobian: ArrayLike) -> Decomposition:
    """Split the variation space into planes that are orthogonal over the complex numbers."""
    space = variation_space(jacobian)
    size = space.shape[1]
    if size < 2:
        return Decomposition(space, np.zeros(0))
    skew = (space.conj().T @ space).imag
    # The identity moves no eigenvector, and gives the iteration a scale to converge against.
    form, rotation = scipy.linalg.schur(skew + np.eye(size))

    # Uncoupled directions come as 1×1 blocks anywhere in the form, and pair up in any way.
    pairs = [(k, k + 1) for k in range(size - 1) if form[k + 1, k] != 0]
    singles = sorted(set(range(size)).difference(*pairs))
    pairs += zip(singles[::2], singles[1::2], strict=False)

    coupling = rotation.T @ skew @ rotation
    pairs = [(v, w) if coupling[w, v] >= 0 else (w, v) for v, w in pairs]
    pairs.sort(key=lambda pair: coupling[pair])
    order = [index for pair in pairs for index in pair] + singles[len(singles) // 2 * 2 :]
    couplings = np.clip([coupling[w, v] for v, w in pairs], 0.0, 1.0)
    return Decomposition(space @ rotation[:, order], couplings)
