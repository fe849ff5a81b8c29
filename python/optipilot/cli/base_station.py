# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot base-station"""

import time
from pathlib import Path
from typing import Any

import click

from .._native import ULA
from ..blocks.recorder import recorder
from ..testbed.radios import RadioSettings
from ..testbed.station import Station
from . import ends, options
from .calibrating import Calibrating
from .radio_options import radio_options

_LAST_FEEDBACK_S = 2.0


@click.command("base-station")
@ends.antennas
@options.spacing
@radio_options
@ends.feedback
@ends.calibrate_at_deg
@ends.soundings
@click.option("--save-calibration", type=options.PATH, help="A JSON file for each new calibration.")
@click.option(
    "--calibration", type=options.PATH, help="A saved one, if the radios keep their phases."
)
@click.option(
    "--check-every",
    type=click.IntRange(0),
    default=100,
    help="Frames between calibration checks; 0 for none.",
)
@options.strategy
@options.pilot_budget
@options.reacquire_every
@ends.frame_length
@click.option(
    "--buffer-length",
    type=click.IntRange(512, 65536),
    default=512,
    help="A sixth of the samples that wait. Longer is faster, and makes the estimates older.",
)
@ends.full_scale
@ends.headroom_db
@click.option(
    "--timing",
    type=ends.TIMING,
    default="free-running",
    help="Lockstep waits for each frame's feedback, which only zmq allows.",
)
@options.feedback_delay()
@ends.frames
@ends.record
@click.option("--record-samples", is_flag=True, help="Record what the antennas carry too.")
@ends.child
@options.as_json
def base_station(
    antennas: int,
    spacing: float,
    radio: RadioSettings,
    feedback: str,
    calibrate_at_deg: float | None,
    soundings: int,
    save_calibration: Path | None,
    feedback_delay: int,
    record: Path | None,
    record_samples: bool,
    child: bool,
    as_json: bool,
    **settings: Any,
) -> None:
    """Send frames from an array, and track the channel from the user's feedback."""
    if settings["timing"] == "lockstep" and radio.radio != "zmq":
        raise ValueError(f"a {radio.radio} radio cannot wait for feedback; leave out --timing")
    ends.check_feedback_delay(feedback_delay, settings["timing"])
    if record_samples and not record:
        raise ValueError("--record-samples needs --record FOLDER")
    if save_calibration and calibrate_at_deg is None:
        raise ValueError("--save-calibration needs --calibrate-at-deg")
    array, frames = ULA(antennas, spacing), settings["frames"]
    station = Station(array, feedback, radio, delay=feedback_delay, **settings)
    station.open()
    calibrating = None
    if calibrate_at_deg is not None:
        calibrating = Calibrating(
            station.calibrate_at(calibrate_at_deg, soundings, save_calibration)
        )
    if record:
        tape = recorder(
            record, array, antennas * record_samples, station.sample_rate, radio.frequency
        )
        for port, kept in (("sent", "sent"), ("reports", "feedback"), ("estimate", "estimate")):
            station.msg_connect(station.block, port, tape, kept)
        if record_samples:
            station.tap(tape)

    def status() -> dict[str, Any]:
        return station.status() | (calibrating.status() if calibrating else {})

    sent, last_sent, warned = 0, time.monotonic(), False

    def finished() -> bool:
        nonlocal sent, last_sent, warned
        if calibrating:
            calibrating.tend()
        seen = station.status()
        if seen["frames"] > sent:
            sent, last_sent, warned = seen["frames"], time.monotonic(), False
        stands = time.monotonic() > last_sent + _LAST_FEEDBACK_S
        if 0 < frames <= sent:
            return stands or frames <= seen["estimates"] + seen["lost"] + seen["skipped"]
        if stands and radio.radio == "zmq" and not warned:
            warned = True
            click.echo(
                f"nothing takes the samples at {radio.address}; do `optipilot air` and `optipilot "
                "user` run?",
                err=True,
            )
        return False

    ends.serve(station, f"sending; feedback is expected at {feedback}", status, finished, child)
    if calibrating:
        calibrating.tend()
    ends.summarise(status(), as_json)
