# SPDX-License-Identifier: GPL-3.0-or-later
"""`optipilot track` and its scores, as functions."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._native import FIRST_IN_USE_FRAME, USER_LIMIT, Array, Band, usual_budget
from ..files import Channels, load_channels
from ..files.channels import Source, array_of
from ..files.walks import StoredPaths, WidebandChannels
from ..results.scores import Scorer, Scores
from . import classical, tracking
from .stored_link import Stored, band_of
from .users import check_users, track_users

#: Stored or drawn channels, or a list with those of each user.
Users = Source | WidebandChannels | Sequence[Source | WidebandChannels]

_DATA_SNR_DB = 20.0


def stored(
    channels: Users, array: Array | None, band: Band | None, most: float = USER_LIMIT
) -> list[Stored]:
    """Files and arrays are loaded. With a band, a file's paths are played on it."""
    kinds = str, os.PathLike, Channels, WidebandChannels
    is_list = isinstance(channels, (list, tuple)) and all(
        isinstance(each, kinds) or np.ndim(each) == 2 for each in channels
    )
    users: list[Stored] = []
    listed: Any = channels if is_list else [channels]
    for each in listed:
        if isinstance(each, WidebandChannels):
            users.append(each)
        elif band is None:
            users.append(load_channels(each, array=array))
        elif isinstance(each, (str, os.PathLike)):
            paths = StoredPaths(each)
            users.append(WidebandChannels(paths, band, array or array_of(load_channels(each))))
        else:
            raise ValueError("channels is an array; with a band, expected a file of paths")
    check_users(users, _DATA_SNR_DB, most)
    return users


def track(
    channels: Users, *, array: Array | None = None, band: Band | None = None, **settings: Any
) -> Scores:
    """Runs the closed loop as `optipilot track` does, and returns its figures.

    `channels` is a file, an array of shape (frames, antennas), what `channels.draw` returns, or a
    list with one of those for each user. `settings` are named as the command's options, such as
    `snr_db`, `feedback_delay`, `feedback_bits`, `pilot_budget`, `strategy` and `estimator`.
    """
    users = stored(channels, array, band)
    antennas, band = users[0].antennas, band_of(users[0])
    budget = (
        classical.usual_budget(antennas, band, len(users))
        if band
        else usual_budget(antennas, len(users))
    )
    chosen = tracking.TrackSettings().changed(**{"pilot_budget": budget} | settings)
    return (
        track_users(users, chosen, _DATA_SNR_DB)
        if len(users) > 1
        else tracking.track(users, chosen)
    )


def score(
    channels: ArrayLike,
    in_use: ArrayLike,
    snr_db: float,
    pilots: ArrayLike = 0,
    frame_length: int = 200,
    first_frame: int = FIRST_IN_USE_FRAME,
) -> Scores:
    """The figures of data that is precoded on `in_use`, and passes through `channels`.

    Both have shape (frames, antennas), (frames, users, antennas) or (frames, users, subcarriers,
    antennas). The noise has the variance 10^(−snr_db/10), so the channels should have a mean ‖h‖²
    of 1. `pilots` is their number in each frame, or in all. Frames count from `first_frame`.

    The result has `spectral_efficiency`, `beamforming_loss_db`, `in_use_nmse_db` and `mean_pilots`.
    """
    truths, known = _checks.complexes("channels", channels), _checks.complexes("in_use", in_use)
    if truths.shape != known.shape or not 2 <= truths.ndim <= 4:
        raise ValueError(
            f"channels has shape {truths.shape} and in_use {known.shape}; expected (frames, "
            "antennas) for both, with any axes of users and of subcarriers between"
        )
    frames, users, subcarriers = (*truths.shape[:-1], 1, 1)[:3]
    first = _checks.whole_number("first_frame", first_frame, 0, max(frames - 1, 0))
    lengths = _checks.reals("pilots", pilots)
    if lengths.shape not in ((1,), (frames,)):
        raise ValueError(f"pilots has shape {lengths.shape}; expected a number, or {frames}")
    if lengths.min() < 0:
        raise ValueError(f"pilots has {lengths.min():g}; expected 0 or more")
    scorer = Scorer(users)
    shaped: list[Any] = [each.reshape(frames, users, subcarriers, -1) for each in (truths, known)]
    scorer.add_served(
        shaped[0][first:],
        shaped[1][first:],
        np.broadcast_to(lengths, frames)[first:],
        10 ** (-_checks.real("snr_db", snr_db, -300, 300) / 10),
        _checks.count("frame_length", frame_length),
    )
    return scorer.scores(frames)
