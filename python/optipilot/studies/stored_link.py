# SPDX-License-Identifier: GPL-3.0-or-later
"""One user's stored channels, as a lockstep loop replays and scores them."""

import numpy as np

from .. import _native as native
from .._types import Samples
from ..files import Channels
from ..files.walks import WidebandChannels

Stored = Channels | WidebandChannels


def band_of(channels: Stored) -> native.Band | None:
    return channels.band if isinstance(channels, WidebandChannels) else None


def scored_channels(channels: Stored, first: int, count: int) -> Samples:
    """Shape (frames, subcarriers, antennas): on the one carrier, or on the band's probes."""
    if not isinstance(channels, WidebandChannels):
        return channels.read(first, count)[:, None]
    return np.stack([channels.at(k, channels.band.probes) for k in range(first, first + count)])


class StoredLink:
    """With `random_phase`, each frame reaches the user with a new common phase, as it does
    between two radios that share no oscillator. `seed` draws those phases and the noise."""

    def __init__(self, channels: Stored, seed: int, random_phase: bool) -> None:
        self.channels, self._seed, self._random_phase = channels, seed, random_phase

    def phasors(self, first: int, count: int) -> Samples:
        """Of these frames. They do not depend on the pieces in which they are asked for."""
        bits = np.random.PCG64(self._seed).advance(first)
        turns = np.random.Generator(bits).random(count) * self._random_phase
        phasors: Samples = np.exp(2j * np.pi * turns).astype(np.complex64)
        return phasors

    def air(self, snr_db: float) -> native.channel_replay:
        stored, band = self.channels, band_of(self.channels)

        def read(first: int, count: int) -> Samples:
            return stored.read(first, count).T * self.phasors(first, count)

        width = band.subcarriers if band else 1
        return native.channel_replay(
            stored.antennas, stored.frames, 1.0, read, snr_db, self._seed, 1, False, 0, width
        )
