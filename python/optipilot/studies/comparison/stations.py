# SPDX-License-Identifier: GPL-3.0-or-later
"""Any method as the base station of a study's loop, for one user or several."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Protocol

import numpy as np

from ... import _own
from ..._native import quantized
from ..._settings import OFFLINE_PATIENCE_S
from ..._trackers import Tracker
from ..._types import ComplexArray, Samples
from .plan import Point, Scenario

_FLOAT_BITS = 32


class Station(Protocol):
    is_oracle: bool
    failures: list[str]

    def pilots(self, frame: int) -> ComplexArray: ...

    def update(self, user: int, frame: int, pilots: ComplexArray, heard: ComplexArray) -> float:
        """Takes what the user heard, and returns the bits that its report took."""

    def predict(self, user: int, frame: int) -> ComplexArray:
        """Shape (N, 1), or (N, K)."""


def fed_back(heard: ComplexArray, bits: int) -> tuple[ComplexArray, float]:
    """The observations as they reach the station, and the variance that rounding has added."""
    return (heard.copy(), 0.0) if bits == _FLOAT_BITS else quantized(heard, bits)


def _report_bits(heard: ComplexArray, bits: int) -> int:
    """Rounded observations need their scale too, which is a float."""
    return 2 * bits * len(heard) + _FLOAT_BITS * (bits != _FLOAT_BITS)


class _TrackerStation:
    """A strategy, with any functions of the user's."""

    is_oracle = False

    def __init__(self, choice: Any, scenario: Scenario, point: Point, seed: int) -> None:
        self._bits, self._newest = point.feedback_bits, [-1] * point.users
        self._noise, self._antennas = 10 ** (-point.snr_db / 10), scenario.array.antennas
        self._tracker = Tracker(
            scenario.array,
            self._noise,
            choice,
            point.pilot_budget,
            band=scenario.band,
            users=point.users,
            patience_s=OFFLINE_PATIENCE_S,
            seed=seed,
        )
        self._is_own = not (isinstance(choice, str) and choice in _own.BUILT_IN)

    @property
    def failures(self) -> list[str]:
        count = self._tracker.counters()["function_faults"] if self._is_own else 0
        return ["the log gives the cause"] * count

    def pilots(self, frame: int) -> ComplexArray:
        return self._tracker.send()

    def update(self, user: int, frame: int, pilots: ComplexArray, heard: ComplexArray) -> float:
        seen, rounding = fed_back(heard, self._bits)
        self._tracker.update(seen, pilots, None, frame, user, rounding)
        self._newest[user] = frame
        return _report_bits(heard, self._bits)

    def predict(self, user: int, frame: int) -> ComplexArray:
        known = self._tracker.predict(frame - self._newest[user], user)
        return known.channel.reshape(self._antennas, -1)


class _ClassStation:
    """An instance for each user. They all choose pilots, which are sent in turn.

    A call that fails gives no pilots, or no estimate.
    """

    def __init__(
        self,
        copies: Sequence[_own.Own],
        scenario: Scenario,
        point: Point,
        truths: Sequence[Samples],
        variant: Mapping[str, Any],
    ) -> None:
        array, band, kind = scenario.array, scenario.band, copies[0].call
        symbols = point.pilot_budget if band else min(point.pilot_budget, array.antennas)
        self.is_oracle = bool(getattr(kind, "oracle", False))
        self.failures: list[str] = []
        self._bits, self._quantizes = point.feedback_bits, getattr(kind, "quantizes", False)
        self._nothing = np.zeros((array.antennas, 1), complex)
        self._instances = []
        for own, truth in zip(copies, truths, strict=True):
            more = dict(variant)
            if self.is_oracle:
                more["truth"] = truth if band else truth[..., 0]
            if self._quantizes:
                more["feedback_bits"] = 2 * self._bits * symbols
            self._instances.append(
                own.instance(array, symbols, 10 ** (-point.snr_db / 10), band, **more)
            )

    def _call(self, user: int, name: str, otherwise: Any, *arguments: Any) -> Any:
        try:
            return getattr(self._instances[user], name)(*arguments)
        except ValueError as error:
            self.failures.append(f"in {name}(), {error}")
            return otherwise

    def pilots(self, frame: int) -> ComplexArray:
        users = range(len(self._instances))
        chosen = [self._call(user, "pilots", self._nothing[:, :0], frame) for user in users]
        return np.asarray(chosen[frame % len(chosen)])

    def update(self, user: int, frame: int, pilots: ComplexArray, heard: ComplexArray) -> float:
        seen = heard.copy() if self._quantizes else fed_back(heard, self._bits)[0]
        bits = self._call(user, "update", 0, frame, pilots.copy(), seen)
        if not self._quantizes:
            return _report_bits(heard, self._bits)
        if isinstance(bits, Real) and 0 <= float(bits) < math.inf:
            return float(bits)
        self.failures.append(f"in update(), it returned {bits!r:.40}; expected the report's bits")
        return 0

    def predict(self, user: int, frame: int) -> ComplexArray:
        return np.asarray(self._call(user, "predict", self._nothing, frame))


class _Pair:
    """One station's pilots, with another's estimates."""

    def __init__(self, chooser: Station, estimator: Station) -> None:
        self._chooser, self._estimator = chooser, estimator
        self.pilots, self.predict = chooser.pilots, estimator.predict
        self.is_oracle = chooser.is_oracle or estimator.is_oracle

    @property
    def failures(self) -> list[str]:
        return self._chooser.failures + self._estimator.failures

    def update(self, user: int, frame: int, pilots: ComplexArray, heard: ComplexArray) -> float:
        both = self._chooser, self._estimator
        return max(each.update(user, frame, pilots, heard) for each in both)


def variants_of(choice: Any) -> Sequence[Mapping[str, Any]]:
    """The settings of a class, of which a study takes the one that suits each point best."""
    own = _own.entry(choice, either=True).estimator
    return (own and own.is_class and getattr(own.call, "variants", None)) or [{}]


def station_for(
    choice: Any,
    variant: int,
    scenario: Scenario,
    point: Point,
    truths: Sequence[Samples],
    seed: int,
) -> Any:
    entries = [_own.entry(choice, either=True, copies=True) for _ in range(point.users)]
    first = entries[0]

    def is_class(part: Any) -> bool:
        return isinstance(part, _own.Own) and part.is_class

    def of_class(role: str, settings: Mapping[str, Any]) -> Any:
        copies = [getattr(each, role) for each in entries]
        return _ClassStation(copies, scenario, point, truths, settings)

    def of_tracker(strategy: Any, estimator: Any) -> Any:
        parts = [
            each.choice if isinstance(each, _own.Own) else each for each in (strategy, estimator)
        ]
        return _TrackerStation(tuple(parts) if estimator else parts[0], scenario, point, seed)

    if not (is_class(first.strategy) or is_class(first.estimator)):
        return of_tracker(first.strategy, first.estimator)
    if first.estimator and is_class(first.estimator):
        settings = (getattr(first.estimator.call, "variants", None) or [{}])[variant]
        estimator = of_class("estimator", settings)
    else:
        estimator = of_tracker("robust", first.estimator)
    if first.strategy is first.estimator:
        return estimator
    is_own = is_class(first.strategy)
    return _Pair(
        of_class("strategy", {}) if is_own else of_tracker(first.strategy, None), estimator
    )
