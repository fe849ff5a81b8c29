# SPDX-License-Identifier: GPL-3.0-or-later
"""Bounds and optimal pilots for any differentiable channel model, in NumPy and SciPy.

After L. Le Magoarou and S. Paquelet, "Channel estimation: unified view of optimal performance and
pilot sequences" (arXiv 2002.04481). A model is h(θ) with N_p real parameters; `jacobian` is its
complex ∂h/∂θ of shape (N_d, N_p), and observations are y = Mᴴh + n.
"""

from .bounds import (
    Identifiability,
    angle_constrained_bias,
    crb,
    fisher_matrix,
    identifiability,
    is_identifiable,
    min_crb,
    min_crb_bounds,
    min_observations,
    optimal_observation_matrix,
)
from .models import AngleConstrainedModel, LeastSquaresModel, PhysicalModel, ULAModel
from .numerical import FunctionModel
from .nyusim import Paths, nyusim_paths
from .space import Decomposition, decompose, variation_space
from .structured import (
    StructuredDesign,
    optimal_structured_pilots,
    structured_crb,
    structured_observation_matrix,
)

__all__ = [
    "AngleConstrainedModel",
    "Decomposition",
    "FunctionModel",
    "Identifiability",
    "LeastSquaresModel",
    "Paths",
    "PhysicalModel",
    "StructuredDesign",
    "angle_constrained_bias",
    "crb",
    "decompose",
    "fisher_matrix",
    "identifiability",
    "is_identifiable",
    "min_crb",
    "min_crb_bounds",
    "min_observations",
    "nyusim_paths",
    "optimal_observation_matrix",
    "optimal_structured_pilots",
    "structured_crb",
    "structured_observation_matrix",
    "ULAModel",
    "variation_space",
]
