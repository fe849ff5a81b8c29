# SPDX-License-Identifier: GPL-3.0-or-later
"""Several users on stored channels: one pilot sequence for all, against one for each."""

import math
import tempfile
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import _native as native
from .._types import Samples
from ..results.scores import Frames, sum_rates
from .stored_link import Stored, band_of, scored_channels
from .tracking import TrackResult, TrackSettings, run_loop, track

_LEAST_BUDGET, _LEAST_BAND_BUDGET = 2, 8  # that a tracker takes
_BATCH_LENGTH = 256  # frames read back at a time


def check_users(
    users: Sequence[Stored], data_snr_db: float, most: float = native.USER_LIMIT
) -> None:
    if not 1 <= len(users) <= most:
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
    tracker = settings.tracker
    with tempfile.TemporaryFile() as file:

        def take(batch: Frames) -> None:
            nonlocal pilots
            pilots += int(batch.pilot_lengths.sum())
            file.write(batch.estimates.tobytes())

        def read(user: int, first: int, count: int) -> Samples:
            row = one_frame.size * np.dtype(np.complex64).itemsize
            file.seek((user * frames + first) * row)
            return np.frombuffer(file.read(count * row), np.complex64).reshape(
                count, *one_frame.shape
            )

        for user, channels in enumerate(users):
            own = settings.changed(
                pilot_budget=((tracker.pilot_budget or 0) + user) // len(users),
                seed=tracker.seed + user,
                azimuths_deg=settings.azimuths_deg[user : user + 1],
            )
            run_loop([channels], own, frames, take)
        for first in range(0, frames, _BATCH_LENGTH):
            count = min(_BATCH_LENGTH, frames - first)
            truths = np.stack([scored_channels(each, first, count) for each in users], axis=1)
            known = np.stack([read(user, first, count) for user in range(len(users))], axis=1)
            total += float(sum_rates(truths, known, noise_variance, None, tracker.shifters).sum())
    return total / frames, pilots / frames


def track_users(
    users: Sequence[Stored],
    settings: TrackSettings,
    data_snr_db: float = 20.0,
    trace: list[Frames] | None = None,
) -> TrackResult:
    """Track all `users` within one `pilot_budget`, and separately if that can be divided.

    `data_snr_db` is the whole transmit power over the noise, for a channel of mean energy.
    """
    check_users(users, data_snr_db)
    noise_variance = 10 ** (-data_snr_db / 10)
    result = track(users, settings, trace, noise_variance)
    least_budget = _LEAST_BAND_BUDGET if band_of(users[0]) else _LEAST_BUDGET
    if math.isnan(result.sum_rate) or (settings.tracker.pilot_budget or 0) < least_budget * len(
        users
    ):
        return result
    rate, pilots = _run_separately(users, settings, result.frames, noise_variance)
    return replace(result, separate_sum_rate=rate, separate_mean_pilots=pilots)
