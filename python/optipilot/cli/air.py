# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot air"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..files import Channels
from ..testbed.air import USER_ADDRESS, Air, AirSettings, frame_samples
from ..testbed.radios import RadioSettings
from . import ends, options

_DEFAULT = AirSettings()
_IMPAIRMENTS = {
    "delay": (options.Finite(0, 1e7), "In samples, whole or not."),
    "frequency_offset": (options.Finite(-0.5, 0.5), "As a share of the symbol rate."),
    "clock_offset_ppm": (options.Finite(-1e4, 1e4), "By which the user's clock is fast."),
    "phase_noise": (options.Finite(0, 3), "The random walk's step, in radians a sample."),
    "drop_every": (click.IntRange(0, 10**12), "Samples from one gap to the next."),
    "drop_length": (click.IntRange(0, 10**12), "Samples lost in each gap."),
}


def air_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add FILE, its options and an option for each field of AirSettings."""
    for name, (kind, text) in reversed(_IMPAIRMENTS.items()):
        flag = f"--{name.replace('_', '-')}"
        click.option(flag, type=kind, default=getattr(_DEFAULT, name), help=text)(command)
    return options.channel_file(options.snr_db(options.seed(command)))


@click.command()
@air_options
@click.option("--hold", type=click.IntRange(1, 10**9), default=10, help="Frames for each row.")
@ends.frame_length
@click.option("--station", default=RadioSettings().address, help="The base station's --address.")
@click.option("--user", default=USER_ADDRESS, help="The user's --address.")
def air(
    file: Path,
    channels: Channels,
    hold: int,
    frame_length: int,
    station: str,
    user: str,
    **chosen: Any,
) -> None:
    """Stand in for the air between `base-station` and `user`, when both have --radio zmq.

    It plays the channels in FILE over and over.
    """
    row_samples = hold * frame_samples(frame_length)
    graph = Air(channels, AirSettings(**chosen), row_samples, station, user, repeat=True)
    greeting = f"passing {channels.antennas} antennas from {station} to {user}"
    ends.serve(graph, greeting, lambda: {"rows": graph.rows_done()})
