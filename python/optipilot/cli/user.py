# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot user"""

import math
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
from gnuradio import gr

from .._native import ULA
from .._settings import StationSettings
from ..blocks.pulse import SAMPLES_PER_SYMBOL
from ..blocks.recorder import recorder
from ..blocks.scoreboard import scoreboard
from ..testbed.air import USER_ADDRESS
from ..testbed.antenna_count import antenna_check
from ..testbed.radios import RadioSettings, rate_of
from ..testbed.user import User, UserJob
from . import ends, options
from .flags.band_options import BandChoice, band_options, on_radio
from .flags.radio_options import radio_options
from .flags.settings_options import station_options
from .status import user_line
from .topics import GroupedCommand

_LINGER_S = 2.0  # after a file's end, so that a receipt for it reaches the base station


def _faults(condition: dict[str, Any]) -> dict[str, Any]:
    """What the receiver is correcting; None where there is nothing."""
    levels = {"dc_db": "dc", "image_db": "image", "tone_db": "tones", "echo_db": "echoes"}
    found = {
        key: 10 * math.log10(condition[name]) if condition[name] > 0 else None
        for key, name in levels.items()
    }
    return {**found, "swapped_iq": condition["swapped"] or None}


@click.command(cls=GroupedCommand, context_settings={"default_map": {"address": USER_ADDRESS}})
@radio_options
@band_options
@click.option(
    "--user", "number", type=click.IntRange(0, 15), default=0, help="Its number, among several."
)
@ends.feedback
@options.feedback_bits
@station_options("user")
@ends.record
@ends.receive
@ends.udp_out
@ends.give_up_s
@click.option(
    "--packets/--no-packets", default=True, help="Decode them, and report EVM and errors."
)
@ends.gui
@ends.child
@options.as_json
def user(
    radio: RadioSettings,
    ofdm: BandChoice | None,
    number: int,
    feedback: str,
    feedback_bits: int,
    settings: StationSettings,
    record: Path | None,
    receive: Path | None,
    udp_out: str | None,
    give_up_s: float,
    packets: bool,
    gui: bool,
    child: bool,
    as_json: bool,
) -> None:
    """Receive a base station's frames, and report their pilots to it.

    With --radio zmq, the samples come from `optipilot air`.
    """
    if receive and not packets:
        raise ValueError("--receive needs packets; leave out --no-packets")
    if udp_out and not packets:
        raise ValueError("--udp-out needs packets; leave out --no-packets")
    if udp_out and receive:
        raise ValueError("PDUs go to a file or out as datagrams; leave out --receive or --udp-out")
    window = ends.Window() if gui else None
    band, radio = on_radio(ofdm, radio)
    graph = User(UserJob(radio, band, number, feedback, feedback_bits, receive, packets, udp_out))
    terminal, source, file = graph.terminal, graph.source, graph.file
    outlet = file or graph.datagrams
    board = scoreboard(ULA(1))
    listeners: list[gr.basic_block] = [board]
    if window:
        window.show(board, "optipilot user")
    rate, check = rate_of(source, radio), antenna_check(1)
    if radio.radio == "zmq":
        graph.connect(source, check)
    if record:
        recorder_block = recorder(record, ULA(1), 1, rate, radio.frequency, settings=asdict(radio))
        listeners.append(recorder_block)
        graph.connect(source, recorder_block)
        graph.msg_connect(terminal.extractor, "feedback", recorder_block, "feedback")
    for listener in listeners if packets else ():
        graph.msg_connect(terminal, "score", listener, "score")

    def pdus() -> int:
        return int(terminal.receiver.counters()["pdus"]) if terminal.receiver else 0

    def status() -> dict[str, Any]:
        found = terminal.synchronizer
        return {
            "frames": found.counters()["frames"],
            "missed_frames": found.counters()["missed_frames"],
            "preamble_snr_db": found.preamble_snr_db(),
            "frequency_offset_hz": found.frequency_offset() * rate / SAMPLES_PER_SYMBOL,
            "clock_offset_ppm": found.clock_offset_ppm(),
            **_faults(found.condition()),
            **board.results(),
            **(recorder_block._losses() if record else {}),
            **(outlet.status() if outlet else {"unwanted_pdus": pdus()}),
        }

    leave_at, had, shown_frames = math.inf, 0, 0

    def line() -> str:
        nonlocal shown_frames
        now = status()
        is_silent, shown_frames = 0 < shown_frames == now["frames"], now["frames"]
        return ("no base station is heard now; " if is_silent else "") + user_line(now)

    def finished() -> bool:
        nonlocal leave_at, had
        if file and not child and pdus() > had:
            leave_at, had = time.monotonic() + give_up_s, pdus()
        if file and not child and file.whole:
            leave_at = min(leave_at, time.monotonic() + _LINGER_S)
        if time.monotonic() > leave_at or (file and file.failure):
            return True
        if not terminal.synchronizer.counters()["frames"] and (theirs := check.other_count()):
            raise ValueError(
                f"{radio.address} carries {theirs} antennas, and a user has one; put `optipilot "
                "air` between"
            )
        return 0 < settings.frames <= int(terminal.encoder.counters()["packets"])

    greeting = f"listening; feedback goes to {feedback}"
    greeting += f", and datagrams to {udp_out}" if udp_out else ""
    try:
        ends.serve(graph, greeting, line, finished, child, window)
        if file:
            file.check_complete()
    finally:
        if file:
            file.abandon()
    if as_json:
        options.print_json(status())
    else:
        click.echo(user_line(status()) + (f"\n{receive} is whole" if receive else ""))
