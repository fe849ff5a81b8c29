# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's three theorems."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from .. import _checks
from .._types import ComplexArray, RealArray
from .space import decompose, stack, variation_space


@dataclass(frozen=True)
class Identifiability:
    """Theorem 2's verdict, true or false as a whole.

    `failed` is "model" when the variation space has fewer dimensions than there are parameters,
    which no pilots can cure, and "observations" when the pilots miss a direction of that space.
    """

    failed: Literal["model", "observations"] | None
    parameters: int
    dimension: int
    observed_dimension: int

    def __bool__(self) -> bool:
        return self.failed is None

    def __str__(self) -> str:
        if self.failed == "model":
            return (
                f"not identifiable: the model's {self.parameters} parameters move the channel "
                f"in only {self.dimension} real directions"
            )
        if self.failed == "observations":
            return (
                f"not identifiable: the observations see only {self.observed_dimension} of the "
                f"variation space's {self.dimension} real directions"
            )
        return "identifiable"


def judge(parameters: int, seen: ComplexArray, power: float) -> tuple[Identifiability, float]:
    """The verdict and CRB/σ², from `seen` = MᴴU and `power` = ‖M‖²_F."""
    dimension = seen.shape[1]
    strengths = np.linalg.svd(stack(seen), compute_uv=False)
    observed = int(np.sum(strengths > 1e-10 * math.sqrt(power)))
    if dimension < parameters:
        return Identifiability("model", parameters, dimension, observed), math.inf
    if observed < dimension:
        return Identifiability("observations", parameters, dimension, observed), math.inf
    return Identifiability(None, parameters, dimension, observed), float(np.sum(strengths**-2)) / 2


def _model_and_pilots(jacobian: ArrayLike, pilots: ArrayLike) -> tuple[ComplexArray, ComplexArray]:
    G = _checks.matrix("jacobian", jacobian)
    return G, _checks.matrix("observation_matrix", pilots, len(G))


def _examine(jacobian: ArrayLike, pilots: ArrayLike) -> tuple[Identifiability, float]:
    G, M = _model_and_pilots(jacobian, pilots)
    return judge(G.shape[1], M.conj().T @ variation_space(G), float(np.linalg.norm(M)) ** 2)


def fisher_matrix(
    jacobian: ArrayLike, observation_matrix: ArrayLike, noise_variance: float = 1.0
) -> RealArray:
    """(2/σ²) · Re(GᴴMMᴴG), of shape (N_p, N_p)."""
    G, M = _model_and_pilots(jacobian, observation_matrix)
    seen = stack(M.conj().T @ G)
    return 2 / _checks.positive("noise_variance", noise_variance) * seen.T @ seen


def crb(jacobian: ArrayLike, observation_matrix: ArrayLike, noise_variance: float = 1.0) -> float:
    """Lowest E‖ĥ − h‖² of any unbiased estimator; inf where not identifiable.

    (σ²/2) · Tr[Re(UᴴMMᴴU)⁻¹], with U a basis of the variation space (Theorem 1).
    """
    variance = _checks.variance(noise_variance)
    verdict, bound = _examine(jacobian, observation_matrix)
    return variance * bound if verdict else math.inf


def identifiability(jacobian: ArrayLike, observation_matrix: ArrayLike) -> Identifiability:
    """Whether the CRB is finite and, if not, which condition of Theorem 2 fails."""
    return _examine(jacobian, observation_matrix)[0]


def is_identifiable(jacobian: ArrayLike, observation_matrix: ArrayLike) -> bool:
    """Whether the CRB is finite (Theorem 2)."""
    return bool(identifiability(jacobian, observation_matrix))


def min_observations(jacobian: ArrayLike) -> int:
    """The fewest complex observations that see the whole variation space: ⌈N_p/2⌉ at full rank."""
    return (int(variation_space(jacobian).shape[1]) + 1) // 2


def min_crb(jacobian: ArrayLike, power: float = 1.0, noise_variance: float = 1.0) -> float:
    """The lowest CRB over all M with ‖M‖²_F = power, on the space that the Jacobian spans.

    (2σ²/P) · (Σₖ (1 + cₖ)^−½ + ε/2)², with ε = 1 for an odd dimension (Theorem 3).
    """
    scale = _checks.variance(noise_variance) / _checks.positive("power", power)
    basis, couplings = decompose(jacobian)
    return float(2 * scale * (np.sum((1 + couplings) ** -0.5) + basis.shape[1] % 2 / 2) ** 2)


def min_crb_bounds(
    parameters: int, power: float = 1.0, noise_variance: float = 1.0
) -> tuple[float, float]:
    """σ²N_p²/4P and σ²N_p²/2P: `min_crb` of a complex-closed space, and of a purely real one."""
    scale = _checks.variance(noise_variance) / _checks.positive("power", power)
    upper = scale * _checks.count("parameters", parameters) ** 2 / 2
    return upper / 2, upper


def optimal_observation_matrix(jacobian: ArrayLike, power: float = 1.0) -> ComplexArray:
    """The M that attains `min_crb`, with `min_observations` columns (Algorithm 1).

    A Jacobian that lacks rank gets the design for the space that it does span.
    """
    _checks.positive("power", power)
    basis, couplings = decompose(jacobian)
    if basis.size == 0:
        raise ValueError("jacobian is all zeros; there is nothing to observe")
    paired = 2 * len(couplings)
    planes = (basis[:, 0:paired:2] + 1j * basis[:, 1:paired:2]) / (1 + couplings) ** 0.75
    M: ComplexArray = np.hstack([planes, basis[:, paired:]])
    return M * (math.sqrt(power) / float(np.linalg.norm(M)))


def angle_constrained_bias(channel: ArrayLike, steering: ArrayLike) -> float:
    """‖h − Ph‖², with P the projection onto the steering vectors of the assumed azimuths.

    No estimate that keeps those azimuths has a lower squared error, at any SNR.
    """
    h = _checks.complexes("channel", channel).ravel()
    span = scipy.linalg.orth(_checks.matrix("steering", steering, len(h)))
    return float(np.linalg.norm(h - span @ (span.conj().T @ h))) ** 2
