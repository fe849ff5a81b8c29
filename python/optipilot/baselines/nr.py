# SPDX-License-Identifier: GPL-3.0-or-later
"""5G NR: CSI-RS on all ports once in a period, and a report from the standard's codebook."""

from math import ceil, inf

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._native import Array, Band
from .._types import ComplexArray
from .base import Baseline
from .csi_rs import Estimator, csi_rs
from .etype2 import COMBINATIONS, EnhancedType2, allowed
from .panel import Panel
from .type1 import Type1

Codebook = Type1 | EnhancedType2
# A codebook, and the subcarriers in each of its subbands.
Configuration = tuple[Codebook, int]

_BLOCK = 12  # subcarriers in a resource block
_SAMPLE_SPACING = 6  # subcarriers between those on which the user evaluates precoders
_MOST_REPETITIONS = 4  # of CSI-RS on one carrier, in place of the resource blocks of a band
_RECONFIGURATION = 16  # reports from one choice among the configurations to the next


def subband_width(subcarriers: int) -> int:
    """Subcarriers in the narrower subband of TS 38.214, table 5.2.1.4-2."""
    blocks = ceil(subcarriers / _BLOCK)
    return _BLOCK * (4 if blocks <= 72 else 8 if blocks <= 144 else 16)


class _NR(Baseline):
    quantizes = True
    variants = (
        {},
        {"period_factor": 2},
        {"period_factor": 4},
        {"period_factor": 3, "dense": False},
    )

    def __init__(
        self,
        array: Array,
        symbols: int,
        noise_variance: float,
        band: Band | None = None,
        *,
        feedback_bits: float | None = None,
        period_factor: int = 1,
        dense: bool = True,
    ) -> None:
        super().__init__(array, symbols, noise_variance, band)
        self.panel = Panel(array)
        bits = inf if feedback_bits is None else _checks.positive("feedback_bits", feedback_bits)

        # A port takes an element in every second resource block. If `dense`, it takes more where
        # the period has room.
        blocks = ceil(len(self.occupied) / _BLOCK)
        samples = min(ceil(blocks / 2), self.most_pilots // self.antennas)
        self.period = _checks.count("period_factor", period_factor) * max(
            ceil(samples * self.antennas / self.symbols),
            ceil(min(codebook.bits for codebook, _ in self._configurations(inf)) / bits),
        )
        room = min(self.period * self.symbols, self.most_pilots) // self.antennas
        if dense and room >= blocks:
            samples = blocks if band else min(room, _MOST_REPETITIONS)
        self.reference = csi_rs(self.antennas, self.subcarriers_of(samples * self.antennas))

        # Of the configurations that differ only in their number of coefficients, keep the largest.
        most_bits = bits * self.period * (1 + 1e-12)
        fitting = [each for each in self._configurations(most_bits) if each[0].bits <= most_bits]
        fitting.sort(key=lambda each: each[0].coefficients)
        largest = {(book.beams, book.delays, width): (book, width) for book, width in fitting}
        self.configurations = list(largest.values())
        self.configuration = self.configurations[-1]
        first = min(_SAMPLE_SPACING, len(self.occupied)) // 2
        wanted = self.occupied[first::_SAMPLE_SPACING]
        self.estimator = Estimator(self.panel, self.noise_variance, band, samples, wanted)
        self.reports = 0
        self.estimate = np.zeros(self.shape, complex)

    def pilots(self, frame: int) -> ComplexArray:
        return self.reference.copy() if self.is_due(self.period) else self.no_pilots()

    def update(self, frame: int, pilots: ArrayLike, observations: ArrayLike) -> int:
        """Returns the bits of the precoding matrix indicator (PMI)."""
        pilots, observations = self.accept_report(pilots, observations)
        subcarriers = self.subcarriers_of(len(observations))
        channel = self.estimator.estimate(frame, pilots, subcarriers, observations)
        tried = [self.configuration] if self.reports % _RECONFIGURATION else self.configurations
        self.reports += 1
        _, precoders, bits, self.configuration = max(
            (self._report(channel, each) for each in tried), key=lambda report: report[0]
        )
        size = np.linalg.norm(channel) / np.sqrt(channel.shape[1])  # which the CQI would tell
        subbands = np.arange(len(self.occupied)) // self.configuration[1]
        self.estimate = self.on_subcarriers(size * precoders[:, subbands])
        return bits

    def predict(self, frame: int) -> ComplexArray:
        return self.estimate.copy()

    def _configurations(self, most_bits: float) -> list[Configuration]:
        raise NotImplementedError

    def _subbands(self, width: int) -> int:
        return ceil(len(self.occupied) / width)

    def _report(
        self, channel: ComplexArray, configuration: Configuration
    ) -> tuple[float, ComplexArray, int, Configuration]:
        """The power that a configuration's precoders gather, the precoders, and their bits."""
        codebook, width = configuration
        each = ceil(width / _SAMPLE_SPACING) if codebook.subbands > 1 else channel.shape[1]
        # A short last subband repeats its last sample.
        samples = np.minimum(np.arange(codebook.subbands * each), channel.shape[1] - 1)
        channels = channel[:, samples].reshape(self.antennas, -1, each).transpose(1, 0, 2)
        precoders, bits = codebook.quantize(channels)
        power = float(np.sum(abs(precoders.T.conj()[:, None] @ channels) ** 2)) / len(samples)
        return power, precoders, bits, configuration


class NRType1(_NR):
    """CSI-RS with Type I feedback: one beam, and a phase between the polarisations.

    The period is `period_factor` times the shortest that the pilots and `feedback_bits`, both for
    each frame, allow. The phase is reported for each subband if the bits suffice.
    """

    def _configurations(self, most_bits: float) -> list[Configuration]:
        widths = [len(self.occupied)]
        narrow = subband_width(len(self.occupied))
        if self.panel.polarizations == 2:
            widths += [width for width in (2 * narrow, narrow) if width < len(self.occupied)]
        return [(Type1(self.panel, self._subbands(width)), width) for width in widths]


class NREnhancedType2(_NR):
    """CSI-RS with enhanced Type II feedback: a quantised sum of beams and delays.

    The period is `period_factor` times the shortest that the pilots and `feedback_bits`, both for
    each frame, allow. Of the parameter combinations that fit, it takes the best for the channel.
    """

    def _configurations(self, most_bits: float) -> list[Configuration]:
        if self.antennas < 4:
            raise ValueError(f"the array has {self.antennas} antennas; nr-etype2 needs at least 4")
        width = subband_width(len(self.occupied))
        return [
            (
                EnhancedType2(self.panel, combination, self._subbands(width // r), r, most_bits),
                width // r,
            )
            for r in ((1, 2) if self.band else (1,))
            for combination in COMBINATIONS
            if allowed(self.panel, combination, r)
        ]
