# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot track"""

from dataclasses import asdict, replace
from math import isnan
from pathlib import Path
from typing import Any

import click

from .._native import Band, usual_budget
from ..files import Channels
from ..files.channels import array_of
from ..files.walks import StoredPaths, WidebandChannels
from ..studies import classical, tracking
from ..studies.plane_waves import PlaneWaves, plane_wave_content
from . import options, wording
from .flags import array_options
from .track_files import TrackFiles
from .track_users import report_users


@click.command()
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
@options.seed
@options.spacing
@array_options.shifters
@array_options.self_calibration
@options.anchor_deg
@click.option(
    "--save-calibration", type=options.PATH, help="A JSON file for the gains that were learnt."
)
@click.option("--subcarriers", type=click.IntRange(4, 8192), help="Track OFDM, from FILE's paths.")
@click.option(
    "--subcarrier-spacing-hz", type=options.Hertz(1, 1e12), help="For OFDM.  [default: 120e3]"
)
@click.option(
    "--cyclic-prefix", type=click.IntRange(1), help="In samples.  [default: FILE's delay spread]"
)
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
    subcarriers: int | None,
    subcarrier_spacing_hz: float | None,
    cyclic_prefix: int | None,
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
    """
    array_options.shifters_in(chosen)
    array = array_of(channels[0], chosen["spacing"])
    several = len(files) > 1
    budget = pilot_budget or usual_budget(channels[0].antennas, len(files))
    settings = tracking.TrackSettings(pilot_budget=budget, **chosen)
    if (cyclic_prefix or subcarrier_spacing_hz) and subcarriers is None:
        raise ValueError("--cyclic-prefix and --subcarrier-spacing-hz need --subcarriers")
    if several and subcarriers:
        raise ValueError(f"--subcarriers serves one user, and {len(files)} files are given")
    if save_calibration and (subcarriers or not chosen["self_calibration"]):
        raise ValueError("--save-calibration needs self-calibration, which works on one carrier")
    if subcarriers and (output or plot):
        raise ValueError(
            f"{'-o' if output else '--plot'} is for one carrier, where data is precoded; "
            "leave out either it or --subcarriers"
        )
    written = TrackFiles(files, output, plot, save_calibration)
    if several:
        return report_users(files, channels, settings, data_snr_db, as_json, written)
    content = plane_wave_content(channels[0], settings.spacing)
    if subcarriers is None:
        result = tracking.track(channels[0], settings, written.trace)
        written.write(settings, array, result.calibration)
        return _report(files[0], channels[0].antennas, settings, result, content, {}, as_json)
    subcarrier_spacing_hz = subcarrier_spacing_hz or 120e3
    paths = StoredPaths(files[0])
    band = (
        Band(subcarriers, subcarrier_spacing_hz, cyclic_prefix)
        if cyclic_prefix
        else paths.band(subcarriers, subcarrier_spacing_hz)
    )
    wideband = WidebandChannels(paths, band, array)
    elements = wideband.antennas * len(classical.comb(band))
    settings = replace(
        settings, pilot_budget=pilot_budget or classical.usual_budget(wideband.antennas, band)
    )
    more = {
        "least_squares_nmse_db": classical.classical_nmse_db(
            wideband, settings.snr_db, settings.seed
        ),
        "least_squares_pilots": elements,
        "subcarriers": subcarriers,
        "subcarrier_spacing_hz": subcarrier_spacing_hz,
        "cyclic_prefix": band.cyclic_prefix,
    }
    result = tracking.track(wideband, settings)
    return _report(files[0], wideband.antennas, settings, result, content, more, as_json)


def _report(
    file: Path,
    antennas: int,
    settings: tracking.TrackSettings,
    result: tracking.TrackResult,
    content: PlaneWaves,
    ofdm: dict[str, Any],
    as_json: bool,
) -> None:
    learnt = wording.learnt_keys(result.calibration)
    if as_json:
        figures = {**asdict(result), **wording.plane_wave_keys(content), **learnt}
        del figures["calibration"]
        options.print_json({**figures, "antennas": antennas, **asdict(settings), **ofdm})
        return
    lines = [
        f"{file.name}: {result.frames} frames, {antennas} antennas, "
        f"{settings.strategy} pilots at {settings.snr_db:g} dB"
        + f", through {settings.shifters}"
        * bool(settings.shifters)
    ]
    if not ofdm:
        late = wording.delay_text(settings.feedback_delay)
        lines.append(
            f"in-use NMSE     {wording.in_use_text(result.in_use_nmse_db, result.frames, late)}"
        )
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
    if ofdm:
        lines.insert(1, f"pilots are designed on {wording.delay_text(settings.feedback_delay)}")
        lines.append(
            "classical       {least_squares_nmse_db:.1f} dB on {least_squares_pilots} pilots\n"
            "Pilots are resource elements, of {subcarriers} subcarriers with a cyclic prefix of "
            "{cyclic_prefix}.".format(**ofdm)
        )
    elif not isnan(result.in_use_nmse_db):
        lines.append(f"{wording.IN_USE_MEANING} NMSE has no such scale, and counts every frame.")
    if not ofdm and settings.feedback_delay >= result.frames > 1:
        lines.append("No report arrives before the file ends: lower --feedback-delay.")
    lines += wording.fault_lines(result.function_faults, result.slow_functions)
    click.echo(
        "\n".join(
            lines + (wording.learnt_lines(*learnt.values()) or wording.plane_wave_lines(content))
        )
    )
