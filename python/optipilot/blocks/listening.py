# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Python blocks that take an experiment's messages share."""

import time
from collections.abc import Iterable
from itertools import islice
from typing import Any

import pmt
from gnuradio import gr

from .._native import to_python
from ..files.recording import ARRAYS, Message
from .counting import Counters
from .lifetime import Kept
from .queues import waiting

#: Messages on a port, whose queue has no bound of its own.
MOST_WAITING = 8192
_QUIET_S = 0.25


class Listener(Kept, gr.sync_block):
    """Hands `_hear` each message on `sent`, `feedback`, `estimate` and `score`."""

    def __init__(
        self,
        name: str,
        vlen: int = 0,
        counters: Iterable[str] = (),
        most_waiting: int = MOST_WAITING,
    ) -> None:
        super().__init__(name, [("complex64", (vlen,))] if vlen else None, None)
        self._most_waiting = most_waiting
        self._ports = {name: pmt.intern(name) for name in ARRAYS}
        self._counters = Counters(
            self.alias(), (*ARRAYS, "bad_messages", "dropped_messages", *counters)
        )
        for name, port in self._ports.items():
            self.message_port_register_in(port)
            self.set_msg_handler(port, getattr(self, f"_take_{name}"))

    def counters(self) -> dict[str, int]:
        """What the block has taken and dropped, by name."""
        return dict(self._counters)

    def stop(self) -> bool:
        """The scheduler stops this block with its first input. The others may have more to say."""
        deadline = time.monotonic() + _QUIET_S
        while time.monotonic() < deadline:
            for name, port in self._ports.items():
                for message in islice(waiting(self, port), 1):
                    self._take(name, message)
                    deadline = time.monotonic() + _QUIET_S
            if not any(map(self.nmsgs, self._ports.values())):
                time.sleep(0.005)
        return True

    def _hear(self, port: str, message: Message) -> bool:
        """Returns whether the message was kept. Raises if it makes no sense."""
        raise NotImplementedError

    def _take_sent(self, message: Any) -> None:
        self._take_in_turns("sent", message)

    def _take_feedback(self, message: Any) -> None:
        self._take_in_turns("feedback", message)

    def _take_estimate(self, message: Any) -> None:
        self._take_in_turns("estimate", message)

    def _take_score(self, message: Any) -> None:
        self._take_in_turns("score", message)

    def _take_in_turns(self, port: str, message: Any) -> None:
        """The scheduler would serve one port until it is empty, and a busy one never is."""
        self._take(port, message)
        for name, other in self._ports.items():
            for each in islice(waiting(self, other), 2 if name != port else 0):
                self._take(name, each)

    def _drop_excess(self, port: Any) -> None:
        """All in one call. On a busy machine, a call for each would fall ever further behind."""
        if (count := self.nmsgs(port)) > self._most_waiting:
            count = min(count, self.nmsgs(port))  # one of them may be wrong, as `waiting` explains
        for _ in islice(waiting(self, port), max(count - self._most_waiting, 0)):
            self._counters.complain(
                "dropped_messages", "messages arrive faster than it can take them"
            )

    def _take(self, port: str, message: Any) -> None:
        self._drop_excess(self._ports[port])
        try:
            content = to_python(message)
            if not isinstance(content, dict):
                raise ValueError(
                    f"the message is a {type(content).__name__}; expected a dictionary"
                )
            if port != "sent" and "subcarriers" in content and "probes" not in content:
                raise ValueError(
                    f"it covers {content['subcarriers']} subcarriers; expected one, or a station's"
                )
            if dropped := self._counters["dropped_messages"]:
                content["dropped"] = dropped
            kept = self._hear(port, content)
        except Exception as error:  # pmt.to_python() raises many kinds
            self._counters.complain("bad_messages", f"skipped '{port}': {error}")
        else:
            self._counters[port if kept else "dropped_messages"] += 1
