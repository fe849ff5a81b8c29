# SPDX-License-Identifier: GPL-3.0-or-later
"""Users who fall silent and do not come back, and so never report the packets that they missed."""

from ..files.recording import Message

MOST_IN_FLIGHT = 128  # frames; a longer silence is a loss, as it is to the tracker

_JITTER = 16  # frames by which the last reports may be later than any before
_MOST_USERS = 64


class Outages:
    """Follows the newest frame that was sent, and the newest that each user answered."""

    def __init__(self) -> None:
        self.sent = -1
        self._heard: dict[int, int] = {}
        self._longest_delay = 0  # in frames sent, from a frame to an answer
        self._dropped = False

    def add(self, port: str, message: Message) -> None:
        frame, user = message["frame"], message.get("user", 0)
        self._dropped |= bool(message.get("dropped"))
        if port == "sent":
            self.sent = max(self.sent, frame)
        elif not message.get("lost") and user < _MOST_USERS:
            self._heard[user] = max(self._heard.get(user, frame), frame)
            self._longest_delay = max(self._longest_delay, self.sent - frame)

    def most_in_flight(self, cut_short: bool = False, backlog: int = 0) -> int:
        """The longest silence at the end that is no loss.

        In a recording that lacks messages, the delays that it shows are no guide. Each of a
        `backlog` of unread messages may answer one more frame.
        """
        if cut_short or self._dropped:
            return MOST_IN_FLIGHT + backlog
        return min(self._longest_delay + _JITTER, MOST_IN_FLIGHT) + backlog

    def at_end(self, in_flight: int) -> dict[int, range]:
        """Each silent user's last frames, if they are too many to have been in flight."""
        return {
            user: range(heard + 1, self.sent + 1)
            for user, heard in sorted(self._heard.items())
            if self.sent - heard > in_flight
        }
