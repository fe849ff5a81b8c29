# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands for the two ends of a link share."""

import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
from gnuradio import gr

from .._native import ANTENNA_LIMIT, Band, usual_budget
from .._settings import FULL_SCALE, HEADROOM_DB
from ..blocks.bands import usual_band_budget
from ..blocks.scoreboard import scoreboard
from ..blocks.stations import CHECK_SYMBOLS, MODULATIONS
from ..studies.running import running
from ..testbed.feedback import DEFAULT_ADDRESS
from ..testbed.transfer import check_sendable
from . import options, wording
from .flags.array_options import shifters_in

TIMING = click.Choice(["free-running", "lockstep"])

antennas = click.option(
    "--antennas", type=click.IntRange(1, ANTENNA_LIMIT), help="Of a ULA. Or give --array."
)
frame_length = click.option(
    "--frame-length",
    type=click.IntRange(1, 2**20),
    help="Symbols of pilots and data; for OFDM, a multiple of the subcarriers.  "
    "[default: 1024, or 14 OFDM symbols]",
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
check_symbols = click.option(
    "--check-symbols",
    type=click.IntRange(0, 1024),
    default=CHECK_SYMBOLS,
    help="In each frame, to measure the error; 0 for none.",
)
modulation = click.option(
    "--modulation",
    type=click.Choice((*MODULATIONS, "none"), case_sensitive=False),
    default="qpsk",
    help="Of the packets. With none, the data is random QPSK, which costs no processor time.",
)
send = click.option("--send", type=options.PATH, help="Send this file, and then stop.")
receive = click.option("--receive", type=options.PATH, help="Write the file that is sent here.")
give_up_s = click.option(
    "--give-up-s",
    type=options.Finite(0.1, 1e6),
    default=30.0,
    help="A transfer fails after so long without progress.",
)
calibrate_at_elevation_deg = click.option(
    "--elevation-deg",
    type=options.Finite(-90, 90),
    default=0.0,
    help="That goes with the azimuth of a calibration or an anchor.",
)
gui = click.option("--gui", is_flag=True, help="Show a live view. Closing it stops the run.")
child = click.option("--child", is_flag=True, hidden=True, help="End when stdin closes.")


def check_feedback_delay(feedback_delay: int, timing: str) -> None:
    if feedback_delay != 1 and timing != "lockstep":
        raise ValueError(
            "--feedback-delay needs --timing lockstep; a free-running loop has a delay of its own"
        )


def check_experiment(
    settings: dict[str, Any], antennas: int, send: Path | None, users: int, band: Band | None
) -> str:
    """Fills in the budget, and returns a line that says what it is."""
    source = click.get_current_context().get_parameter_source
    if settings["compare"] and source("strategy") is not click.core.ParameterSource.DEFAULT:
        raise ValueError("--compare names the strategies; leave out --strategy")
    if send and settings["modulation"] == "none":
        raise ValueError("--send needs packets; leave out --modulation none")
    if send:
        check_sendable(send)
    if shifters_in(settings):
        if source("check_symbols") is click.core.ParameterSource.DEFAULT:
            settings["check_symbols"] = 0
        if click.get_current_context().params["calibrate_at_deg"] is not None:
            raise ValueError(
                "behind phase shifters the tracker learns the gains itself; leave out "
                "--calibrate-at-deg, and see --anchor-deg"
            )
    chosen = settings["pilot_budget"] is None
    if chosen:
        settings["pilot_budget"] = (
            usual_band_budget(users) if band else usual_budget(antennas, users)
        )
    return wording.budget_text(settings["pilot_budget"], chosen)


class Window:
    """A scoreboard's live view, for a command whose own loop runs."""

    def __init__(self) -> None:
        try:
            from ..results.window import application
        except ImportError as error:
            raise ValueError(f"--gui needs PyQt5: {error}") from error
        self._application = application()

    def show(self, board: scoreboard, title: str) -> None:
        self._widget = board.widget()
        self._widget.setWindowTitle(title)
        self._widget.show()

    def is_closed(self) -> bool:
        self._application.processEvents()
        return not self._widget.isVisible()


def serve(
    graph: gr.top_block,
    greeting: str,
    status: Callable[[], str],
    finished: Callable[[], bool | None] = lambda: False,
    child: bool = False,
    window: Window | None = None,
) -> None:
    """Run until `finished` or Ctrl-C, and show the status on stderr every two seconds."""
    orphaned, interrupted = threading.Event(), False

    def watch_parent() -> None:
        os.read(0, 1)
        orphaned.set()

    def interrupt(*_: object) -> None:
        """An exception could break into a lock's own code. If the stop hangs, the alarm ends it."""
        nonlocal interrupted
        if not interrupted:
            interrupted = True
            signal.alarm(20)

    if child:
        threading.Thread(target=watch_parent, daemon=True).start()
    with suppress(KeyboardInterrupt), running(graph) as ended:
        click.echo(greeting, err=True)
        shown = time.monotonic()
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, interrupt)
        while not (ended.wait(0.02) or finished() or orphaned.is_set() or interrupted):
            if window and window.is_closed():
                break
            if time.monotonic() > shown + 2:
                shown = time.monotonic()
                click.echo(status(), err=True)
