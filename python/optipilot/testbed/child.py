# SPDX-License-Identifier: GPL-3.0-or-later
"""The program that each of a link's child processes runs."""

import math
import os
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from .._settings import StationSettings
from ..blocks.lifetime import post_done
from ..studies.running import running
from .children import Failure, Progress, Ready, Result
from .station import Station, StationJob
from .user import User, UserJob

_POLL_S = 0.02
# A user who has not found the station is silent, so the first report may never come.
_FIRST_TIMEOUT_S = 5.0
# From then on it reports every frame, so only a stalled machine runs into this.
_LATER_TIMEOUT_S = 60.0


class _Parent(threading.Thread):
    """Ends this process when the parent has gone."""

    items = math.inf  # to take in before ending

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.pipe = Connection(0)

    def run(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                self.items = self.pipe.recv()
        os._exit(1)


def _run_user(job: UserJob, parent: _Parent) -> None:
    user = User(job)
    parent.pipe.send(Ready())
    # A report that left before the station had subscribed would be dropped.
    while not user.sender._transport.has_listener(_POLL_S) and math.isinf(parent.items):
        pass
    with running(user) as ended:
        while not (ended.wait(_POLL_S) or (user.file and user.file.failure)):
            if user.source.nitems_written(0) >= parent.items:
                post_done(user.source)
    user.sender.stop()  # the last receipts may have come after it had ended
    if user.file:
        user.file.check_complete()
    frames = user.terminal.synchronizer.counters()["frames"]
    parent.pipe.send(Result({"frames": frames, "packets": user.sender.counters()["packets"]}))
    parent.join()  # while the socket lives, its last packets leave


def _timeout_s(settings: StationSettings, seen: Progress, early_timeouts: int) -> float:
    """Long, unless a timeout has shown that reports are missing. Then the run must not crawl."""
    if seen.estimates and seen.timeouts == early_timeouts:
        return _LATER_TIMEOUT_S + settings.tracker.patience_s
    return settings.timeout_s if seen.timeouts else _FIRST_TIMEOUT_S


def _run_station(job: StationJob, parent: _Parent) -> None:
    station = Station(job)
    block, early_timeouts = station.block, 0  # before the first estimate

    def progress() -> Progress:
        timeouts, heard = block.precoder.counters()["timeouts"], block.decoder.counters()
        estimates = block.tracker.counters()["joined"]
        return Progress(timeouts, estimates, heard["packets"] + heard["receipts"])

    station.open()
    if job.awaits_reports:
        block.precoder._set_timeout(_FIRST_TIMEOUT_S)
    with running(station) as ended:
        while not (ended.wait(_POLL_S) or (station.sending and station.sending.poll())):
            parent.pipe.send(seen := progress())
            if seen.packets >= parent.items and station.has_all_reports():
                break
            if job.awaits_reports:
                early_timeouts = early_timeouts if seen.estimates else seen.timeouts
                block.precoder._set_timeout(_timeout_s(job.settings, seen, early_timeouts))
    parent.pipe.send(progress())
    parent.pipe.send(Result(block.precoder.counters() | station.status()))


def main() -> None:
    parent = _Parent()
    job = parent.pipe.recv()
    parent.start()
    try:
        if isinstance(job, StationJob):
            _run_station(job, parent)
        else:
            _run_user(job, parent)
    except (ValueError, OSError, RuntimeError) as error:
        parent.pipe.send(Failure(str(error)))
    parent.join()


if __name__ == "__main__":
    main()
