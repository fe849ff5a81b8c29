# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures of the form Σx / Σy over a run's frames, with their confidence intervals."""

import math
from typing import Any, NamedTuple, TypeGuard

CONFIDENCE = "95%"

_NORMAL = 1.96  # standard deviations
_LEAST_STEPS = 8
_LARGEST = 1e60  # so that squares stay finite


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    def db(self) -> "Interval":
        """Noise can leave a measured power at or below zero: NaN as a value, −inf as a limit."""
        value, low, high = (decibels(each) for each in self)
        return Interval(value if self.value > 0 else math.nan, low, high)


UNKNOWN = Interval(math.nan, math.nan, math.nan)


def is_number(value: Any) -> TypeGuard[float]:
    return isinstance(value, (int, float)) and abs(value) < _LARGEST


def decibels(power: float) -> float:
    return -math.inf if power <= 0 else 10 * math.log10(power)


def student(freedom: float) -> float:
    """The quantile's series in 1/freedom, within 1% from 3 on."""
    return _NORMAL + 2.372 / freedom + 2.823 / freedom**2 + 2.556 / freedom**3


class Ratio:
    """Its interval says how well this run was measured, and nothing of other channels.

    The noise is new in each frame and the channel moves slowly, so the steps from one frame to the
    next measure the noise. What they hold of true change only widens the interval.
    """

    def __init__(self) -> None:
        self.count = self._steps = 0
        self.x = self.y = self._xx = self._xy = self._yy = 0.0
        self._last: dict[int, tuple[float, float]] = {}

    def add(self, x: float, y: float, user: int = 0) -> None:
        self.count, self.x, self.y = self.count + 1, self.x + x, self.y + y
        if last := self._last.get(user):
            dx, dy = x - last[0], y - last[1]
            self._steps += 1
            self._xx, self._xy, self._yy = (
                self._xx + dx * dx,
                self._xy + dx * dy,
                self._yy + dy * dy,
            )
        self._last[user] = x, y

    def interval(self) -> Interval:
        if self.y <= 0:
            return UNKNOWN
        value = self.x / self.y
        if self._steps < _LEAST_STEPS:
            return Interval(value, math.nan, math.nan)
        variance = (self._xx - value * (2 * self._xy - value * self._yy)) / (2 * self._steps)
        # Neighbouring steps share a frame, which leaves two thirds of their freedom.
        margin = student(2 * self._steps / 3) * math.sqrt(max(variance, 0) * self.count) / self.y
        return Interval(value, value - margin, value + margin)

    def share(self) -> Interval:
        """Wilson's interval for x events in y trials. Events that come in bursts widen it."""
        if not 0 <= self.x <= self.y or self.y == 0:
            return UNKNOWN
        value, pull = self.x / self.y, _NORMAL**2 / self.y
        middle = (value + pull / 2) / (1 + pull)
        margin = math.sqrt(value * (1 - value) * pull + pull**2 / 4) / (1 + pull)
        steps = self.interval()
        low, high = min(middle - margin, steps.low, value), max(middle + margin, steps.high)
        return Interval(value, max(low, 0.0), min(high, 1.0))


def quotient(first: Interval, second: Interval) -> Interval:
    """Of two figures that were measured independently. Their margins in dB add as powers."""
    if not (first.value > 0 and second.value > 0):
        return UNKNOWN
    (a, a_low, a_high), (b, b_low, b_high) = first.db(), second.db()
    below, above = math.hypot(a - a_low, b_high - b), math.hypot(a_high - a, b - b_low)
    value = first.value / second.value
    return Interval(value, value * 10 ** (-below / 10), value / (10 ** (-above / 10) or math.nan))
