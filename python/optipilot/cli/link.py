# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot link"""

from dataclasses import asdict, replace
from math import isnan
from pathlib import Path
from typing import Any

import click

from .._native import feedback_encoder
from ..files import Channels
from ..testbed.air import AirSettings
from ..testbed.link import run_link
from . import ends, options, wording
from .air_options import air_options

_SAMPLE_RATE = 50e3  # a second: both ends and the air then take under two cores on 64 antennas


def _standing_still(
    air: AirSettings, azimuth_deg: float, soundings: int, delay: int
) -> AirSettings:
    """For long enough that a calibration can start again after each of its two drafts."""
    frames = soundings + 2 * max(soundings // 4, 48) + 4 * (delay + 16)
    where = azimuth_deg if air.still_at_deg is None else air.still_at_deg
    return replace(air, still_at_deg=where, still_frames=air.still_frames or frames)


@click.command()
@air_options
@options.strategy
@options.pilot_budget
@options.reacquire_every
@options.spacing
@options.feedback_bits
@options.feedback_delay()
@click.option(
    "--timing",
    type=ends.TIMING,
    default="lockstep",
    help="Free-running never waits for feedback, like a radio, and measures the delay.",
)
@click.option(
    "--sample-rate",
    type=options.Finite(1e3, 1e12),
    help=f"Samples a second, when free-running.  [default: {_SAMPLE_RATE:.0f}]",
)
@ends.calibrate_at_deg
@ends.soundings
@ends.record
@options.as_json
def link(
    file: Path,
    channels: Channels,
    air: AirSettings,
    feedback_bits: int,
    calibrate_at_deg: float | None,
    soundings: int,
    sample_rate: float | None,
    record: Path | None,
    as_json: bool,
    **station: Any,
) -> None:
    """Run a base station and a user as two processes, over the channels in FILE.

    They share only samples and feedback bytes. A second run has no impairments.
    """
    if channels.antennas < 2:
        raise ValueError("one complex scale fits any channel of 1 antenna; expected at least 2")
    feedback_encoder(feedback_bits)  # refuses a bad number before anything starts
    ends.check_feedback_delay(station["feedback_delay"], station["timing"])
    paced = station["timing"] == "free-running"
    if sample_rate and not paced:
        raise ValueError("--sample-rate needs --timing free-running; lockstep has no pace")
    station["sample_rate"] = (sample_rate or _SAMPLE_RATE) if paced else None
    if air.delivery and not paced:
        raise ValueError("--delivery needs --timing free-running; lockstep would wait for it")
    user, calibrating = {"feedback_bits": feedback_bits}, {}
    if calibrate_at_deg is not None:
        calibrating = {"calibrate_at_deg": calibrate_at_deg, "soundings": soundings}
        air = _standing_still(air, calibrate_at_deg, soundings, station["feedback_delay"])
    result = run_link(channels, air, {**station, **calibrating, "record": record}, user, "impaired")
    ideal = run_link(channels, air.ideal(), station, {}, "ideal")
    if as_json:
        figures = {**asdict(result), "ideal_nmse_db": ideal.nmse_db, "antennas": channels.antennas}
        figures["ideal_in_use_nmse_db"] = ideal.in_use_nmse_db
        options.print_json({**figures, **asdict(air), **station, **calibrating, **user})
        return
    late = (
        f"at a mean age of {result.mean_age_frames:.1f} frames"
        if paced
        else wording.delay_text(station["feedback_delay"])
    )
    in_use = wording.in_use_text(result.in_use_nmse_db, result.frames, late)
    if not isnan(result.in_use_nmse_db):
        in_use += (
            f"\n  ideal         {wording.db_text(ideal.in_use_nmse_db)}"
            f"\n  beamforming   {wording.db_text(result.beamforming_loss_db, 2)} loss"
        )
    click.echo(
        f"{file.name}: {channels.antennas} antennas at {air.snr_db:g} dB\n"
        f"frames detected {result.frames_detected} of {result.frames}\n"
        f"in-use NMSE     {in_use}\n"
        f"NMSE            {result.nmse_db:.1f} dB\n"
        f"ideal NMSE      {ideal.nmse_db:.1f} dB\n"
        f"pilots a frame  {result.mean_pilots:.1f}"
    )
