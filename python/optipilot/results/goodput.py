# SPDX-License-Identifier: GPL-3.0-or-later
"""The payload bits that really arrived, for each symbol sent."""

import math

import numpy as np

from .._native import FIRST_IN_USE_FRAME
from ..files.recording import Message
from .ratios import UNKNOWN, Interval, is_number, student
from .timeline import Timeline

_STRETCHES = 8  # whose spread gives the interval; each must be longer than a packet or a fade
_LONGEST_SCHEME = 32  # characters


class Goodput:
    """Sums the users' receipts. A frame without one counts as a frame that brought no bits."""

    def __init__(self) -> None:
        # Whether the station is known to send packets, so that no receipt means no goodput.
        self.expects_receipts = False
        self.bits = math.nan  # of the whole run, the first frames included
        self.air_length = math.nan  # which only a base station knows
        self.schemes: dict[int, str] = {}  # of each user's newest packet; the newest is last
        # Under each user: bits, and the frames whose scores the listener had no time for.
        self.timeline = Timeline()
        self.newest: dict[int, int] = {}  # frame of each user's scores
        self._dropped: dict[int, int] = {}
        self._has_receipts = False

    def add(self, score: Message, user: int) -> None:
        frame = score["frame"]
        self._add_dropped(frame, user, score.get("dropped", 0))
        self.newest[user] = max(self.newest.get(user, frame), frame)
        self._has_receipts |= "packets" in score
        if not is_number(bits := score.get("bits")):
            return
        self.bits = bits if math.isnan(self.bits) else self.bits + bits
        if is_number(length := score.get("air_length")) and length > 0:
            self.air_length = length
        if scheme := score.get("modulation"):
            self.schemes.pop(user, None)
            self.schemes[user] = str(scheme)[:_LONGEST_SCHEME]
        if frame >= FIRST_IN_USE_FRAME:
            self.timeline.add(user, frame, (bits, 0))

    def _add_dropped(self, frame: int, user: int, dropped: int) -> None:
        """The gap that dropped messages leave says nothing about the link, so it is left out."""
        more, self._dropped[user] = dropped - self._dropped.get(user, 0), dropped
        gap = frame - max(self.newest.get(user, -1) + 1, FIRST_IN_USE_FRAME)
        if (skipped := min(gap, more)) > 0:
            self.timeline.add(user, frame - 1, (0, skipped))

    def interval(self, sent: int, in_flight: int, user: int | None = None) -> Interval:
        """Of one user, or the sum over all. `sent` is the last frame that was sent.

        A user's frames end with its newest score, unless more than `in_flight` came after that.
        """
        last = max([sent, *self.newest.values()])
        ends = {
            each: 1 + (newest if last - newest <= in_flight else last)
            for each, newest in self.newest.items()
        }
        if max(ends.values(), default=last + 1 - in_flight) <= FIRST_IN_USE_FRAME:
            return UNKNOWN
        if math.isnan(self.air_length):
            is_zero = self.expects_receipts and not self._has_receipts
            return Interval(0.0, 0.0, 0.0) if is_zero else UNKNOWN
        value, deviations = 0.0, np.zeros(_STRETCHES)
        for each, end in ends.items():
            if user in (None, each) and end > FIRST_IN_USE_FRAME:
                edges = np.linspace(FIRST_IN_USE_FRAME, end, _STRETCHES + 1)
                bits, skipped = self.timeline.between(each, edges).T
                frames = np.diff(edges) - skipped
                symbols = max(frames.sum(), 1) * self.air_length
                value += float(bits.sum() / symbols)
                deviations += (bits - bits.sum() * frames / max(frames.sum(), 1)) / symbols
        margin = student(_STRETCHES - 1) * math.sqrt(_STRETCHES * np.var(deviations, ddof=1))
        return Interval(value, max(value - margin, 0.0), value + margin)
