# SPDX-License-Identifier: GPL-3.0-or-later
"""Perfect channel knowledge, at no cost."""

from numpy.typing import ArrayLike

from .. import _checks
from .._native import Array, Band
from .._types import ComplexArray
from .base import Baseline


class Perfect(Baseline):
    """Sends no pilots, takes no feedback, and predicts the truth."""

    oracle = True

    def __init__(
        self,
        array: Array,
        symbols: int,
        noise_variance: float,
        band: Band | None = None,
        *,
        truth: ArrayLike,
    ) -> None:
        super().__init__(array, symbols, noise_variance, band)
        self.truth = self.checked_truth(truth)

    def pilots(self, frame: int) -> ComplexArray:
        return self.no_pilots()

    def update(self, frame: int, pilots: ArrayLike, observations: ArrayLike) -> None:
        pass

    def predict(self, frame: int) -> ComplexArray:
        channel: ComplexArray = self.truth[
            _checks.whole_number("frame", frame, 0, len(self.truth) - 1)
        ]
        return channel.copy()
