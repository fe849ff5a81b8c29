# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot link"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from .._native import feedback_encoder
from ..files import Channels
from ..testbed.air import AirSettings
from ..testbed.link import run_link
from . import ends, options
from .air import air_options


@click.command()
@air_options
@options.strategy
@options.pilot_budget
@options.reacquire_every
@options.spacing
@options.feedback_bits
@ends.record
@options.as_json
def link(
    file: Path,
    channels: Channels,
    feedback_bits: int,
    record: Path | None,
    as_json: bool,
    **chosen: Any,
) -> None:
    """Run a base station and a user as two processes, over the channels in FILE.

    They share only samples and feedback bytes. A second run has no impairments.
    """
    if channels.antennas < 2:
        raise ValueError("one complex scale fits any channel of 1 antenna; expected at least 2")
    feedback_encoder(feedback_bits)  # refuses a bad number before anything starts
    names = ("strategy", "pilot_budget", "reacquire_every", "spacing")
    station = {name: chosen.pop(name) for name in names}
    air, user = AirSettings(**chosen), {"feedback_bits": feedback_bits}
    result = run_link(channels, air, {**station, "record": record}, user, "impaired")
    ideal = run_link(channels, air.ideal(), station, {}, "ideal")
    if as_json:
        figures = {**asdict(result), "ideal_nmse_db": ideal.nmse_db, "antennas": channels.antennas}
        options.print_json({**figures, **asdict(air), **station, **user})
        return
    click.echo(
        f"{file.name}: {channels.antennas} antennas at {air.snr_db:g} dB\n"
        f"frames detected {result.frames_detected} of {result.frames}\n"
        f"NMSE            {result.nmse_db:.1f} dB\n"
        f"ideal NMSE      {ideal.nmse_db:.1f} dB\n"
        f"pilots a frame  {result.mean_pilots:.1f}"
    )
