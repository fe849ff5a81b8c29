# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks. Each error names the thing and its value."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._types import ComplexArray, RealArray

_MOST_ENTRIES = 1 << 27


def _finite(name: str, given: ArrayLike, kinds: str, expected: str) -> NDArray[Any]:
    try:
        values = np.asarray(given)
    except ValueError as error:
        raise ValueError(f"{name} is ragged; expected {expected}") from error
    if values.dtype.kind not in kinds:
        raise ValueError(f"{name} holds {values.dtype} values; expected {expected}")
    values = np.atleast_1d(values)
    if values.size > _MOST_ENTRIES:
        raise ValueError(f"{name} has {values.size} entries; the limit is {_MOST_ENTRIES}")
    if values.size == 0:
        raise ValueError(f"{name} is empty; expected {expected}")
    if not np.isfinite(values).all():
        index = tuple(int(i) for i in np.argwhere(~np.isfinite(values))[0])
        raise ValueError(f"{name}{list(index)} is {values[index]}; expected a finite number")
    return values


def reals(name: str, given: ArrayLike) -> RealArray:
    return _finite(name, given, "iuf", "real numbers").astype(float)


def complexes(name: str, given: ArrayLike) -> ComplexArray:
    return _finite(name, given, "iufc", "numbers").astype(complex)


def matrix(name: str, given: ArrayLike, rows: int | None = None) -> ComplexArray:
    """A flat array counts as one column."""
    values = complexes(name, given)
    if values.ndim > 2 or rows not in (None, len(values)):
        raise ValueError(f"{name} has shape {values.shape}; expected ({rows or 'rows'}, columns)")
    return values.reshape(len(values), -1)


def positive(name: str, value: float) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise ValueError(f"{name} is {value!r}; expected a finite number above 0")
    return float(value)


def variance(value: float) -> float:
    return 0.0 if isinstance(value, Real) and value == 0 else positive("noise_variance", value)


def real(name: str, value: float, least: float, most: float) -> float:
    if not (isinstance(value, Real) and least <= float(value) <= most):
        raise ValueError(f"{name} is {value!r}; expected a number from {least:g} to {most:g}")
    return float(value)


def whole_number(name: str, value: int, least: int, most: int) -> int:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        raise ValueError(f"{name} is {value!r}; expected a whole number from {least} to {most}")
    return int(value)


def count(name: str, value: int) -> int:
    return whole_number(name, value, 1, _MOST_ENTRIES)


def radians(name: str, given: ArrayLike) -> RealArray:
    values = reals(name, given)
    if abs(values).max() > 2 * math.pi + 1e-6:
        worst = values.flat[abs(values).argmax()]
        raise ValueError(f"{name} has {worst:g}; expected radians. Is it in degrees?")
    return values
