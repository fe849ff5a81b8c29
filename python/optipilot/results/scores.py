# SPDX-License-Identifier: GPL-3.0-or-later
"""The scorer: from what was sent and the true channels to a run's figures.

What a link measures of itself, without the true channels, is summed in `tally`.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from math import log2, nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._native import FIRST_IN_USE_FRAME, zero_forcing_weights
from .._settings import Shifters
from .._types import RealArray, Samples
from ..files.recording import Message
from .tally import UNNAMED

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
    def joined(batches: Sequence["Frames"]) -> "Frames":
        names = [each.name for each in fields(Frames)]
        return Frames(*(np.concatenate([getattr(one, name) for one in batches]) for name in names))


@dataclass(frozen=True, kw_only=True)
class Scores:
    """The figures of a run, or of one of its `users`. One that the run does not give is NaN.

    In-use figures count from FIRST_IN_USE_FRAME. Rates are in bit/s/Hz.
    """

    frames: int
    nmse_db: float = nan  # of each report's estimate
    mean_pilots: float = nan  # behind an estimate
    in_use_nmse_db: float = nan
    predicted_in_use_nmse_db: float = nan
    beamforming_loss_db: float = nan  # of maximum-ratio beams, and so without the interference
    spectral_efficiency: float = nan  # Σ log₂(1 + SINR) in use, less the pilots' share of a frame
    mean_age_frames: float = nan  # from user 0's newest report to the frame precoded on it
    evm_rate: float = nan  # a user's mean log₂(1 + 1/EVM²), with 0 for a frame that it missed
    sum_rate: float = nan  # of weights from each frame's own estimates
    perfect_sum_rate: float = nan
    in_use_sum_rate: float = nan  # of the precoder's weights
    in_use_perfect_sum_rate: float = nan  # over the same frames
    users: tuple["Scores", ...] = ()
    strategies: dict[str, dict[str, float]] = field(default_factory=dict)

    def as_json(self, *keys: str) -> dict[str, Any]:
        return {key: getattr(self, key) for key in keys}

    def withheld(self, failed: Collection[str] | None = None) -> "Scores":
        """Without the figures of the `failed` strategies, or of all."""
        strategies = {
            name: each if failed is not None and name not in failed else dict.fromkeys(each, nan)
            for name, each in self.strategies.items()
        }
        if failed is not None and self.strategies.keys() - failed:
            return replace(self, strategies=strategies)
        users = tuple(user.withheld() for user in self.users)
        return Scores(frames=self.frames, users=users, strategies=strategies)


def energies(channels: NDArray[Any]) -> RealArray:
    """‖h‖² along the last axis."""
    total: RealArray = np.sum(np.abs(channels.astype(complex)) ** 2, axis=-1)
    return total


def scaled_errors(truths: NDArray[Any], estimates: NDArray[Any]) -> RealArray:
    """‖h − c·ĥ‖² along the last axis, for the complex c that makes it least."""
    sizes = energies(estimates)
    scales = np.sum(estimates.astype(complex).conj() * truths, axis=-1) / np.where(sizes, sizes, 1)
    return energies(truths - scales[..., None] * estimates)


def ratio_db(errors: ArrayLike, totals: ArrayLike) -> float:
    """Σ errors / Σ totals. NaN if there is nothing to divide by."""
    error, total = float(np.sum(errors)), float(np.sum(totals))
    return float(10 * np.log10(max(error / total, _LEAST_RATIO))) if total else nan


def _figure(name: str, x: float, y: float) -> float:
    """A field of `Scores`, from its two sums."""
    if not name.endswith("_db"):
        return float(x / y) if y else nan
    if name == "beamforming_loss_db":
        # A beam collects ‖h‖² less the error after the best scale, so this is −10·log₁₀(1 − NMSE).
        with np.errstate(all="ignore"):
            return float(10 * np.log10(y / np.maximum(y - x, 0)))
    # After the best scale no error exceeds the energy, which the tracker may overrate.
    return ratio_db(min(x, y) if name == "predicted_in_use_nmse_db" else x, y)


def sum_rates(
    truths: Samples,
    known: Samples,
    noise_variance: float,
    assumed: ArrayLike | None = None,
    shifters: Shifters | None = None,
) -> RealArray:
    """Each frame's Σ log₂(1 + SINR), with zero-forcing weights from `known`.

    Both have shape (frames, users, antennas), or (frames, users, subcarriers, antennas) for the
    mean over the subcarriers. The users share a transmit power of 1. The weights are regularised
    for the `assumed` noise variances, by default the true one.
    """
    if truths.ndim == 4:
        pairs = zip(np.moveaxis(truths, 2, 0), np.moveaxis(known, 2, 0), strict=True)
        each = [sum_rates(*pair, noise_variance, assumed, shifters) for pair in pairs]
        mean: RealArray = np.mean(each, axis=0)
        return mean
    loading = np.broadcast_to(noise_variance if assumed is None else assumed, known.shape[:2])
    rates, hardware = np.empty(len(truths)), shifters.keywords() if shifters else {}
    for frame, truth in enumerate(truths):
        weights = zero_forcing_weights(known[frame].T, loading[frame], **hardware)
        powers = np.abs(truth @ weights) ** 2
        wanted = powers.diagonal().copy()
        np.fill_diagonal(powers, 0)
        rates[frame] = np.log2(1 + wanted / (powers.sum(axis=1) + noise_variance)).sum()
    return rates


class _Sums:
    """Σx and Σy for each figure and user. What the users share is the same for all."""

    def __init__(self, users: int) -> None:
        self._sums: dict[str, RealArray] = defaultdict(partial(np.zeros, (2, users)))

    def add(self, name: str, x: ArrayLike, y: ArrayLike, user: int | slice = _ALL) -> None:
        """x and y have shape (frames, users) or (users,), or are numbers."""
        terms = np.array([x, y])
        self._sums[name].T[user] += (terms.sum(axis=1) if terms.ndim == 3 else terms).T

    def add_mean(self, name: str, values: ArrayLike) -> None:
        self.add(name, np.sum(values), np.size(values))

    def figures(self, user: int | slice = _ALL) -> dict[str, Any]:
        return {
            name: _figure(name, x[user].sum(), y[user].sum()) for name, (x, y) in self._sums.items()
        }


class Scorer:
    """Sums a run's errors in constant memory. Each figure is a ratio Σx / Σy over its frames.

    The channel in use is taken after the complex scale that fits it best, on each subcarrier. So
    are the estimates if the receiver has an `unknown_gain`. The beamforming loss includes what
    the `shifters` cost.
    """

    def __init__(
        self, users: int = 1, shifters: Shifters | None = None, unknown_gain: bool = False
    ) -> None:
        self._users, self._shifters, self._unknown_gain = users, shifters, unknown_gain
        self._sums = _Sums(users)
        self._strategies: dict[str, _Sums] = defaultdict(partial(_Sums, users))

    def add_frames(self, frames: Frames) -> None:
        """Of a loop in which every frame is sent, and estimated for every user."""
        self.add_estimates(frames.truths, frames.estimates, frames.pilot_lengths)
        if (counted := frames.numbers >= FIRST_IN_USE_FRAME).any():
            self._add_in_use(
                frames.truths[counted], frames.in_use[counted], frames.predicted_errors[counted]
            )

    def add_sum_rates(self, frames: Frames, noise_variance: float, shifters: Shifters) -> None:
        rates = partial(sum_rates, frames.truths, noise_variance=noise_variance, shifters=shifters)
        perfect, in_use = rates(frames.truths), rates(frames.in_use, assumed=frames.noise_variances)
        counted = frames.numbers >= FIRST_IN_USE_FRAME
        self._sums.add_mean("sum_rate", rates(frames.estimates))
        self._sums.add_mean("perfect_sum_rate", perfect)
        self._sums.add_mean("in_use_sum_rate", in_use[counted])
        self._sums.add_mean("in_use_perfect_sum_rate", perfect[counted])

    def add_served(
        self, truths: Samples, in_use: Samples, pilots: RealArray, noise: float, frame_length: int
    ) -> None:
        """Frames whose in-use figures count, with data at the pilots' power."""
        self._add_in_use(truths, in_use, np.full(truths.shape[:2], nan))
        data_shares = np.maximum(1 - pilots / frame_length, 0)
        self._sums.add_mean("spectral_efficiency", data_shares * sum_rates(truths, in_use, noise))
        self._sums.add_mean("mean_pilots", pilots)

    def add_estimates(
        self, truths: Samples, estimates: Samples, pilots: ArrayLike = (), user: int | slice = _ALL
    ) -> None:
        """With the axes of `Frames`. Those of one `user` have shape (subcarriers, antennas)."""
        errors = (
            scaled_errors(truths, estimates) if self._unknown_gain else energies(estimates - truths)
        )
        self._sums.add("nmse_db", errors.mean(axis=-1), energies(truths).mean(axis=-1), user)
        self._sums.add_mean("mean_pilots", pilots)

    def add_sent(self, truths: Samples, sent: Message, is_start_up: bool = False) -> None:
        """A frame whose in-use figures count, with truths of shape (users, subcarriers, antennas).

        `sent` is its message, or empty if there is none. No channel in use counts as ĥ = 0. A
        frame of a compared strategy's start-up counts for the run, and not for that strategy.
        """
        in_use = sent.get("in_use", 0 * truths).reshape(truths.shape)
        predicted = np.array(sent.get("in_use_error", [None] * self._users), float)
        errors, energy = self._add_in_use(truths, in_use, predicted)
        self._sums.add("evm_rate", 0, 1)
        if sent:
            strategy = self._strategies[sent.get("strategy", UNNAMED)]
            weight = float(not is_start_up)
            strategy.add("in_use_nmse_db", weight * errors, weight * energy)
            # A strategy's pilots need not settle, so those of a short run are known too.
            strategy.add_mean("mean_pilots", sent["pilots"].shape[1])
        if (age := sent.get("in_use_age", [None])[0]) is not None:
            self._sums.add_mean("mean_age_frames", age)

    def add_evm(self, score: Message) -> None:
        """Of a frame that `add_sent` takes too."""
        if score.get("evm_error"):
            rate = log2(1 + score["evm_symbols"] / score["evm_error"])
            self._sums.add("evm_rate", rate, 0, score["user"])

    def scores(self, frames: int) -> Scores:
        users = tuple(Scores(frames=frames, **self._sums.figures(k)) for k in range(self._users))
        strategies = {name: sums.figures() for name, sums in self._strategies.items()}
        return Scores(frames=frames, users=users, strategies=strategies, **self._sums.figures())

    def _add_in_use(
        self, truths: Samples, in_use: Samples, predicted: RealArray
    ) -> tuple[RealArray, RealArray]:
        """Returns the errors and the energies."""
        errors, energy = scaled_errors(truths, in_use).mean(axis=-1), energies(truths).mean(axis=-1)
        self._sums.add("in_use_nmse_db", errors, energy)
        beams = in_use
        if self._shifters:
            beams = np.apply_along_axis(self._shifters.matched_to, -1, in_use)
        self._sums.add("beamforming_loss_db", scaled_errors(truths, beams).mean(axis=-1), energy)
        if self._unknown_gain:  # the prediction has that gain too, so only its share is of use
            predicted = predicted / (predicted + energies(in_use).mean(axis=-1) + 1e-300) * energy
        known = np.where(np.isfinite(predicted), [predicted, energy], 0)
        self._sums.add("predicted_in_use_nmse_db", *known)
        return errors, energy
