# SPDX-License-Identifier: GPL-3.0-or-later
"""What optipilot track prints for several files."""

from collections.abc import Sequence
from dataclasses import asdict
from math import isnan
from pathlib import Path

import click

from ..files import Channels
from ..files.channels import array_of
from ..files.walks import WidebandChannels
from ..studies.plane_waves import plane_wave_content
from ..studies.tracking import TrackSettings
from ..studies.users import track_users
from . import options, wording
from .track_files import TrackFiles


def report_users(
    files: Sequence[Path],
    channels_list: Sequence[Channels],
    settings: TrackSettings,
    data_snr_db: float,
    as_json: bool,
    written: TrackFiles | None = None,
    over_band: Sequence[WidebandChannels] = (),
) -> None:
    """Track a user for each file, on one carrier or `over_band`, and print the results."""
    band = over_band[0].band if over_band else None
    result = track_users(
        over_band or channels_list, settings, data_snr_db, written.trace if written else None
    )
    if written:
        written.write(settings, array_of(channels_list[0], settings.spacing), result.calibration)
    antennas = channels_list[0].antennas
    if any(channels.frames > result.frames for channels in channels_list):
        click.echo(
            f"note: the run ends with the shortest file, at {result.frames} frames", err=True
        )
    contents = [plane_wave_content(channels, settings.spacing) for channels in channels_list]
    users = list(zip(files, result.users, contents, strict=True))
    if as_json:
        options.print_json(
            {
                **asdict(settings),
                **{key: value for key, value in asdict(result).items() if key != "calibration"},
                **wording.learnt_keys(result.calibration),
                "users": [
                    {"file": str(file), **asdict(user), **wording.plane_wave_keys(content)}
                    for file, user, content in users
                ],
                "antennas": antennas,
                "data_snr_db": data_snr_db,
                **(wording.band_keys(band) if band else {}),
            }
        )
        return
    late = wording.delay_text(settings.feedback_delay)
    lines = [
        f"{len(users)} users: {result.frames} frames, {antennas} antennas, "
        f"{settings.strategy} pilots at {settings.snr_db:g} dB, data at {data_snr_db:g} dB",
        *([wording.band_text(band)] if band else []),
        f"in-use NMSE     {wording.in_use_text(result.in_use_nmse_db, result.frames, late)}",
    ]
    if not isnan(result.in_use_sum_rate):
        lines += [
            *(
                f"  user {k:<8} {wording.db_text(user.in_use_nmse_db)}, predicted "
                f"{wording.db_text(user.predicted_in_use_nmse_db)}  {file.name}"
                for k, (file, user, _) in enumerate(users)
            ),
            f"beamforming     {wording.db_text(result.beamforming_loss_db, 2)} loss",
            *(
                f"  user {k:<8} {wording.db_text(user.beamforming_loss_db, 2)}  {file.name}"
                for k, (file, user, _) in enumerate(users)
            ),
            f"in-use sum rate {result.in_use_sum_rate:.2f} bit/s/Hz",
            f"  perfect       {result.in_use_perfect_sum_rate:.2f} with the true channels",
        ]
    lines += [
        f"NMSE            {result.nmse_db:.1f} dB",
        *(
            f"  user {k:<8} {user.nmse_db:.1f} dB  {file.name}"
            for k, (file, user, _) in enumerate(users)
        ),
        f"pilots a frame  {result.mean_pilots:.1f}, on a budget of {settings.pilot_budget}",
        f"frames a second {result.frames_per_second:.0f}",
        f"sum rate        {result.sum_rate:.2f} bit/s/Hz",
        f"  perfect       {result.perfect_sum_rate:.2f} with the true channels",
    ]
    if not isnan(result.separate_sum_rate):
        lines.append(
            f"  separate      {result.separate_sum_rate:.2f} with a sequence for each user, "
            f"{result.separate_mean_pilots:.1f} pilots in all"
        )
    lines += wording.fault_lines(result.function_faults, result.slow_functions)
    lines += wording.learnt_lines(*wording.learnt_keys(result.calibration).values())
    for file, _, content in () if result.calibration else users:
        lines += wording.plane_wave_lines(content, f"The channel in {file.name}")
    click.echo("\n".join(lines))
