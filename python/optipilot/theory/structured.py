# SPDX-License-Identifier: GPL-3.0-or-later
"""Several receive antennas or subcarriers, where M must have the form I ⊗ X ⊗ F.

`shape` is (receive antennas, transmit antennas, subcarriers), and h is such an array, flattened.
X has shape (transmit antennas, T). F keeps the `pilot_subcarriers`: all of them by default.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.optimize
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._types import ComplexArray, RealArray
from .bounds import judge, min_crb
from .space import stack, variation_space

Shape = tuple[int, int, int]


@dataclass(frozen=True)
class StructuredDesign:
    """The best X found, its CRB, and Theorem 3's bound for an M of any form and the same power."""

    pilots: ComplexArray
    crb: float
    min_crb: float
    excess_db: float


def _selection(shape: Shape, pilot_subcarriers: ArrayLike | None) -> NDArray[np.int64]:
    if len(shape) != 3:
        raise ValueError(f"shape is {shape!r}; expected (receive, transmit, subcarriers)")
    subcarriers = [_checks.count(f"shape[{i}]", size) for i, size in enumerate(shape)][2]
    if pilot_subcarriers is None:
        return np.arange(subcarriers)
    chosen = _checks.reals("pilot_subcarriers", pilot_subcarriers).ravel()
    if len(np.intersect1d(chosen, np.arange(subcarriers))) != len(chosen):
        raise ValueError(
            f"pilot_subcarriers is {pilot_subcarriers!r}; "
            f"expected distinct indices from 0 to {subcarriers - 1}"
        )
    return chosen.astype(np.int64)


def _slices(
    jacobian: ArrayLike, shape: Shape, pilot_subcarriers: ArrayLike | None
) -> tuple[int, ComplexArray]:
    """N_p, and U as (transmit antenna, pair of receive antenna and pilot subcarrier, direction)."""
    chosen = _selection(shape, pilot_subcarriers)
    G = _checks.matrix("jacobian", jacobian, math.prod(shape))
    space = variation_space(G)
    if space.size == 0:
        raise ValueError("jacobian is all zeros; there is nothing to observe")
    kept = space.reshape(*shape, -1)[:, :, chosen]
    return G.shape[1], kept.swapaxes(0, 1).reshape(shape[1], -1, space.shape[1])


def _seen(slices: ComplexArray, X: ComplexArray) -> ComplexArray:
    """MᴴU, up to the order of its rows."""
    return np.tensordot(X.conj().T, slices, 1).reshape(-1, slices.shape[2])


def _power(slices: ComplexArray, X: ComplexArray) -> float:
    return int(slices.shape[1]) * float(np.linalg.norm(X)) ** 2


def structured_observation_matrix(
    pilots: ArrayLike, shape: Shape, pilot_subcarriers: ArrayLike | None = None
) -> ComplexArray:
    """M = I ⊗ X ⊗ F."""
    chosen = _selection(shape, pilot_subcarriers)
    X = _checks.matrix("pilots", pilots, shape[1])
    return np.kron(np.kron(np.eye(shape[0]), X), np.eye(shape[2])[:, chosen]).astype(complex)


def structured_crb(
    jacobian: ArrayLike,
    pilots: ArrayLike,
    shape: Shape,
    pilot_subcarriers: ArrayLike | None = None,
    noise_variance: float = 1.0,
) -> float:
    """`crb` for M = I ⊗ X ⊗ F, without building M."""
    variance = _checks.variance(noise_variance)
    parameters, slices = _slices(jacobian, shape, pilot_subcarriers)
    X = _checks.matrix("pilots", pilots, shape[1])
    verdict, bound = judge(parameters, _seen(slices, X), _power(slices, X))
    return variance * bound if verdict else math.inf


def _minimise(slices: ComplexArray, start: ComplexArray) -> ComplexArray:
    """Descend on log(CRB · power), which does not depend on the scale of X."""

    def cost(packed: RealArray) -> tuple[float, RealArray]:
        X = packed.view(complex).reshape(start.shape)
        seen = _seen(slices, X)
        inverse = np.linalg.inv(stack(seen).T @ stack(seen))
        trace, energy = float(np.trace(inverse)), float(packed @ packed)
        pull = (seen @ inverse @ inverse).reshape(X.shape[1], -1)
        gradient = 2 * (X / energy - slices.reshape(len(X), -1) @ pull.conj().T / trace)
        return math.log(trace * energy), gradient.ravel().view(float)

    found = scipy.optimize.minimize(
        cost,
        start.ravel().view(float),
        jac=True,
        method="L-BFGS-B",
        options={"ftol": 1e-14, "gtol": 1e-9, "maxiter": 2000},
    )
    best: ComplexArray = found.x.view(complex).reshape(start.shape)
    return best


def optimal_structured_pilots(
    jacobian: ArrayLike,
    shape: Shape,
    pilot_subcarriers: ArrayLike | None = None,
    power: float = 1.0,
    noise_variance: float = 1.0,
    length: int | None = None,
) -> StructuredDesign:
    """The X that minimises the CRB with ‖I ⊗ X ⊗ F‖²_F = power, on the space the Jacobian spans.

    The CRB is convex in XXᴴ, so the minimum is global, and X has as many columns as it needs.
    Held to at most `length` columns, the problem is no longer convex and the minimum may be local.
    """
    floor = min_crb(jacobian, power)
    variance = _checks.variance(noise_variance)
    _, slices = _slices(jacobian, shape, pilot_subcarriers)

    def bound(X: ComplexArray) -> float:
        verdict, value = judge(slices.shape[2], _seen(slices, X), _power(slices, X))
        if not verdict:
            cure = "more pilot subcarriers" if X is beams else f"a length above {length}"
            raise ValueError(f"{verdict}; it takes {cure}")
        return value

    # Only beams that the variation space reaches are worth sending.
    beams = scipy.linalg.orth(slices.reshape(shape[1], -1), 1e-10)
    bound(beams)
    reduced = np.tensordot(beams.conj().T, slices, 1)
    directions, amplitudes, _ = np.linalg.svd(
        _minimise(reduced, np.eye(len(reduced), dtype=complex))
    )
    X = (directions * amplitudes)[:, amplitudes > 1e-4 * amplitudes[0]]
    if length is not None and _checks.count("length", length) < X.shape[1]:
        # Mixed rather than cut, so that the start still sees every direction.
        start = X @ np.random.default_rng(0).normal(size=(X.shape[1], 2 * length)).view(complex)
        bound(beams @ start)
        X = _minimise(reduced, start)
    X = beams @ X
    X *= math.sqrt(power / _power(slices, X))
    reached = bound(X)
    return StructuredDesign(
        X, variance * reached, variance * floor, 10 * math.log10(reached / floor)
    )
