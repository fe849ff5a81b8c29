# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot track"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ..files import Channels
from ..studies import tracking
from . import options


@click.command()
@options.channel_file
@options.snr_db
@options.strategy
@options.reacquire_every
@options.pilot_budget
@options.seed
@options.spacing
@options.as_json
def track(file: Path, channels: Channels, as_json: bool, **chosen: Any) -> None:
    """Run the closed pilot loop on the channels in FILE.

    FILE is NumPy, MATLAB, SigMF, raw complex64 or text, of shape (frames, antennas).
    """
    settings = tracking.TrackSettings(**chosen)
    result = tracking.track(channels, settings)
    if as_json:
        figures = {key: value for key, value in vars(result).items() if "frame_" not in key}
        options.print_json({**figures, "antennas": channels.antennas, **asdict(settings)})
        return
    click.echo(
        f"{file.name}: {result.frames} frames, {channels.antennas} antennas, "
        f"{settings.strategy} pilots at {settings.snr_db:g} dB\n"
        f"NMSE            {result.nmse_db:.1f} dB\n"
        f"pilots a frame  {result.mean_pilots:.1f}\n"
        f"frames a second {result.frames_per_second:.0f}"
    )
