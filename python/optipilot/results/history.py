# SPDX-License-Identifier: GPL-3.0-or-later
"""All that a report or a live view shows, gathered from the messages in bounded memory."""

import math
from collections import Counter

import numpy as np

from .._native import FIRST_IN_USE_FRAME, Array
from ..files.recording import Message
from .angles import AngleMap
from .delays import Delays
from .outages import MOST_IN_FLIGHT
from .ratios import Ratio, is_number
from .tally import Tally
from .timeline import Timeline

_MOST_SYMBOLS = 1024  # of each strategy's constellation


class _Sample:
    """Points from all along a run: each second one goes when there are too many."""

    def __init__(self) -> None:
        self.points: list[complex] = []
        self._seen, self._every = 0, 1

    def add(self, points: list[complex]) -> None:
        if self._seen % self._every == 0:
            self.points += points[:_MOST_SYMBOLS]
            if len(self.points) > _MOST_SYMBOLS:
                self.points, self._every = self.points[::2], 2 * self._every
        self._seen += 1


class History:
    """`timeline` has the series `sent`, `feedback`, `pilots`, `predicted` and each angle's."""

    def __init__(self, array: Array) -> None:
        self.antennas = array.antennas
        self.tally = Tally(array.antennas)
        self.timeline = Timeline()
        self.counts: Counter[str] = Counter()  # of messages, by port; `feedback` if not lost
        self.users: set[int] = set()
        self.symbols: dict[str, _Sample] = {}
        self.settings: dict[str, Message] = {}  # each tracker's newest, by its strategy
        self.predicted = Ratio()  # the error that the tracker expected of its estimates
        self.pilots = Ratio()
        self.delays = Delays()
        self.frames = (0, -1)  # the first and the last
        self._answered = -1  # the newest frame that a user has reported, if only as lost
        self.seconds = math.nan
        self.dropped = 0  # messages that the recorder or the scoreboard had no time for
        self.cut_short = False
        self.angles = AngleMap(array)
        self._shown: str | None = None  # of several strategies, the one whose spectrum is drawn

    def add(self, port: str, message: Message) -> None:
        frame = message["frame"]
        first, last = self.frames if self.counts else (frame, frame)
        self.frames = min(first, frame), max(last, frame)
        self.tally.add_message(port, message)
        if is_number(message.get("time")):
            self.seconds = message["time"]
        self.dropped = max(self.dropped, message.get("dropped", 0))
        if port != "sent" and len(self.users) < 1024:
            self.users.add(message.get("user", 0))
        if port == "feedback":
            self._answered = max(self._answered, frame)
        if message.get("lost"):
            port = "lost"
        self.counts[port] += 1
        if port == "sent":
            self.delays.add(message)
        if port in ("sent", "feedback"):
            self.timeline.add(port, frame, (1,))
        elif port == "estimate":
            self._add_estimate(frame, message)
        elif port == "score" and len(symbols := message.get("symbols", ())):
            self.symbols.setdefault(self.tally.name_of(message), _Sample()).add(list(symbols))

    def finish(self, cut_short: bool, backlog: int = 0) -> None:
        """Call it once, after the last message."""
        self.cut_short = cut_short
        self.tally = self.tally.with_final_outages(cut_short, backlog)

    @property
    def in_flight(self) -> int:
        """The last frames, whose reports may still be on their way, or were at the stop."""
        silent = self.frames[1] - self._answered
        if silent >= min(self.tally.final_outages.values(), default=math.inf):
            return 0
        return silent if self._answered >= 0 and silent <= MOST_IN_FLIGHT else 0

    def _add_estimate(self, frame: int, message: Message) -> None:
        name = self.tally.name_of(message)
        for step in message.get("steps", ()):
            if isinstance(step[-1], dict) and (name in self.settings or len(self.settings) < 32):
                self.settings[name] = step[-1]
        if "pilots" in message:
            symbols = np.size(message["pilots"]) // self.antennas
            self.timeline.add("pilots", frame, (symbols, 1))
            self.pilots.add(symbols, 1)
        channel = np.asarray(message["channel"], complex).reshape(-1, self.antennas)
        if not 0 < (energy := float(np.vdot(channel, channel).real) / len(channel)) < math.inf:
            return
        if is_number(error := message.get("predicted_error", math.nan)):
            self.timeline.add("predicted", frame, (error, energy))
            if frame >= FIRST_IN_USE_FRAME:
                self.predicted.add(error, energy)
        self._shown = self._shown or name
        if self.antennas > 1 and (name == self._shown or "turns" not in message):
            for angle, power in self.angles.profiles(channel / math.sqrt(energy)).items():
                self.timeline.add(angle, frame, power)
