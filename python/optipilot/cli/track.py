# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot track"""

from dataclasses import asdict, replace
from math import isnan
from pathlib import Path
from typing import Any

import click

from .._native import Array, Band, usual_budget
from ..files import Channels
from ..files.channels import array_of
from ..files.walks import StoredPaths, WidebandChannels
from ..studies import classical, tracking
from ..studies.plane_waves import plane_wave_content
from ..studies.users import check_users
from . import options, wording
from .flags import array_options, azimuth_options
from .flags.band_options import BandChoice, band_options
from .topics import GroupedCommand
from .track_files import TrackFiles
from .track_users import report_users


def _over_band(files: tuple[Path, ...], choice: BandChoice, array: Array) -> list[WidebandChannels]:
    """Resource elements need no margin, so the shortest prefix that holds the paths will do."""
    users = [StoredPaths(file) for file in files]
    prefix = choice.cyclic_prefix or max(
        paths.band(choice.subcarriers, choice.band().spacing_hz).cyclic_prefix for paths in users
    )
    band = replace(choice, cyclic_prefix=prefix).band()
    return [WidebandChannels(paths, band, array) for paths in users]


@click.command(cls=GroupedCommand)
@options.channel_files
@options.snr_db
@options.strategy
@options.estimator
@options.reacquire_every
@click.option(
    "--pilot-budget",
    type=options.PILOT_BUDGET,
    help="Mean pilots a frame.  [default: 16, or 10 for each of several users, but at most 3/4 of "
    "the antennas; for OFDM, an eighth of the classical scheme's]",
)
@options.feedback_delay()
@azimuth_options.hints
@click.option(
    "--random-phase/--no-random-phase",
    default=True,
    help="Give each report a new common phase, as two radios do.",
)
@options.seed
@options.spacing
@array_options.shifters
@array_options.self_calibration
@options.anchor_deg
@click.option(
    "--save-calibration", type=options.PATH, help="A JSON file for the gains that were learnt."
)
@band_options
@click.option(
    "--data-snr-db",
    type=options.Finite(-100, 200),
    default=20.0,
    help="For several users' sum rate.",
)
@click.option("-o", "--output", type=options.PATH, help="Save each frame's channels in this .npz.")
@click.option("--plot", type=options.PATH, help="Draw the errors along the run in this picture.")
@options.as_json
def track(
    files: tuple[Path, ...],
    channels: list[Channels],
    pilot_budget: int | None,
    azimuths_deg: tuple[azimuth_options.Azimuths, ...],
    ofdm: BandChoice | None,
    data_snr_db: float,
    output: Path | None,
    plot: Path | None,
    save_calibration: Path | None,
    as_json: bool,
    **chosen: Any,
) -> None:
    """Run the closed pilot loop on the channels in FILE. Several files are several users.

    FILE is NumPy, MATLAB, SigMF, raw complex64 or text, of shape (frames, antennas).
    canyon_motion.npz, room_motion.npz and canyon_walk.npy come with optipilot.
    With --subcarriers, the channels are built from the paths in FILE.
    """
    array_options.shifters_in(chosen)
    array = array_of(channels[0], chosen["spacing"])
    if save_calibration and not chosen["self_calibration"]:
        raise ValueError("--save-calibration needs self-calibration")
    hints = azimuth_options.hints_deg(azimuths_deg, len(files))
    check_users(channels, data_snr_db)
    over_band = _over_band(files, ofdm, array) if ofdm else []
    band = over_band[0].band if over_band else None
    budget = pilot_budget or (
        classical.usual_budget(array.antennas, band, len(files))
        if band
        else usual_budget(array.antennas, len(files))
    )
    settings = tracking.TrackSettings(pilot_budget=budget, azimuths_deg=hints, **chosen)
    hint_files = azimuth_options.hint_files(azimuths_deg)
    written = TrackFiles(files, output, plot, save_calibration, hint_files, band)
    if len(files) > 1:
        return report_users(files, channels, settings, data_snr_db, as_json, written, over_band)
    result = tracking.track((over_band or channels)[0], settings, written.trace)
    written.write(settings, array, result.calibration)
    baseline = _classical_keys(over_band[0], settings) if over_band else {}
    return _report(files[0], channels[0], settings, result, band, baseline, as_json)


def _classical_keys(channels: WidebandChannels, settings: tracking.TrackSettings) -> dict[str, Any]:
    return {
        "least_squares_nmse_db": classical.classical_nmse_db(
            channels, settings.snr_db, settings.seed
        ),
        "least_squares_pilots": channels.antennas * len(classical.comb(channels.band)),
    }


def _report(
    file: Path,
    channels: Channels,
    settings: tracking.TrackSettings,
    result: tracking.TrackResult,
    band: Band | None,
    baseline: dict[str, Any],
    as_json: bool,
) -> None:
    content = plane_wave_content(channels, settings.spacing)
    learnt = wording.learnt_keys(result.calibration)
    if as_json:
        figures = {**asdict(result), **wording.plane_wave_keys(content), **learnt, **baseline}
        del figures["calibration"]
        about = {"antennas": channels.antennas, **(wording.band_keys(band) if band else {})}
        options.print_json({**figures, **about, **asdict(settings)})
        return
    late = wording.delay_text(settings.feedback_delay)
    lines = [
        f"{file.name}: {result.frames} frames, {channels.antennas} antennas, "
        f"{settings.strategy} pilots at {settings.snr_db:g} dB"
        + f", through {settings.shifters}"
        * bool(settings.shifters),
        *([wording.band_text(band)] if band else []),
        f"in-use NMSE     {wording.in_use_text(result.in_use_nmse_db, result.frames, late)}",
    ]
    if not isnan(result.in_use_nmse_db):
        lines += [
            f"  predicted     {wording.db_text(result.predicted_in_use_nmse_db)}",
            f"  beamforming   {wording.db_text(result.beamforming_loss_db, 2)} loss",
        ]
    lines += [
        f"NMSE            {result.nmse_db:.1f} dB",
        f"pilots a frame  {result.mean_pilots:.1f}, on a budget of {settings.pilot_budget}",
        f"frames a second {result.frames_per_second:.0f}",
    ]
    if band:
        lines.append(
            "classical       {least_squares_nmse_db:.1f} dB on {least_squares_pilots} pilots\n"
            "Pilots are resource elements.".format(**baseline)
        )
    if not isnan(result.in_use_nmse_db):
        lines.append(f"{wording.IN_USE_MEANING} NMSE has no such scale, and counts every frame.")
    if settings.feedback_delay >= result.frames > 1:
        lines.append("No report arrives before the file ends: lower --feedback-delay.")
    lines += wording.fault_lines(result.function_faults, result.slow_functions)
    lines += wording.learnt_lines(*learnt.values()) or wording.plane_wave_lines(content)
    click.echo("\n".join(lines))
