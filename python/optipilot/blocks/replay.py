# SPDX-License-Identifier: GPL-3.0-or-later
"""The replay block, fed from a file or an array."""

from .. import _native
from ..files.channels import Source, load_channels


class channel_replay(_native.channel_replay):
    """Replays stored channels, scaled to mean ‖h‖² = 1: one row for every `hold` frames.

    `channels` is a file or an array of shape (frames, antennas). The stream ends after the last
    row unless `repeat` is set. `antennas`, if given, is checked against the channels. In a
    stream without `frame` tags, every `update_interval` samples count as a frame.
    """

    def __init__(
        self,
        channels: Source,
        snr_db: float = 30.0,
        seed: int = 1,
        hold: int = 1,
        repeat: bool = False,
        antennas: int | None = None,
        update_interval: int = 0,
    ) -> None:
        stored = load_channels(channels)
        if antennas not in (None, stored.antennas):
            raise ValueError(f"antennas is {antennas!r}, and the channels have {stored.antennas}")
        super().__init__(
            stored.antennas,
            stored.frames,
            1.0,
            lambda first, count: stored.read(first, count).T,
            snr_db,
            seed,
            hold,
            bool(repeat),
            update_interval,
        )
