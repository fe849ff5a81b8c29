# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's ends as child processes, and the messages that steer them.

Pickles go both ways on a socket that is the child's stdin: first its job, then its events, and at
last the number of items that it must take in before it ends. Whatever it prints goes to a log.
"""

import multiprocessing
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ..studies.workers import interrupts_held
from .station import StationJob
from .user import UserJob


class Ready(NamedTuple):
    """A user has opened its sockets."""


class Progress(NamedTuple):
    timeouts: int
    estimates: int
    packets: int  # of feedback, which have arrived


class Result(NamedTuple):
    status: dict[str, Any]


class Failure(NamedTuple):
    cause: str


_Event = TypeVar("_Event", Ready, Progress, Result)


class Child:
    def __init__(
        self, name: str, process: "subprocess.Popen[bytes]", pipe: Connection, log: Path
    ) -> None:
        self.name, self._process, self._pipe, self._log = name, process, pipe, log
        self._events: dict[type, Any] = {}

    def log(self) -> list[str]:
        return [line for line in self._log.read_text(errors="replace").splitlines() if line.strip()]

    def send(self, message: object) -> None:
        with suppress(ConnectionError):  # `latest` finds out why
            self._pipe.send(message)

    def latest(self, kind: type[_Event], patience_s: float = 0) -> _Event | None:
        """Its newest event of this kind, if any. Raises ValueError if the child has failed."""
        while self._pipe.poll(patience_s):
            try:
                event, patience_s = self._pipe.recv(), 0
            except (EOFError, ConnectionError):
                status = self._process.wait()
                event = Failure("; ".join([f"it ended with status {status}", *self.log()[-1:]]))
            if isinstance(event, Failure):
                raise ValueError(f"{self.name} failed: {event.cause}")
            self._events[type(event)] = event
        return self._events.get(kind)

    def wait_for(self, kind: type[_Event]) -> _Event:
        event = self.latest(kind)
        while event is None:
            event = self.latest(kind, 1)
        return event

    def finish(self, items: int) -> dict[str, Any]:
        """Its status, once it has taken in so many samples or, as a station, feedback packets."""
        self.send(items)
        return self.wait_for(Result).status


@contextmanager
def started(name: str, job: StationJob | UserJob, folder: Path) -> Iterator[Child]:
    """The child leaves Ctrl-C to this process, and is killed on the way out."""
    log, (ours, theirs) = folder / f"{name}.log", multiprocessing.Pipe()
    words = [sys.executable, "-u", "-m", f"{__package__}.child"]
    with theirs, log.open("w") as file, interrupts_held():
        process = subprocess.Popen(words, stdin=theirs.fileno(), stdout=file, stderr=file)
    with process, ours:
        try:
            child = Child(name, process, ours, log)
            child.send(job)
            yield child
        finally:
            process.kill()
