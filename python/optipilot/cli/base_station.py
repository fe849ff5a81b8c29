# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot base-station"""

import math
import signal
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ..blocks.hints import post_hints
from ..blocks.recorder import recorder
from ..blocks.scoreboard import scoreboard
from ..files.output import check_output
from ..results.wording import summary
from ..testbed import known_channels as baselines
from ..testbed.radios import RadioSettings
from ..testbed.station import Station
from ..testbed.transfer import Sending
from . import ends, options, wording
from .calibrating import Calibrating
from .flags import array_options, azimuth_options
from .flags.band_options import BandChoice, band_options, on_radio
from .flags.radio_options import radio_options
from .status import station_line
from .topics import GroupedCommand

_LAST_FEEDBACK_S = 2.0
_SHORT_QUEUE = 512  # scores of 2.5 kB. Free-running, a long one only puts off the drops.


@click.command("base-station", cls=GroupedCommand)
@ends.antennas
@array_options.array
@options.spacing
@array_options.shifters
@radio_options
@band_options
@click.option(
    "--users", type=click.IntRange(1, 16), default=1, help="That may join, numbered from 0."
)
@click.option("--known-channels", type=options.PATH, hidden=True, help="For `link`'s baselines.")
@ends.feedback
@ends.calibrate_at_deg
@ends.calibrate_at_elevation_deg
@ends.soundings
@array_options.self_calibration
@options.anchor_deg
@click.option(
    "--save-calibration",
    type=options.PATH,
    help="A JSON file for each new calibration or, without any, for the gains learnt by the end.",
)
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
@options.estimator
@options.compare
@options.patience_s
@options.pilot_budget
@options.reacquire_every
@azimuth_options.hints
@options.seed
@ends.frame_length
@ends.check_symbols
@ends.modulation
@ends.send
@ends.give_up_s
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
@click.option(
    "--timeout-s", type=options.Finite(1e-3, 1e6), default=1.0, help="For a report, in lockstep."
)
@ends.frames
@ends.record
@click.option("--record-samples", is_flag=True, help="Record what the antennas carry too.")
@ends.gui
@ends.child
@options.as_json
def base_station(
    antennas: int | None,
    array: str | None,
    spacing: float,
    radio: RadioSettings,
    ofdm: BandChoice | None,
    known_channels: Path | None,
    feedback: str,
    calibrate_at_deg: float | None,
    elevation_deg: float,
    anchor_deg: float | None,
    azimuths_deg: tuple[azimuth_options.Azimuths, ...],
    soundings: int,
    save_calibration: Path | None,
    feedback_delay: int,
    record: Path | None,
    record_samples: bool,
    send: Path | None,
    give_up_s: float,
    gui: bool,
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
    if save_calibration and calibrate_at_deg is None and not settings["self_calibration"]:
        raise ValueError("--save-calibration needs --calibrate-at-deg, or self-calibration")
    if save_calibration:
        check_output(save_calibration, azimuth_options.hint_files(azimuths_deg))
    hints = azimuth_options.hints_deg(azimuths_deg, settings["users"])
    if settings["phase_bits"] and radio.radio != "zmq":
        raise ValueError(
            "no command knows your phase shifters' driver; connect the Base Station's "
            "`phases` port to it in a flowgraph"
        )
    geometry = array_options.chosen_array(array, antennas, spacing, quiet=child)
    antennas = int(geometry.antennas)
    band, radio = on_radio(ofdm, radio)
    budget = ends.check_experiment(settings, antennas, send, settings["users"], band)
    described = asdict(radio) | settings | {"feedback_delay": feedback_delay, "band": band}
    if hints:
        described["azimuths_deg"] = hints
    if settings["compare"]:
        del described["strategy"]
    settings["modulation"] = None if settings["modulation"] == "none" else settings["modulation"]
    frames = settings["frames"]
    window = ends.Window() if gui else None
    board = (
        scoreboard(geometry)
        if settings["timing"] == "lockstep"
        else scoreboard(geometry, _SHORT_QUEUE)
    )
    station = Station(geometry, feedback, radio, delay=feedback_delay, band=band, **settings)
    if anchor_deg is not None:
        station.block.tracker.anchor(math.radians(anchor_deg), math.radians(elevation_deg))
    post_hints(station.block.tracker, hints)
    if known_channels:
        baselines.known_channels(known_channels, station.block, feedback_delay)
    station.tell(board, only_scores=not gui)
    board._frames_sent = lambda: station.block.inserter.counters()["frames"]
    sending = Sending(send, station.block.sender, give_up_s) if send else None
    if window:
        window.show(board, "optipilot base station")
    station.open()
    calibrating = None
    signal.signal(
        signal.SIGUSR1, lambda *_: click.echo("to calibrate, give --calibrate-at-deg", err=True)
    )
    if calibrate_at_deg is not None:
        calibrating = Calibrating(
            station.calibrate_at(calibrate_at_deg, soundings, save_calibration, elevation_deg)
        )
    if record:
        vlen, rate = antennas * record_samples, station.sample_rate
        tape = recorder(record, geometry, vlen, rate, radio.frequency, settings=described)
        station.tell(tape)
        if record_samples:
            station.tap(tape)

    def status() -> dict[str, Any]:
        seen = board.results() | station.status() | {"pilot_budget": settings["pilot_budget"]}
        idle_s = checked - last_sent
        is_stalled = idle_s > _LAST_FEEDBACK_S and not 0 < frames <= sent
        seen |= {"stalled_s": idle_s, "state": "lost"} if is_stalled else {"stalled_s": 0.0}
        seen |= wording.learnt_keys(station.block.tracker.calibration())
        seen |= calibrating.status() if calibrating else {}
        seen |= tape._losses() if record else {}
        return seen | (sending.status() if sending else {})

    sent, warned = 0, False
    last_sent = checked = time.monotonic()

    def finished() -> bool:
        nonlocal sent, last_sent, checked, warned
        checked = time.monotonic()
        if calibrating:
            calibrating.tend()
        if sending and sending.tend():
            return True
        seen = station.status()
        if seen["frames"] > sent:
            sent, last_sent, warned = seen["frames"], time.monotonic(), False
        stands = time.monotonic() > last_sent + _LAST_FEEDBACK_S
        if 0 < frames <= sent:
            return (
                stands
                or frames * settings["users"] <= seen["estimates"] + seen["lost"] + seen["skipped"]
            )
        if stands and radio.radio == "zmq" and not warned:
            warned = True
            click.echo(
                f"nothing takes the samples at {radio.address}; do `optipilot air` and `optipilot "
                "user` run?",
                err=True,
            )
        return False

    greeting = f"sending; {budget}\nfeedback is expected at {feedback}"
    ends.serve(station, greeting, lambda: station_line(status()), finished, child, window)
    if calibrating:
        calibrating.tend()
    elif save_calibration:
        station.save_learnt(save_calibration)
    if sending:
        sending.insist("the station was stopped")
    if as_json:
        options.print_json(status())
    else:
        click.echo("\n".join([station_line(status()), *summary(board._snapshot().tally)]))
