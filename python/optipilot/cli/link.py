# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot link"""

from dataclasses import asdict, replace
from math import isnan
from pathlib import Path
from typing import Any

import click

from .._native import feedback_encoder
from .._own import is_in_file
from ..files import Channels
from ..files.output import check_output
from ..results.wording import summary
from ..testbed.air import AirSettings
from ..testbed.link import LinkResult, run_link
from ..testbed.link_scores import LinkScores
from . import ends, options, wording
from .air_options import air_options
from .calibrating import outcome_text

_DATA_SYMBOLS, _SENDING_SYMBOLS = 128, 2048  # in a frame with a full sounding
_SENDING_TIMEOUT_S = 0.1  # lockstep waits this long for each report that a gap has taken
_FREE_DELAY = 64  # frames that a free-running loop is allowed, when a calibration is timed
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
@options.estimator
@options.compare
@options.patience_s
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
@click.option(
    "--frame-length",
    type=click.IntRange(1, 2**20),
    help=f"In symbols.  [default: a sounding, the checks and {_DATA_SYMBOLS}; with --send, "
    f"{_SENDING_SYMBOLS}]",
)
@ends.check_symbols
@ends.modulation
@ends.send
@ends.receive
@ends.give_up_s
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
    send: Path | None,
    receive: Path | None,
    give_up_s: float,
    record: Path | None,
    as_json: bool,
    **station: Any,
) -> None:
    """Run a base station and a user as two processes, over the channels in FILE.

    They share only samples and feedback bytes. A second run has no impairments.
    With --send there is one run, and FILE repeats until the transfer ends.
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
    if bool(send) != bool(receive):
        raise ValueError("--send and --receive go together: one names the file, and one its copy")
    if receive:
        check_output(receive, filter(None, (file, send)))
    budget = ends.check_experiment(station, channels.antennas, send)
    station["frame_length"] = station["frame_length"] or (
        channels.antennas + station["check_symbols"] + (_SENDING_SYMBOLS if send else _DATA_SYMBOLS)
    )
    if station["compare"]:
        station["strategy"] = None
    user, calibrating = {"feedback_bits": feedback_bits}, {}
    if calibrate_at_deg is not None:
        calibrating = {"calibrate_at_deg": calibrate_at_deg, "soundings": soundings}
        air = _standing_still(
            air, calibrate_at_deg, soundings, _FREE_DELAY if paced else station["feedback_delay"]
        )
    more = {**calibrating, "record": record}
    if send:
        more |= {"send": send, "give_up_s": give_up_s, "timeout_s": _SENDING_TIMEOUT_S}
    result = run_link(channels, air, station | more, user | {"receive": receive}, "impaired")
    if any(
        map(
            is_in_file,
            filter(None, [station["strategy"], station["estimator"], *(station["compare"] or ())]),
        )
    ):
        _relay(result.log)
    ideal = None if send else run_link(channels, air.ideal(), station, {}, "ideal").scores
    if as_json:
        figures = _figures(result, ideal) | {"antennas": channels.antennas}
        options.print_json({**figures, **asdict(air), **station, **calibrating, **user})
        return
    late = (
        f"at a mean age of {result.scores.mean_age_frames:.1f} frames"
        if paced
        else wording.delay_text(station["feedback_delay"])
    )
    lines = [f"{file.name}: {channels.antennas} antennas at {air.snr_db:g} dB; {budget}"]
    if found := result.calibration:
        lines += [
            f"calibration     {outcome_text(found)}",
            *(f"  {each}" for each in found.warnings),
        ]
    lines += _lines(result, ideal, late)
    if receive:
        lines.append(
            f"{receive} is whole: {result.station['file_bytes']:,} bytes, and "
            f"{result.station['resent']:,} packets were resent"
        )
    click.echo("\n".join(lines))


def _relay(log: str) -> None:
    """What a user's own functions printed, and what was logged of them."""
    for line in log.splitlines():
        if not line.startswith(("frame ", "sending;", "feedback is expected")):
            click.echo(line, err=True)


def _figures(result: LinkResult, ideal: LinkScores | None) -> dict[str, Any]:
    measured, true = result.tally.as_json(), result.scores.strategies
    counted = ("function_faults", "slow_functions", "file_bytes", "resent")
    return {
        **measured,
        **asdict(result.scores),
        **{key: result.station[key] for key in counted if key in result.station},
        "strategies": {
            name: measured["strategies"].get(name, {}) | true.get(name, {})
            for name in measured["strategies"] | true
        },
        "calibration_error_db": result.calibration and result.calibration.error_db,
        "calibration_warnings": result.calibration and result.calibration.warnings,
        "frames_detected": result.user["frames"],
        "ideal_nmse_db": ideal and ideal.nmse_db,
        "ideal_in_use_nmse_db": ideal and ideal.in_use_nmse_db,
    }


def _lines(result: LinkResult, ideal: LinkScores | None, late: str) -> list[str]:
    scores = result.scores
    lines = [
        f"frames detected {result.user['frames']} of {scores.frames}",
        f"in-use NMSE     {wording.in_use_text(scores.in_use_nmse_db, scores.frames, late)}",
    ]
    if len(scores.strategies) > 1:
        lines += [
            f"  {name:<13} {wording.db_text(each['in_use_nmse_db'])}"
            for name, each in scores.strategies.items()
        ]
    if not isnan(scores.in_use_nmse_db):
        lines += [f"  ideal         {wording.db_text(ideal.in_use_nmse_db)}"] if ideal else []
        lines.append(f"  beamforming   {wording.db_text(scores.beamforming_loss_db, 2)} loss")
    lines.append(f"NMSE            {scores.nmse_db:.1f} dB")
    lines += [f"ideal NMSE      {ideal.nmse_db:.1f} dB"] if ideal else []
    lines.append(f"pilots a frame  {scores.mean_pilots:.1f}")
    lines += summary(result.tally)
    return lines + wording.fault_lines(
        result.station["function_faults"], result.station["slow_functions"]
    )
