# SPDX-License-Identifier: GPL-3.0-or-later
"""How good a run's estimates were, and the channels that its data was precoded on."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._native import FIRST_IN_USE_FRAME
from .._settings import Shifters
from .._types import RealArray, Samples

_ALL = slice(None)
_LEAST_RATIO = 1e-30  # below any rounding error, and keeps an exact result finite in dB


@dataclass
class Frames:
    """Consecutive frames of a run. Channels have shape (frames, users, subcarriers, antennas).

    The subcarriers are the one carrier, or a band's probes.
    """

    numbers: NDArray[np.int64]
    truths: Samples
    estimates: Samples
    in_use: Samples  # zero where the data was precoded on nothing
    predicted_errors: RealArray  # (frames, users), of `in_use`; NaN where unknown
    noise_variances: RealArray  # (frames, users), that regularised the precoder's weights
    pilot_lengths: NDArray[np.int64]

    @staticmethod
    def joined(pieces: Sequence["Frames"]) -> "Frames":
        names = [each.name for each in fields(Frames)]
        return Frames(*(np.concatenate([getattr(one, name) for one in pieces]) for name in names))


def energies(channels: NDArray[Any]) -> RealArray:
    """‖h‖² along the last axis."""
    total: RealArray = np.sum(np.abs(channels.astype(complex)) ** 2, axis=-1)
    return total


def scaled_errors(truths: NDArray[Any], guesses: NDArray[Any]) -> RealArray:
    """‖h − c·ĥ‖² along the last axis, for the complex c that makes it least."""
    sizes = energies(guesses)
    scales = np.sum(guesses.astype(complex).conj() * truths, axis=-1) / np.where(sizes, sizes, 1)
    return energies(truths - scales[..., None] * guesses)


def ratio_db(errors: ArrayLike, totals: ArrayLike) -> float:
    """Σ errors / Σ totals. NaN if there is nothing to divide by."""
    error, total = float(np.sum(errors)), float(np.sum(totals))
    return float(10 * np.log10(max(error / total, _LEAST_RATIO))) if total else float("nan")


def beamforming_loss_db(in_use_nmse_db: float) -> float:
    """The received power that maximum-ratio beams lose against beams on the true channel.

    A beam collects ‖h‖² less the error after the best scale, so this is −10·log₁₀(1 − NMSE).
    """
    with np.errstate(divide="ignore"):
        return float(10 * np.log10(1 / np.maximum(1 - 10 ** (in_use_nmse_db / 10), 0)))


class Scores:
    """Running sums over a run's frames. Each figure is one user's, or by default that of all.

    Over a band, the figures in use allow each subcarrier a complex scale of its own.
    """

    def __init__(self, users: int, shifters: Shifters | None = None) -> None:
        self._shifters = shifters
        self._frames = self._pilots = 0
        # Each holds a row of errors over a row of energies.
        self._estimated, self._in_use, self._predicted, self._beams = np.zeros((4, 2, users))

    def add(self, frames: Frames) -> None:
        self._frames += len(frames.numbers)
        self._pilots += int(frames.pilot_lengths.sum())
        energy = energies(frames.truths).mean(axis=-1)
        counted = (frames.numbers >= FIRST_IN_USE_FRAME)[:, None]
        predicted = counted & np.isfinite(frames.predicted_errors)
        beams = frames.in_use
        if self._shifters:
            beams = np.apply_along_axis(self._shifters.matched_to, -1, beams)
        for sums, errors, where in (
            (self._estimated, energies(frames.estimates - frames.truths).mean(axis=-1), True),
            (self._in_use, scaled_errors(frames.truths, frames.in_use).mean(axis=-1), counted),
            (self._beams, scaled_errors(frames.truths, beams).mean(axis=-1), counted),
            (self._predicted, frames.predicted_errors, predicted),
        ):
            sums += np.where(where, [errors, energy], 0).sum(axis=1)

    def mean_pilots(self) -> float:
        return self._pilots / self._frames

    def nmse_db(self, user: int | slice = _ALL) -> float:
        return ratio_db(*self._estimated[:, user])

    def in_use_nmse_db(self, user: int | slice = _ALL) -> float:
        return ratio_db(*self._in_use[:, user])

    def predicted_in_use_nmse_db(self, user: int | slice = _ALL) -> float:
        # After the best scale no error exceeds the energy, which the tracker may overrate.
        return min(ratio_db(*self._predicted[:, user]), 0.0)

    def beamforming_loss_db(self, user: int | slice = _ALL) -> float:
        """Of maximum-ratio beams, with what any phase shifters cost."""
        return beamforming_loss_db(ratio_db(*self._beams[:, user]))
