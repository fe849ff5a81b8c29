# SPDX-License-Identifier: GPL-3.0-or-later
"""What all baselines share: their settings, and the checks on what they are given."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._methods import longest_pilots
from .._native import Array, Band
from .._types import ComplexArray

Indices = NDArray[np.int64]

# The least noise variance that an estimator assumes, over the power received. It keeps the
# matrices regular when there is no noise.
NOISE_FLOOR = 1e-9


class Baseline:
    """Holds the settings. Inside a baseline, one carrier is a band of one subcarrier."""

    # Keywords for the constructor, of which a study takes the best at each point.
    variants: ClassVar[tuple[dict[str, Any], ...]] = ({},)

    def __init__(
        self, array: Array, symbols: int, noise_variance: float, band: Band | None = None
    ) -> None:
        if not isinstance(array, Array):
            raise TypeError(f"array is {array!r}; expected a ULA, a UPA or an Array")
        if not (band is None or isinstance(band, Band)):
            raise TypeError(f"band is {band!r}; expected a Band, or None for one carrier")
        self.array, self.antennas, self.band = array, array.antennas, band
        self.symbols = _checks.count("symbols", symbols)
        self.noise_variance = _checks.variance(noise_variance)
        self.shape = (self.antennas, band.subcarriers) if band else (self.antennas,)
        self.occupied = self.subcarriers_of(band.occupied if band else 1)
        self.most_pilots = max(longest_pilots(self.antennas, self.symbols, band), self.symbols)
        self.has_report, self.waited = False, 0

    def is_due(self, period: int) -> bool:
        """Whether this frame has pilots. Until the first report, every frame has."""
        self.waited = (self.waited + 1) % period if self.has_report else 0
        return self.waited == 0

    def subcarriers_of(self, count: int) -> Indices:
        """The subcarrier of each of that many pilots."""
        if self.band is None:
            return np.zeros(count, np.int64)
        return self.band.pilot_elements(count) % self.band.subcarriers

    def no_pilots(self) -> ComplexArray:
        return np.zeros((self.antennas, 0), complex)

    def on_subcarriers(self, values: ComplexArray) -> ComplexArray:
        """A prediction from one column for all subcarriers, or one for each that is occupied."""
        channel = np.zeros(self.shape, complex)
        channel.reshape(self.antennas, -1)[:, self.occupied] = values
        return channel

    def accept_report(
        self, pilots: ArrayLike, observations: ArrayLike
    ) -> tuple[ComplexArray, ComplexArray]:
        """Checks a report and returns it as arrays. The first one ends the start-up."""
        sent = _checks.matrix("pilots", pilots, self.antennas)
        heard = _checks.complexes("observations", observations)
        if heard.shape != sent.shape[1:]:
            raise ValueError(
                f"observations has shape {heard.shape}; expected ({sent.shape[1]},), "
                "one for each pilot"
            )
        self.has_report = True
        return sent, heard

    def checked_truth(self, truth: ArrayLike) -> ComplexArray:
        channels = np.asarray(truth, complex)
        if channels.shape[1:] != self.shape or not len(channels):
            expected = ", ".join(map(str, self.shape))
            raise ValueError(f"truth has shape {channels.shape}; expected (frames, {expected})")
        if not np.isfinite(channels).all():
            raise ValueError("truth holds nan or inf; expected finite channels")
        return channels
