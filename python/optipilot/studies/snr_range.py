# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR that a method needs for a spectral efficiency or for a beamforming loss."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

SNRS_DB = (-5, 0, 5, 10, 15, 20, 30)
#: The losses at which the range is stated: a small one, and half the power.
STATED_LOSSES_DB = (1.0, 3.0)
#: And the spectral efficiencies, in bit/s/Hz: from a cell's edge to its middle.
STATED_EFFICIENCIES = (0.5, 1.0, 2.0, 4.0)
LEAST_LOSS_DB = 1e-3  # keeps a logarithm finite


class Crossing(NamedTuple):
    """The SNR from which a loss is met lies between these. They are equal where it was found."""

    least_db: float
    most_db: float

    @property
    def snr_db(self) -> float | None:
        return self.least_db if self.least_db == self.most_db else None


def crossing(snrs_db: Sequence[float], losses_db: Sequence[float], loss_db: float) -> Crossing:
    """The SNR from which a curve stays at or below `loss_db`, for SNRs in rising order.

    A small loss is inversely proportional to the SNR, so it is the loss's logarithm that is
    interpolated.
    """
    above = [k for k, each in enumerate(losses_db) if each > loss_db]
    if not above:
        return Crossing(-math.inf, snrs_db[0])
    if (k := above[-1]) == len(snrs_db) - 1:
        return Crossing(snrs_db[-1], math.inf)
    fall = math.log(losses_db[k] / max(losses_db[k + 1], LEAST_LOSS_DB))
    found = snrs_db[k] + (snrs_db[k + 1] - snrs_db[k]) * math.log(losses_db[k] / loss_db) / fall
    return Crossing(found, found)


def needed_snr(snrs_db: Sequence[float], efficiencies: Sequence[float], wanted: float) -> Crossing:
    """The SNR from which a curve stays at or above a spectral efficiency.

    It interpolates the SNR that Shannon's formula would need, so perfect knowledge comes out exact.
    """
    scale = 2**wanted - 1
    return crossing(snrs_db, [scale / max(2**each - 1, 1e-9) for each in efficiencies], 1)


@dataclass(frozen=True)
class Extension:
    """Where designed and random pilots each reach one loss."""

    loss_db: float
    designed: Crossing
    random: Crossing

    @property
    def least_db(self) -> float:
        return self.random.least_db - self.designed.most_db

    @property
    def most_db(self) -> float:
        return self.random.most_db - self.designed.least_db

    def verdict(self) -> str:
        if self.least_db == self.most_db:
            verb = "extend" if self.least_db >= 0 else "shorten"
            return f"designed pilots {verb} the range by {abs(self.least_db):.1f} dB"
        if math.isfinite(self.least_db):
            return f"designed pilots extend the range by at least {self.least_db:.1f} dB"
        if math.isfinite(self.most_db):
            return f"designed pilots shorten the range by at least {abs(self.most_db):.1f} dB"
        return "these SNRs do not show a difference in range"
