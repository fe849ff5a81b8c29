# SPDX-License-Identifier: GPL-3.0-or-later
"""Several users on stored channels: one pilot sequence for all, as a real flowgraph in lockstep."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .. import _native as native
from .._types import ComplexArray, RealArray, Samples
from ..blocks.lifetime import keep_alive
from ..blocks.replay import channel_replay
from ..files import Channels
from .running import run_to_end
from .tracking import TrackSettings

_DATA_SYMBOLS = 64  # in a frame with a full sounding
_LEAST_BUDGET = 2


@dataclass(frozen=True)
class UsersResult:
    """Rates are in bit/s/Hz. The separate figures are NaN if the budget is too small to divide."""

    frames: int
    nmse_db: float
    user_nmse_db: tuple[float, ...]
    mean_pilots: float
    frames_per_second: float
    sum_rate: float
    perfect_sum_rate: float
    separate_sum_rate: float
    separate_mean_pilots: float


@dataclass(frozen=True)
class SharedRun:
    estimates: Samples  # (frames, antennas, users)
    mean_pilots: float
    seconds: float


class _estimate_store(gr.basic_block):
    def __init__(self, frames: int, antennas: int, users: int) -> None:
        super().__init__("estimate_store", None, None)
        keep_alive(self)
        self.channels = np.zeros((frames, antennas, users), np.complex64)
        self.pilot_lengths = np.zeros(frames)
        self.count = 0
        self._keys = [pmt.intern(key) for key in ("frame", "user", "channel", "pilots")]
        self._absent = pmt.from_uint64(0)
        self._port = pmt.intern("estimate")
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self._take)

    def _take(self, message: Any) -> None:
        frame, user, channel, pilots = (pmt.dict_ref(message, k, self._absent) for k in self._keys)
        row = pmt.to_uint64(frame)
        self.channels[row, :, pmt.to_uint64(user)] = pmt.c32vector_elements(channel)
        self.pilot_lengths[row] = pmt.length(pilots) / self.channels.shape[1]
        self.count += 1

    def take_the_rest(self) -> None:
        """The scheduler may end a block with messages still in its queue."""
        while self.nmsgs(self._port):
            self._take(self.delete_head_nowait(self._port))


def run_shared(users: Sequence[Channels], settings: TrackSettings, frames: int) -> SharedRun:
    """Track the first `frames` rows of all `users` with one sequence. User k's seed is seed + k."""
    antennas = users[0].antennas
    tracker = native.channel_tracker(
        native.ULA(antennas, settings.spacing),
        10 ** (-settings.snr_db / 10),
        settings.strategy,
        settings.pilot_budget,
        settings.reacquire_every,
        users=len(users),
    )
    # No feedback goes missing here, so a slow frame is worth waiting for.
    inserter = native.pilot_inserter(
        antennas, antennas + _DATA_SYMBOLS, "lockstep", timeout_s=3600, frames=frames
    )
    store = _estimate_store(frames, antennas, len(users))

    graph = gr.top_block()
    graph.connect(blocks.null_source(antennas * gr.sizeof_gr_complex), inserter)
    graph.msg_connect(tracker, "pilots", inserter, "pilots")
    graph.msg_connect(inserter, "sent", tracker, "sent")
    graph.msg_connect(tracker, "estimate", store, "estimate")
    airs = [channel_replay(h, settings.snr_db, settings.seed + k) for k, h in enumerate(users)]
    for user, air in enumerate(airs):
        extractor = native.pilot_extractor(user)
        graph.connect(inserter, air, extractor)
        graph.msg_connect(extractor, "feedback", tracker, "feedback")

    seconds = run_to_end(graph, lambda: store.count // len(users), frames, settings.strategy)
    store.take_the_rest()
    if store.count != frames * len(users):
        raise ValueError(
            f"only {store.count} of {frames * len(users)} estimates were made; the log says why"
        )
    return SharedRun(store.channels, float(store.pilot_lengths.mean()), seconds)


def sum_rate(channels: Samples, known: Samples, noise_variance: float) -> float:
    """Mean Σ log₂(1 + SINR) over `channels`, with zero-forcing weights from `known`.

    Both have shape (frames, antennas, users). The users share a transmit power of 1.
    """
    total = 0.0
    for truth, estimate in zip(channels, known, strict=True):
        weights: ComplexArray = native.zero_forcing_weights(estimate, noise_variance)
        powers = np.abs(truth.T @ weights) ** 2
        wanted = powers.diagonal().copy()
        np.fill_diagonal(powers, 0)
        total += np.log2(1 + wanted / (powers.sum(axis=1) + noise_variance)).sum()
    return float(total / len(channels))


def _check(users: Sequence[Channels], data_snr_db: float) -> None:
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


def _run_separately(users: Sequence[Channels], settings: TrackSettings, frames: int) -> SharedRun:
    """Each user with a sequence of its own, on an even share of the budget."""
    runs = []
    for user, channels in enumerate(users):
        share = (settings.pilot_budget + user) // len(users)
        own = replace(settings, pilot_budget=share, seed=settings.seed + user)
        runs.append(run_shared([channels], own, frames))
    return SharedRun(
        np.concatenate([run.estimates for run in runs], axis=2),
        sum(run.mean_pilots for run in runs),
        sum(run.seconds for run in runs),
    )


def track_users(
    users: Sequence[Channels], settings: TrackSettings, data_snr_db: float = 20.0
) -> UsersResult:
    """Track all `users` for as many frames as the shortest has, within one `pilot_budget`.

    Each frame's rate is that of weights from the same frame's estimates. `data_snr_db` is the
    whole transmit power over the noise, for a channel of mean energy.
    """
    _check(users, data_snr_db)
    frames = min(channels.frames for channels in users)
    shared = run_shared(users, settings, frames)
    truth = np.stack([channels.read(0, frames) for channels in users], axis=2)
    noise_variance = 10 ** (-data_snr_db / 10)
    separate_rate = separate_pilots = float("nan")
    if settings.pilot_budget >= _LEAST_BUDGET * len(users):
        separate = _run_separately(users, settings, frames)
        separate_rate = sum_rate(truth, separate.estimates, noise_variance)
        separate_pilots = separate.mean_pilots

    errors: RealArray = np.sum(np.abs(shared.estimates - truth) ** 2, axis=(0, 1), dtype=float)
    energies: RealArray = np.sum(np.abs(truth) ** 2, axis=(0, 1), dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return UsersResult(
            frames=frames,
            nmse_db=float(10 * np.log10(errors.sum() / energies.sum())),
            user_nmse_db=tuple((10 * np.log10(errors / energies)).tolist()),
            mean_pilots=shared.mean_pilots,
            frames_per_second=frames / shared.seconds,
            sum_rate=sum_rate(truth, shared.estimates, noise_variance),
            perfect_sum_rate=sum_rate(truth, truth, noise_variance),
            separate_sum_rate=separate_rate,
            separate_mean_pilots=separate_pilots,
        )
