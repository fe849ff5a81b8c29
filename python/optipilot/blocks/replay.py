# SPDX-License-Identifier: GPL-3.0-or-later
"""The replay block, fed from a file or an array."""

import os

from gnuradio import gr

from .. import _native
from ..files.channels import Channels, Source, load_channels
from ..files.polarization import CrossPolarization
from ..files.walks import StoredPaths, WidebandChannels


class channel_replay(_native.channel_replay):
    """Replays stored channels, scaled to mean ‖h‖² = 1: one row for every `hold` frames.

    `channels` is a file or an array of shape (frames, antennas). The stream ends after the last
    row unless `repeat` is set. `antennas`, if given, is how many the channels have. In a
    stream without `frame` tags, every `update_interval` samples count as a frame. The last
    arguments settle what a file leaves open, as for `files.load_channels`.

    With a `band`, items are resource elements, and the channels are built from the file's paths.
    With an `array`, those paths are played on it, and on two polarisations as `polarization` says.
    """

    def __init__(
        self,
        channels: Source | WidebandChannels,
        snr_db: float = 30.0,
        seed: int = 1,
        hold: int = 1,
        repeat: bool = False,
        antennas: int | None = None,
        update_interval: int = 0,
        *,
        band: _native.Band | None = None,
        variable: str | None = None,
        antenna_axis: int | None = None,
        columns: str | None = None,
        skip_columns: int | None = None,
        array: _native.Array | None = None,
        axes: str | None = None,
        interleaved: bool = False,
        polarization: CrossPolarization | None = None,
    ) -> None:
        stored: Channels | WidebandChannels
        if isinstance(channels, WidebandChannels):
            stored = channels
        elif band is None:
            stored = load_channels(
                channels,
                variable=variable,
                antennas=antennas,
                antenna_axis=antenna_axis,
                columns=columns,
                skip_columns=skip_columns,
                array=array,
                axes=axes,
                interleaved=interleaved,
                polarization=polarization,
            )
        elif isinstance(channels, (str, os.PathLike)):
            paths = StoredPaths(channels, polarization=polarization)
            stored = WidebandChannels(
                paths, band, array or antennas or load_channels(channels).antennas
            )
        else:
            raise ValueError("channels is an array; with a band, expected a file of paths")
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
            stored.band.subcarriers if isinstance(stored, WidebandChannels) else 1,
        )
        for note in () if stored is channels else stored.notes:  # or whoever loaded it has them
            gr.logger("channel_replay").info(note)
