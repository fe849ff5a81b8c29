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
from .radio_options import radio_options

_LAST_FEEDBACK_S = 2.0


@click.command("base-station")
@ends.antennas
@options.spacing
@radio_options
@ends.feedback
@click.option("--calibration", type=options.PATH, help="A file from `optipilot calibrate`.")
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
    array, frames = ULA(antennas, spacing), settings["frames"]
    station = Station(array, feedback, radio, delay=feedback_delay, **settings)
    station.open()
    if record:
        tape = recorder(
            record, array, antennas * record_samples, radio.sample_rate, radio.frequency
        )
        for port, kept in (("sent", "sent"), ("reports", "feedback"), ("estimate", "estimate")):
            station.msg_connect(station.block, port, tape, kept)
        if record_samples:
            station.tap(tape)

    last_sent = time.monotonic()

    def finished() -> bool:
        nonlocal last_sent
        seen = station.status()
        if not 0 < frames <= seen["frames"]:
            last_sent = time.monotonic()
        settled = seen["estimates"] + seen["lost"] + seen["skipped"]
        return bool(0 < frames <= settled or time.monotonic() > last_sent + _LAST_FEEDBACK_S)

    ends.serve(
        station, f"sending; feedback is expected at {feedback}", station.status, finished, child
    )
    ends.summarise(station.status(), as_json)
