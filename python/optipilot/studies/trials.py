# SPDX-License-Identifier: GPL-3.0-or-later
"""One simulated estimate and its bound: the step that the figures and sweeps repeat."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from .. import _native as native
from .. import theory
from .._own import Entry, Own
from .._types import ComplexArray, RealArray

_METHODS = {"least-squares": "least-squares", "angle-constrained": "gains-only"}


def energy(values: ComplexArray) -> float:
    return float(np.vdot(values, values).real)


def unit_noise(rng: np.random.Generator, size: int) -> ComplexArray:
    return rng.normal(scale=np.sqrt(0.5), size=2 * size).view(complex)


def fold(azimuths: RealArray) -> RealArray:
    folded: RealArray = np.arcsin(np.sin(azimuths))
    return folded


def strategy_crb(
    array: native.Array,
    strategy: str,
    pilots: ComplexArray,
    azimuths: RealArray,
    gains: ComplexArray,
    elevations: RealArray | None = None,
) -> float:
    """CRB/σ² of the model that this strategy's estimator fits."""
    if strategy == "least-squares":
        return float(
            native.estimate_channel(
                array, pilots, np.zeros(pilots.shape[1]), None, strategy, 1.0
            ).predicted_error
        )
    if strategy == "angle-constrained":
        steering = array.steering(azimuths, elevations)
        return theory.crb(np.hstack([steering, 1j * steering]), pilots)
    return float(native.crb(array, pilots, azimuths, gains, elevations=elevations))


@contextmanager
def _named(own: Own) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{own.name}: {error}") from error


@dataclass
class Trial:
    """A channel, and pilots of total power 1 designed from a prior that may be wrong."""

    array: native.ULA
    azimuths: RealArray
    gains: ComplexArray
    prior: RealArray
    strategy: str
    knows_gains: bool = False
    own: Entry | None = None  # its functions replace the strategy's pilots, its estimator, or both
    symbol_noise: float = 1.0  # the variance that a method's class is told, for symbols of energy 1

    def __post_init__(self) -> None:
        self.azimuths, self.prior = fold(self.azimuths), fold(self.prior)
        self.channel: ComplexArray = self.array.steering(self.azimuths) @ self.gains
        self.pilots: ComplexArray = native.design_pilots(
            self.array, self.prior, self.strategy, gains=self.gains if self.knows_gains else None
        )
        parts = dict.fromkeys((self.own.strategy, self.own.estimator) if self.own else ())
        self._methods = {
            each: each.instance(self.array, self.pilots.shape[1], self.symbol_noise, None)
            for each in parts
            if isinstance(each, Own) and each.is_class
        }
        if self.own and isinstance(self.own.strategy, Own):
            self.pilots = self._own_pilots(self.own.strategy)

    def _own_pilots(self, function: Own) -> ComplexArray:
        """It may take as many symbols as the strategy. Its estimate has the prior's azimuths."""
        antennas, symbols = self.pilots.shape
        guess = self.array.steering(self.prior).sum(axis=1) / np.sqrt(len(self.prior))
        known = native.estimate_channel(
            self.array, np.eye(antennas), guess, self.prior, "gains-only"
        )
        with _named(function):
            method = self._methods.get(function)
            pilots = method.pilots(0) if method else function.bound(self.array)(known, symbols)
        if len(pilots) != antennas or pilots.shape[1] > symbols or not pilots.any():
            raise ValueError(
                f"{function.name}: its pilots have shape {pilots.shape} and energy "
                f"{energy(pilots):g}; expected ({antennas}, 1 to {symbols}), and not all zeros"
            )
        return pilots / math.sqrt(energy(pilots))

    def crb(self) -> float:
        """CRB/σ²."""
        return strategy_crb(self.array, self.strategy, self.pilots, self.azimuths, self.gains)

    def bias(self) -> float:
        """The squared error that this strategy keeps at any SNR."""
        if self.strategy != "angle-constrained":
            return 0.0
        return theory.angle_constrained_bias(self.channel, self.array.steering(self.prior))

    def error(self, rng: np.random.Generator, noise_variance: float, doubt: float = 0.0) -> float:
        """‖ĥ − h‖² for one draw of the noise. The search covers a prior `doubt` radians off."""
        noise = np.sqrt(noise_variance) * unit_noise(rng, self.pilots.shape[1])
        heard = self.pilots.conj().T @ self.channel + noise
        if function := self.own and self.own.estimator:
            with _named(function):
                if method := self._methods.get(function):
                    scale = math.sqrt(self.pilots.shape[1])
                    method.update(0, scale * self.pilots, scale * heard)
                    found = method.predict(0)
                else:
                    found = function.bound(self.array)(self.pilots.copy(), heard, None)
            return energy(found.ravel() - self.channel)
        estimate = native.estimate_channel(
            self.array,
            self.pilots,
            heard,
            self.prior,
            _METHODS.get(self.strategy, "newton"),
            search_beamwidths=max(1.0, 1.25 * doubt / self.array.beamwidth),
        )
        return energy(estimate.channel - self.channel)
