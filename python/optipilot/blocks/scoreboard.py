# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that keeps an experiment's figures while it runs, and shows them."""

import pickle
import threading
from collections.abc import Callable
from typing import Any

from .. import _checks
from .._native import Array
from ..files.recording import Message, check_counts
from ..results import wording
from ..results.history import History
from .listening import MOST_WAITING, Listener


class scoreboard(Listener):
    """Sums a station's `score` messages. `estimate`, `sent` and `feedback` add to its view.

    With more than `most_waiting` messages waiting on a port, the oldest are dropped and counted.
    """

    def __init__(self, array: Array, most_waiting: int = MOST_WAITING) -> None:
        if not isinstance(array, Array):
            raise ValueError(f"array is {array!r}; expected a ULA, a UPA or an Array")
        self._history, self._lock = History(array), threading.Lock()
        # A station's count, for a board that is spared the cost of the `sent` messages.
        self._frames_sent: Callable[[], int] = lambda: 0
        super().__init__(
            "scoreboard", most_waiting=_checks.whole_number("most_waiting", most_waiting, 1, 10**9)
        )

    def results(self) -> dict[str, Any]:
        """The run's figures and intervals so far, and under `strategies` those of each."""
        with self._lock:
            self._note_frames_sent()
            return self._history.tally.with_final_outages(backlog=self._backlog()).as_json()

    def verdict(self) -> str:
        """What the run shows so far, in a few sentences."""
        return wording.verdict_of(self._snapshot())

    def widget(self) -> Any:
        """A QWidget with the live view. The program must have a QApplication."""
        from ..results.window import LiveView

        return LiveView(self._snapshot)

    def _snapshot(self) -> History:
        with self._lock:
            self._note_frames_sent()
            copy: History = pickle.loads(pickle.dumps(self._history))
            copy.finish(cut_short=False, backlog=self._backlog())
        return copy

    def _note_frames_sent(self) -> None:
        self._history.tally.outages.add("sent", {"frame": self._frames_sent() - 1})

    def _backlog(self) -> int:
        return int(self.nmsgs(self._ports["score"]))

    def _hear(self, port: str, message: Message) -> bool:
        check_counts(message)
        with self._lock:
            self._note_frames_sent()
            self._history.add(port, message)
        return True
