# SPDX-License-Identifier: GPL-3.0-or-later
"""From the drops' outcomes to a point's figures, with 95% intervals over the drops."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..._types import RealArray
from ...results.tally import has_mostly_failed
from .plan import Outcome

FIGURES = ("spectral_efficiency", "beamforming_loss_db", "in_use_nmse_db")

_DB = 10 / math.log(10)
_TINY = 1e-30  # keeps an exact result finite in dB


class _Estimate(NamedTuple):
    """To first order, the value's error is the mean of the drops' `deviations`."""

    value: float
    deviations: RealArray

    def keys(self, name: str) -> dict[str, Any]:
        count = len(self.deviations)
        spread = self.deviations.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan
        margin = float(stdtrit(count - 1, 0.975) * spread)
        return {name: self.value, f"{name}_interval": [self.value - margin, self.value + margin]}


def _ratio_db(above: RealArray, below: RealArray) -> _Estimate:
    x, y = max(above.mean(), _TINY), max(below.mean(), _TINY)
    return _Estimate(_DB * math.log(x / y), _DB * (above / x - below / y))


def _estimates(outcomes: Sequence[Outcome]) -> list[_Estimate]:
    """In the order of FIGURES."""
    rates, errors, energies = np.array([each[:3] for each in outcomes]).T
    if has_mostly_failed(failed_share(outcomes), 1):
        return [_Estimate(math.nan, rates * math.nan)] * len(FIGURES)
    loss = _ratio_db(energies, np.maximum(energies - errors, 0))
    return [_Estimate(float(rates.mean()), rates), loss, _ratio_db(errors, energies)]


def failed_share(outcomes: Sequence[Outcome]) -> float:
    return float(np.mean([each.failed_share for each in outcomes]))


def summarise(outcomes: Sequence[Outcome], reference: Sequence[Outcome]) -> dict[str, Any]:
    """Each difference is against the `reference` method, paired on the same drops."""
    figures: dict[str, Any] = {}
    for name, own, other in zip(FIGURES, _estimates(outcomes), _estimates(reference), strict=True):
        difference = _Estimate(own.value - other.value, own.deviations - other.deviations)
        stem, _, _ = name.partition("_db")
        figures |= own.keys(name) | difference.keys(name.replace(stem, f"{stem}_difference"))
    share = failed_share(outcomes)
    for name in "mean_pilots", "feedback_bits_per_frame":
        mean = float(np.mean([getattr(each, name) for each in outcomes]))
        figures[name] = math.nan if has_mostly_failed(share, 1) else mean
    cause = next((each.failure for each in outcomes if each.failure), "")
    return figures | {"failed_share": share, "failure": cause}
