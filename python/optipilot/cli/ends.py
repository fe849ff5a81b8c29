# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands for the two ends of a link share."""

import os
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import click
from gnuradio import gr

from .._native import ANTENNA_LIMIT
from ..blocks.stations import FULL_SCALE, HEADROOM_DB
from ..studies.running import running
from ..testbed.feedback import DEFAULT_ADDRESS
from . import options

TIMING = click.Choice(["free-running", "lockstep"])

antennas = click.option(
    "--antennas", type=click.IntRange(1, ANTENNA_LIMIT), required=True, help="Of the array."
)
frame_length = click.option(
    "--frame-length",
    type=click.IntRange(1, 2**20),
    default=1024,
    help="Symbols of pilots and data.",
)
full_scale = click.option(
    "--full-scale",
    type=options.Finite(0, 1, min_open=True),
    default=FULL_SCALE,
    help="The largest modulus of a sample.",
)
headroom_db = click.option(
    "--headroom-db", type=options.Finite(0, 60), default=HEADROOM_DB, help="Peak over mean power."
)
feedback = click.option(
    "--feedback", default=DEFAULT_ADDRESS, help="The base station's: tcp://, ipc:// or udp://."
)
frames = click.option(
    "--frames",
    type=click.IntRange(0, 2**40),
    default=0,
    help="Stop after these; 0 runs until Ctrl-C.",
)
soundings = click.option(
    "--soundings", type=click.IntRange(8, 10**6), default=512, help="That a calibration averages."
)
calibrate_at_deg = click.option(
    "--calibrate-at-deg",
    type=options.Finite(-90, 90),
    help="First calibrate against a still user at this azimuth, in line of sight.",
)
record = click.option("--record", type=options.PATH, help="A new folder, for a SigMF recording.")
child = click.option("--child", is_flag=True, hidden=True, help="End when stdin closes.")


def check_feedback_delay(feedback_delay: int, timing: str) -> None:
    if feedback_delay != 1 and timing != "lockstep":
        raise ValueError(
            "--feedback-delay needs --timing lockstep; a free-running loop has a delay of its own"
        )


def serve(
    graph: gr.top_block,
    greeting: str,
    status: Callable[[], Mapping[str, Any]],
    finished: Callable[[], bool | None] = lambda: False,
    child: bool = False,
) -> None:
    """Run until `finished` or Ctrl-C, and show the status on stderr every two seconds."""
    orphaned = threading.Event()

    def watch_parent() -> None:
        os.read(0, 1)
        orphaned.set()

    if child:
        threading.Thread(target=watch_parent, daemon=True).start()
    with suppress(KeyboardInterrupt), running(graph) as ended:
        click.echo(greeting, err=True)
        shown = time.monotonic()
        while not (ended.wait(0.02) or finished() or orphaned.is_set()):
            if time.monotonic() > shown + 2:
                shown = time.monotonic()
                click.echo(_line(status()), err=True)


def _line(status: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} {value:.1f}" if isinstance(value, float) else f"{key} {value}"
        for key, value in status.items()
        if value is not None
    )


def summarise(status: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        options.print_json(status)
    else:
        click.echo(_line(status))
