# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands for the two ends of a link share."""

import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import click
from gnuradio import gr

from .._native import ANTENNA_LIMIT, usual_budget
from ..blocks.bands import usual_band_budget
from ..blocks.scoreboard import scoreboard
from ..blocks.transports import DEFAULT_ADDRESS
from ..studies.running import running
from ..testbed.datagrams import udp_address
from ..testbed.station import StationJob
from ..testbed.transfer import check_sendable
from . import options, wording


class _UdpAddress(click.ParamType):
    name = "[HOST:]PORT"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            return udp_address(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


antennas = click.option(
    "--antennas", type=click.IntRange(1, ANTENNA_LIMIT), help="Of a ULA. Or give --array."
)
feedback = click.option(
    "--feedback", default=DEFAULT_ADDRESS, help="The base station's: tcp://, ipc:// or udp://."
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
send = click.option("--send", type=options.PATH, help="Send this file, and then stop.")
receive = click.option("--receive", type=options.PATH, help="Write the file that is sent here.")
udp_in = click.option("--udp-in", type=_UdpAddress(), help="Send the datagrams that arrive here.")
udp_out = click.option("--udp-out", type=_UdpAddress(), help="Pass each PDU on as a datagram.")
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


def checked(job: StationJob) -> tuple[StationJob, str]:
    """The job with its budget filled in, and a line that says what that is."""
    tracker = job.settings.tracker
    if job.send and not job.settings.modulation:
        raise ValueError("--send needs packets; leave out --modulation none")
    if job.udp_in and not job.settings.modulation:
        raise ValueError("--udp-in needs packets; leave out --modulation none")
    if job.udp_in and job.send:
        raise ValueError("a user cannot tell datagrams from a file; leave out --udp-in or --send")
    if job.send:
        check_sendable(job.send)
    if tracker.shifters and job.calibrate_at_deg is not None:
        raise ValueError(
            "behind phase shifters the tracker learns the gains itself; leave out "
            "--calibrate-at-deg, and see --anchor-deg"
        )
    users, antennas = tracker.users, job.array.antennas
    usual = usual_band_budget(users) if tracker.band else usual_budget(antennas, users)
    budget = tracker.pilot_budget or usual
    return job.changed(pilot_budget=budget), wording.budget_text(budget, not tracker.pilot_budget)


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
