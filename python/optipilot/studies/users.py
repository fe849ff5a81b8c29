# SPDX-License-Identifier: GPL-3.0-or-later
"""Several users on stored channels: one pilot sequence for all, and the rate that they reach."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _native as native
from .._settings import Shifters
from .._types import RealArray, Samples
from ..files import Calibration
from .scores import Frames, Scores
from .stored_link import Stored, band_of, scored_channels
from .tracking import TrackSettings, run_loop

_LEAST_BUDGET, _LEAST_BAND_BUDGET = 2, 8  # that a tracker takes
_PIECE_LENGTH = 256  # frames read back at a time


@dataclass(frozen=True)
class UserResult:
    nmse_db: float
    in_use_nmse_db: float
    predicted_in_use_nmse_db: float
    beamforming_loss_db: float


@dataclass(frozen=True)
class UsersResult:
    """Rates are in bit/s/Hz. The separate figures are NaN if the budget is too small to divide,
    and the in-use figures if the run ends before they count."""

    frames: int
    nmse_db: float
    users: tuple[UserResult, ...]
    mean_pilots: float
    frames_per_second: float
    sum_rate: float
    perfect_sum_rate: float
    separate_sum_rate: float
    separate_mean_pilots: float
    in_use_nmse_db: float
    predicted_in_use_nmse_db: float
    beamforming_loss_db: float  # of maximum-ratio beams, and so without the interference
    in_use_sum_rate: float
    function_faults: int
    slow_functions: int
    in_use_perfect_sum_rate: float  # over the same frames
    calibration: Calibration | None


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
        weights = native.zero_forcing_weights(known[frame].T, loading[frame], **hardware)
        powers = np.abs(truth @ weights) ** 2
        wanted = powers.diagonal().copy()
        np.fill_diagonal(powers, 0)
        rates[frame] = np.log2(1 + wanted / (powers.sum(axis=1) + noise_variance)).sum()
    return rates


def check_users(users: Sequence[Stored], data_snr_db: float) -> None:
    if not 1 <= len(users) <= native.USER_LIMIT:
        raise ValueError(f"there are {len(users)} users; expected 1 to {native.USER_LIMIT}")
    for user, channels in enumerate(users):
        if channels.antennas != users[0].antennas:
            raise ValueError(
                f"user {user} has {channels.antennas} antennas and user 0 has "
                f"{users[0].antennas}; expected channels from one array"
            )
    if not -200 <= data_snr_db <= 200:
        raise ValueError(f"data_snr_db is {data_snr_db}; expected -200 to 200")


def _run_separately(
    users: Sequence[Stored], settings: TrackSettings, frames: int, noise_variance: float
) -> tuple[float, float]:
    """The sum rate and the pilots a frame, if each user has a sequence of its own on an even
    share of the budget. The runs' estimates wait in a file, so that memory does not grow."""
    one_frame, pilots, total = scored_channels(users[0], 0, 1)[0], 0, 0.0
    with tempfile.TemporaryFile() as file:

        def take(piece: Frames) -> None:
            nonlocal pilots
            pilots += int(piece.pilot_lengths.sum())
            file.write(piece.estimates.tobytes())

        def read(user: int, first: int, count: int) -> Samples:
            row = one_frame.size * np.dtype(np.complex64).itemsize
            file.seek((user * frames + first) * row)
            return np.frombuffer(file.read(count * row), np.complex64).reshape(
                count, *one_frame.shape
            )

        for user, channels in enumerate(users):
            share = (settings.pilot_budget + user) // len(users)
            own = replace(
                settings,
                pilot_budget=share,
                seed=settings.seed + user,
                azimuths_deg=settings.azimuths_deg[user : user + 1],
            )
            run_loop([channels], own, frames, take)
        for first in range(0, frames, _PIECE_LENGTH):
            count = min(_PIECE_LENGTH, frames - first)
            truths = np.stack([scored_channels(each, first, count) for each in users], axis=1)
            known = np.stack([read(user, first, count) for user in range(len(users))], axis=1)
            total += float(sum_rates(truths, known, noise_variance, None, settings.shifters).sum())
    return total / frames, pilots / frames


def track_users(
    users: Sequence[Stored],
    settings: TrackSettings,
    data_snr_db: float = 20.0,
    trace: list[Frames] | None = None,
) -> UsersResult:
    """Track all `users` for as many frames as the shortest has, within one `pilot_budget`.

    `sum_rate` is that of weights from each frame's own estimates, and `in_use_sum_rate` that of
    the precoder's. `data_snr_db` is the whole transmit power over the noise, for a channel of mean
    energy. Memory grows with the frames only in `trace`.
    """
    check_users(users, data_snr_db)
    frames = min(channels.frames for channels in users)
    noise_variance = 10 ** (-data_snr_db / 10)
    scores, whole, in_use = Scores(len(users)), np.zeros(2), np.zeros(2)  # each beside the perfect

    def take(piece: Frames) -> None:
        scores.add(piece)
        rates = partial(
            sum_rates, piece.truths, noise_variance=noise_variance, shifters=settings.shifters
        )
        perfect = rates(piece.truths)
        whole[:] += rates(piece.estimates).sum(), perfect.sum()
        used = rates(piece.in_use, assumed=piece.noise_variances)
        counted = piece.numbers >= native.FIRST_IN_USE_FRAME
        in_use[:] += used[counted].sum(), perfect[counted].sum()
        if trace is not None:
            trace.append(piece)

    run = run_loop(users, settings, frames, take)
    separate_rate = separate_pilots = float("nan")
    if settings.pilot_budget >= (_LEAST_BAND_BUDGET if band_of(users[0]) else _LEAST_BUDGET) * len(
        users
    ):
        separate_rate, separate_pilots = _run_separately(users, settings, frames, noise_variance)
    counted_frames = max(frames - native.FIRST_IN_USE_FRAME, 0) or float("nan")
    return UsersResult(
        frames=frames,
        nmse_db=scores.nmse_db(),
        users=tuple(
            UserResult(
                scores.nmse_db(k),
                scores.in_use_nmse_db(k),
                scores.predicted_in_use_nmse_db(k),
                scores.beamforming_loss_db(k),
            )
            for k in range(len(users))
        ),
        mean_pilots=scores.mean_pilots(),
        frames_per_second=frames / run.seconds,
        sum_rate=float(whole[0] / frames),
        perfect_sum_rate=float(whole[1] / frames),
        separate_sum_rate=separate_rate,
        separate_mean_pilots=separate_pilots,
        in_use_nmse_db=scores.in_use_nmse_db(),
        predicted_in_use_nmse_db=scores.predicted_in_use_nmse_db(),
        beamforming_loss_db=scores.beamforming_loss_db(),
        in_use_sum_rate=float(in_use[0] / counted_frames),
        in_use_perfect_sum_rate=float(in_use[1] / counted_frames),
        function_faults=run.function_faults,
        slow_functions=run.slow_functions,
        calibration=run.calibration,
    )
