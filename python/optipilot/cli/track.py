# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot track"""

from pathlib import Path
from typing import Any

import click

from .._native import Array, usual_budget
from .._settings import TrackerSettings
from ..files import Channels
from ..files.channels import array_of, paths_of
from ..files.walks import WidebandChannels
from ..studies import classical, tracking
from ..studies.users import check_users, track_users
from . import options
from .flags import azimuth_options, channel_options
from .flags.band_options import BandChoice, band_options
from .flags.settings_options import tracker_options
from .topics import GroupedCommand
from .track_files import TrackFiles
from .track_output import print_result


def _over_band(
    files: tuple[Path, ...], channels: list[Channels], choice: BandChoice, array: Array
) -> list[WidebandChannels]:
    users = [paths_of(each, file) for file, each in zip(files, channels, strict=True)]
    band = choice.holding(users)
    return [WidebandChannels(paths, band, array) for paths in users]


@click.command(cls=GroupedCommand)
@channel_options.files_or_model
@channel_options.frames
@options.snr_db
@tracker_options("track")
@options.feedback_delay()
@options.feedback_bits
@azimuth_options.hints
@click.option(
    "--random-phase/--no-random-phase",
    default=None,
    help="Give each report a new common phase, as two radios do.  [default: only with the "
    "tracker's own estimator]",
)
@options.spacing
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
    tracker: TrackerSettings,
    spacing: float,
    azimuths_deg: tuple[azimuth_options.Azimuths, ...],
    ofdm: BandChoice | None,
    data_snr_db: float,
    output: Path | None,
    plot: Path | None,
    save_calibration: Path | None,
    as_json: bool,
    **simulation: Any,
) -> None:
    """Run the closed pilot loop on the channels in FILE. Several files are several users.

    FILE is NumPy, MATLAB, SigMF, raw complex64 or text, of shape (frames, antennas).
    canyon_motion.npz, room_motion.npz and canyon_walk.npy come with optipilot.
    With --subcarriers, the channels are built from the paths in FILE.
    --channel draws them from a model, in place of FILE.
    """
    array = array_of(channels[0], spacing)
    if save_calibration and not tracker.self_calibration:
        raise ValueError("--save-calibration needs self-calibration")
    hints = azimuth_options.hints_deg(azimuths_deg, len(files))
    check_users(channels, data_snr_db)
    over_band = _over_band(files, channels, ofdm, array) if ofdm else []
    band = over_band[0].band if over_band else None
    budget = tracker.pilot_budget or (
        classical.usual_budget(array.antennas, band, len(files))
        if band
        else usual_budget(array.antennas, len(files))
    )
    tracker = tracker.changed(pilot_budget=budget)
    settings = tracking.TrackSettings(tracker, spacing=spacing, azimuths_deg=hints, **simulation)
    hint_files = azimuth_options.hint_files(azimuths_deg)
    written = TrackFiles(files, output, plot, save_calibration, hint_files, band)
    users = over_band or channels
    if len(users) > 1:
        result = track_users(users, settings, data_snr_db, written.trace)
    else:
        result = tracking.track(users, settings, written.trace)
    written.write(settings, array, result.calibration)
    print_result(files, channels, settings, result, data_snr_db, as_json, over_band)
