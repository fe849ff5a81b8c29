# SPDX-License-Identifier: GPL-3.0-or-later
"""Any function h(θ) as a model, by numerical differentiation."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._types import ComplexArray, RealArray

# Not round numbers, so that no step lands on a whole period of a round frequency.
_STEPS = 0.0837 / 4.3 ** np.arange(28)
_EPSILON = float(np.finfo(float).eps)


class FunctionModel:
    """Wraps `function`, which maps a real vector θ to a complex channel of any shape.

    Each parameter finds its own step, so radians and nanoseconds can share one θ.
    """

    def __init__(self, function: Callable[[RealArray], ArrayLike]) -> None:
        if not callable(function):
            raise ValueError(f"function is {function!r}; expected something to call with theta")
        self._function = function

    def channel(self, theta: ArrayLike) -> ComplexArray:
        return _checks.complexes("h(theta)", self._function(_checks.reals("theta", theta))).ravel()

    def jacobian(self, theta: ArrayLike) -> ComplexArray:
        point = _checks.reals("theta", theta)
        size = float(np.linalg.norm(self.channel(point)))
        with np.errstate(all="ignore"):
            return np.column_stack([self._derivative(point, i, size) for i in range(point.size)])

    def _difference(self, point: RealArray, index: int, step: float) -> ComplexArray:
        """The five-point formula, whose error falls as step⁴."""

        def at(steps: int) -> ComplexArray:
            moved = point.copy()
            moved.flat[index] += steps * step
            try:
                return np.asarray(self._function(moved), dtype=complex).ravel()
            except (ValueError, ArithmeticError):  # outside its domain: a shorter step will do
                return np.array([math.nan], dtype=complex)

        return np.asarray((8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * step), dtype=complex)

    def _derivative(self, point: RealArray, index: int, size: float) -> ComplexArray:
        """Shrinks the step, and keeps the estimate that best agrees with the one before it."""
        steps = _STEPS * max(abs(float(point.flat[index])), 1.0)
        best = previous = self._difference(point, index, steps[0])
        least_change = math.inf
        flat = np.linalg.norm(previous) <= 100 * _EPSILON * size / steps[0]
        for step in steps[1:]:
            estimate = self._difference(point, index, step)
            norm, rounding = float(np.linalg.norm(estimate)), _EPSILON * size / step
            flat &= norm <= 100 * rounding
            if norm > 0:
                change = (float(np.linalg.norm(estimate - previous)) + rounding) / norm
                if change < least_change:
                    best, least_change = estimate, change
                elif least_change < 1e-6:
                    break
            previous = estimate
        if flat:
            return np.zeros_like(best)
        if least_change > 1e-3:
            raise ValueError(
                f"h has no steady derivative by theta[{index}] = {point.flat[index]}; "
                "expected a smooth function, computed in double precision"
            )
        return best
