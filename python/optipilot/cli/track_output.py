# SPDX-License-Identifier: GPL-3.0-or-later
"""What optipilot track prints."""

from collections.abc import Callable, Sequence
from math import isnan
from pathlib import Path
from typing import Any

import click

from ..files import Channels
from ..files.channels import array_of
from ..files.walks import WidebandChannels
from ..results.scores import Scores
from ..results.tally import has_mostly_failed
from ..results.wording import learnt_keys
from ..studies import classical
from ..studies.plane_waves import plane_wave_content
from ..studies.tracking import TrackResult, TrackSettings
from . import options, wording
from .flags.channel_options import model_keys
from .flags.settings_options import option_values
from .wording import db_text

_RUN_KEYS = ("predicted_in_use_nmse_db", "frames_per_second", "function_faults", "slow_functions")
_USER_KEYS = ("nmse_db", "in_use_nmse_db", "predicted_in_use_nmse_db", "beamforming_loss_db")
_SUM_RATE_KEYS = (
    *("sum_rate", "perfect_sum_rate", "in_use_sum_rate", "in_use_perfect_sum_rate"),
    *("separate_sum_rate", "separate_mean_pilots"),
)


def print_result(
    files: Sequence[Path],
    channels: Sequence[Channels],
    settings: TrackSettings,
    result: TrackResult,
    data_snr_db: float,
    as_json: bool,
    over_band: Sequence[WidebandChannels] = (),
) -> None:
    """Of a user for each file, on one carrier or `over_band`."""
    several, antennas = len(files) > 1, channels[0].antennas
    band = over_band[0].band if over_band else None
    if any(each.frames > result.frames for each in channels):
        click.echo(
            f"note: the run ends with the shortest file, at {result.frames} frames", err=True
        )
    contents = [plane_wave_content(each, settings.spacing) for each in channels]
    learnt = learnt_keys(result.calibration)
    baseline = _classical_keys(over_band[0], settings) if band and not several else {}
    if as_json:
        figures = result.as_json(*wording.SCORE_KEYS, *_RUN_KEYS)
        if several:
            figures |= result.as_json(*_SUM_RATE_KEYS) | {"data_snr_db": data_snr_db}
            figures["users"] = [
                {"file": str(file), **user.as_json(*_USER_KEYS), **wording.plane_wave_keys(content)}
                for file, user, content in zip(files, result.users, contents, strict=True)
            ]
        else:
            figures |= wording.plane_wave_keys(contents[0])
        about = {
            "antennas": antennas,
            "polarizations": array_of(channels[0]).polarizations,
            **(wording.band_keys(band) if band else {}),
        }
        about |= {name: value for name, value in vars(settings).items() if name != "tracker"}
        about |= {"random_phase": settings.has_random_phase}
        about |= option_values("track", settings.keywords())
        options.print_json(figures | learnt | baseline | about | model_keys())
        return
    title = (
        f"{f'{len(files)} users' if several else files[0].name}: {result.frames} frames, "
        f"{antennas} antennas, {settings.tracker.strategy} pilots at {settings.snr_db:g} dB"
    )
    if several:
        title += f", data at {data_snr_db:g} dB"
    elif settings.tracker.shifters:
        title += f", through {settings.tracker.shifters}"
    lines = [title, *([wording.band_text(band)] if band else [])]
    if has_mostly_failed(result.function_faults, result.frames):
        lines.append("There are no figures, since the tracker stood in for most of your calls.")
    else:
        lines += _score_lines(files, settings, result, baseline)
    lines += wording.fault_lines(result.function_faults, result.slow_functions)
    lines += wording.learnt_lines(*learnt.values())
    for file, content in () if result.calibration else zip(files, contents, strict=True):
        subject = f"The channel in {file.name}" if several else "This channel"
        lines += wording.plane_wave_lines(content, subject)
    click.echo("\n".join(lines))


def _classical_keys(channels: WidebandChannels, settings: TrackSettings) -> dict[str, Any]:
    return {
        "least_squares_nmse_db": classical.classical_nmse_db(
            channels, settings.snr_db, settings.tracker.seed
        ),
        "least_squares_pilots": channels.antennas * len(classical.comb(channels.band)),
    }


def _score_lines(
    files: Sequence[Path], settings: TrackSettings, result: TrackResult, baseline: dict[str, Any]
) -> list[str]:
    several, has_in_use = len(files) > 1, not isnan(result.in_use_nmse_db)

    def per_user(text: Callable[[Scores], str]) -> list[str]:
        users = enumerate(zip(files, result.users, strict=True)) if several else ()
        return [f"  user {k:<8} {text(user)}  {file.name}" for k, (file, user) in users]

    def in_use_text(user: Scores) -> str:
        return f"{db_text(user.in_use_nmse_db)}, predicted {db_text(user.predicted_in_use_nmse_db)}"

    delay = wording.delay_text(settings.feedback_delay)
    lines = [f"in-use NMSE     {wording.in_use_text(result.in_use_nmse_db, result.frames, delay)}"]
    if not isnan(result.in_use_sum_rate):
        lines += [
            *per_user(in_use_text),
            f"beamforming     {db_text(result.beamforming_loss_db, 2)} loss",
            *per_user(lambda user: db_text(user.beamforming_loss_db, 2)),
            f"in-use sum rate {result.in_use_sum_rate:.2f} bit/s/Hz",
            f"  perfect       {result.in_use_perfect_sum_rate:.2f} with the true channels",
        ]
    elif has_in_use:
        lines += [
            f"  predicted     {db_text(result.predicted_in_use_nmse_db)}",
            f"  beamforming   {db_text(result.beamforming_loss_db, 2)} loss",
        ]
    lines += [
        f"NMSE            {result.nmse_db:.1f} dB",
        *per_user(lambda user: f"{user.nmse_db:.1f} dB"),
        f"pilots a frame  {result.mean_pilots:.1f}, on a budget of {settings.tracker.pilot_budget}",
        f"frames a second {result.frames_per_second:.0f}",
    ]
    if several:
        lines += [
            f"sum rate        {result.sum_rate:.2f} bit/s/Hz",
            f"  perfect       {result.perfect_sum_rate:.2f} with the true channels",
        ]
        if not isnan(result.separate_sum_rate):
            lines.append(
                f"  separate      {result.separate_sum_rate:.2f} with a sequence for each user, "
                f"{result.separate_mean_pilots:.1f} pilots in all"
            )
        return lines
    if baseline:
        lines.append(
            "classical       {least_squares_nmse_db:.1f} dB on {least_squares_pilots} pilots\n"
            "Pilots are resource elements.".format(**baseline)
        )
    if has_in_use:
        lines.append(f"{wording.IN_USE_MEANING} NMSE has no such scale, and counts every frame.")
    if settings.feedback_delay >= result.frames > 1:
        lines.append("No report arrives before the file ends: lower --feedback-delay.")
    return lines
