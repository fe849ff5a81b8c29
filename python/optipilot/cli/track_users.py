# SPDX-License-Identifier: GPL-3.0-or-later
"""What optipilot track prints for several files."""

from collections.abc import Sequence
from dataclasses import asdict
from math import isnan
from pathlib import Path

import click

from ..files import Channels
from ..studies.tracking import TrackSettings
from ..studies.users import track_users
from . import options


def report_users(
    files: Sequence[Path],
    channels_list: Sequence[Channels],
    settings: TrackSettings,
    data_snr_db: float,
    as_json: bool,
) -> None:
    """Track a user for each file, and print the results."""
    result = track_users(channels_list, settings, data_snr_db)
    antennas = channels_list[0].antennas
    if any(channels.frames > result.frames for channels in channels_list):
        click.echo(
            f"note: the run ends with the shortest file, at {result.frames} frames", err=True
        )
    users = list(zip(files, result.user_nmse_db, strict=True))
    if as_json:
        figures = {key: value for key, value in vars(result).items() if key != "user_nmse_db"}
        options.print_json(
            {
                **asdict(settings),
                **figures,
                "users": [{"file": str(file), "nmse_db": nmse_db} for file, nmse_db in users],
                "antennas": antennas,
                "data_snr_db": data_snr_db,
            }
        )
        return
    lines = [
        f"{len(users)} users: {result.frames} frames, {antennas} antennas, "
        f"{settings.strategy} pilots at {settings.snr_db:g} dB, data at {data_snr_db:g} dB",
        f"NMSE            {result.nmse_db:.1f} dB",
        *(f"  user {k:<8} {db:.1f} dB  {file.name}" for k, (file, db) in enumerate(users)),
        f"pilots a frame  {result.mean_pilots:.1f}",
        f"frames a second {result.frames_per_second:.0f}",
        f"sum rate        {result.sum_rate:.2f} bit/s/Hz",
        f"  perfect       {result.perfect_sum_rate:.2f} with the true channels",
    ]
    if not isnan(result.separate_sum_rate):
        lines.append(
            f"  separate      {result.separate_sum_rate:.2f} with a sequence for each user, "
            f"{result.separate_mean_pilots:.1f} pilots in all"
        )
    click.echo("\n".join(lines))
