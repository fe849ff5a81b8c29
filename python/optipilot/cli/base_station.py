# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot base-station"""

import signal
import time
from contextlib import nullcontext
from typing import Any

import click

from .._settings import StationSettings
from ..blocks.scoreboard import scoreboard
from ..files.output import check_output
from ..results.wording import summary
from ..testbed.radios import RadioSettings
from ..testbed.station import Station, StationJob
from . import ends, options
from .calibrating import Calibrating
from .flags import array_options, azimuth_options
from .flags.band_options import BandChoice, band_options, on_radio
from .flags.radio_options import radio_options
from .flags.settings_options import station_options
from .status import station_line
from .topics import GroupedCommand

_LAST_FEEDBACK_S = 2.0
_SHORT_QUEUE = 512  # scores of 2.5 kB. Free-running, a long one only puts off the drops.


@click.command("base-station", cls=GroupedCommand)
@ends.antennas
@array_options.array
@array_options.polarizations
@options.spacing
@radio_options
@band_options
@station_options("base-station")
@click.option("--known-channels", type=options.PATH, hidden=True, help="Precode on these.")
@ends.feedback
@ends.calibrate_at_deg
@ends.calibrate_at_elevation_deg
@ends.soundings
@options.anchor_deg
@click.option(
    "--save-calibration",
    type=options.PATH,
    help="A JSON file for each new calibration or, without any, for the gains learnt by the end.",
)
@azimuth_options.hints
@ends.send
@ends.udp_in
@ends.give_up_s
@ends.record
@click.option("--record-samples", is_flag=True, help="Record what the antennas carry too.")
@ends.gui
@ends.child
@options.as_json
def base_station(
    antennas: int | None,
    array: str | None,
    polarizations: int | None,
    spacing: float,
    radio: RadioSettings,
    ofdm: BandChoice | None,
    settings: StationSettings,
    azimuths_deg: tuple[azimuth_options.Azimuths, ...],
    gui: bool,
    child: bool,
    as_json: bool,
    **job_fields: Any,
) -> None:
    """Send frames from an array, and track the channel from the user's feedback."""
    tracker, is_lockstep = settings.tracker, settings.timing == "lockstep"
    if is_lockstep and radio.radio != "zmq":
        raise ValueError(f"a {radio.radio} radio cannot wait for feedback; leave out --timing")
    if tracker.shifters and radio.radio != "zmq":
        raise ValueError(
            "no command knows your phase shifters' driver; connect the Base Station's "
            "`phases` port to it in a flowgraph"
        )
    hints = azimuth_options.hints_deg(azimuths_deg, tracker.users)
    geometry = array_options.chosen_array(array, antennas, spacing, polarizations, quiet=child)
    band, radio = on_radio(ofdm, radio)
    job, budget = ends.checked(
        StationJob(geometry, settings.changed(band=band), radio, azimuths_deg=hints, **job_fields)
    )
    if job.record_samples and not job.record:
        raise ValueError("--record-samples needs --record FOLDER")
    if job.save_calibration:
        if job.calibrate_at_deg is None and not tracker.self_calibration:
            raise ValueError("--save-calibration needs --calibrate-at-deg, or self-calibration")
        check_output(job.save_calibration, azimuth_options.hint_files(azimuths_deg))
    window = ends.Window() if gui else None
    board = scoreboard(geometry) if is_lockstep else scoreboard(geometry, _SHORT_QUEUE)
    station = Station(job)
    station.tell(board, only_scores=not gui)
    board._frames_sent = lambda: station.block.inserter.counters()["frames"]
    board._history.tally.delivered.expects_receipts = bool(settings.modulation)
    if window:
        window.show(board, "optipilot base station")
    station.open()
    signal.signal(
        signal.SIGUSR1, lambda *_: click.echo("to calibrate, give --calibrate-at-deg", err=True)
    )
    calibrating = Calibrating(station.meter) if station.meter else None
    frames, sending = settings.frames, station.sending

    def status() -> dict[str, Any]:
        seen = board.results() | station.status()
        idle_s = checked - last_sent
        is_stalled = idle_s > _LAST_FEEDBACK_S and not 0 < frames <= sent
        seen |= {"stalled_s": idle_s, "state": "lost"} if is_stalled else {"stalled_s": 0.0}
        return seen | (calibrating.status() if calibrating else {})

    sent, warned = 0, False
    last_sent = checked = time.monotonic()

    def finished() -> bool:
        nonlocal sent, last_sent, checked, warned
        checked = time.monotonic()
        if calibrating:
            calibrating.poll()
        if sending and sending.poll():
            return True
        if (now_sent := station.block.inserter.counters()["frames"]) > sent:
            sent, last_sent, warned = now_sent, time.monotonic(), False
        stands = time.monotonic() > last_sent + _LAST_FEEDBACK_S
        if 0 < frames <= sent:
            return stands or station.has_all_reports()
        if stands and radio.radio == "zmq" and not warned:
            warned = True
            click.echo(
                f"nothing takes the samples at {radio.address}; do `optipilot air` and `optipilot "
                "user` run?",
                err=True,
            )
        return False

    greeting = f"sending; {budget}\nfeedback is expected at {job.feedback}"
    greeting += f"\ndatagrams are expected at {job.udp_in}" if job.udp_in else ""
    with station.datagrams or nullcontext():
        ends.serve(station, greeting, lambda: station_line(status()), finished, child, window)
    if calibrating:
        calibrating.poll()
    elif job.save_calibration:
        station.save_learnt(job.save_calibration)
    if sending:
        sending.check_complete("the station was stopped")
    if as_json:
        options.print_json(status())
    else:
        click.echo("\n".join([station_line(status()), *summary(board._snapshot().tally)]))
