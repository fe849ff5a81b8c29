# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot air"""

from pathlib import Path

import click

from ..files import Channels
from ..testbed.air import USER_ADDRESS, Air, AirSettings, frame_samples
from ..testbed.radios import RadioSettings
from ..testbed.scene import Scene
from . import ends, options
from .air_options import air_options


@click.command()
@air_options
@click.option("--hold", type=click.IntRange(1, 10**9), default=10, help="Frames for each row.")
@ends.frame_length
@options.spacing
@click.option("--station", default=RadioSettings().address, help="The base station's --address.")
@click.option("--user", default=USER_ADDRESS, help="The user's --address.")
@ends.feedback
def air(
    file: Path,
    channels: Channels,
    air: AirSettings,
    hold: int,
    frame_length: int,
    spacing: float,
    station: str,
    user: str,
    feedback: str,
) -> None:
    """Stand in for the air between `base-station` and `user`, when both have --radio zmq.

    It plays the channels in FILE over and over.
    """
    scene = Scene(channels, air, spacing, air.seed, hold, repeat=True)
    graph = Air(scene, air, hold * frame_samples(frame_length), station, user, feedback)
    greeting = f"passing {channels.antennas} antennas from {station} to {user}"
    ends.serve(graph, greeting, lambda: f"{graph.rows_done()} rows played", graph.tend)
