# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot air"""

from pathlib import Path

import click

from .._settings import StationSettings
from ..files import Channels
from ..files.channels import array_of
from ..testbed.air import USER_ADDRESS, Air, AirSettings, frame_samples
from ..testbed.radios import RadioSettings
from ..testbed.scene import Scene
from . import ends, options
from .flags import channel_options
from .flags.air_options import air_options, stored_for
from .flags.band_options import BandChoice, band_options
from .flags.settings_options import station_options
from .topics import GroupedCommand


@click.command(cls=GroupedCommand)
@air_options
@channel_options.frames
@band_options
@click.option("--hold", type=click.IntRange(1, 10**9), default=10, help="Frames for each row.")
@station_options("air")
@options.spacing
@click.option("--station", default=RadioSettings().address, help="The base station's --address.")
@click.option(
    "--user",
    "users",
    multiple=True,
    default=[USER_ADDRESS],
    help="The user's --address: one for each FILE.",
)
@ends.feedback
def air(
    files: tuple[Path, ...],
    channels: list[Channels],
    ofdm: BandChoice | None,
    air: AirSettings,
    hold: int,
    settings: StationSettings,
    spacing: float,
    station: str,
    users: tuple[str, ...],
    feedback: str,
) -> None:
    """Stand in for the air between `base-station` and `user`, when both have --radio zmq.

    It plays the channels in FILE over and over. Several files are several users.
    --channel draws them from a model, in place of FILE.
    """
    if len(users) != len(files):
        kind = "users" if channel_options.model_keys() else "files"
        raise ValueError(f"there are {len(files)} {kind}; give --user ADDRESS once for each")
    band = ofdm.band() if ofdm else None
    scenes = [
        Scene(each, air, array_of(channels[0], spacing), air.seed, hold, repeat=True)
        for each in stored_for(files, channels, band, spacing)
    ]
    row_samples = hold * frame_samples(settings.frame_length, band)
    graph = Air(scenes, air, row_samples, station, users, feedback, band, settings.headroom_db)
    greeting = (
        f"passing {channels[0].antennas} antennas from {station} to {', '.join(users)}; each row "
        f"of the file lasts for {hold} of the station's frames"
    )
    ends.serve(graph, greeting, lambda: f"{graph.rows_done()} rows played", graph.poll)
