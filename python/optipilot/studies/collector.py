# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that gathers a lockstep loop's results, and sets the loop's pace."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._types import Samples
from ..blocks.lifetime import Kept
from ..blocks.queues import waiting
from ..results.scores import Frames
from .stored_link import StoredLink, scored_channels

_PIECE_ENTRIES = 1 << 14  # of channels handed on at once: few calls of NumPy, and little memory
_SOURCE_ENTRIES = 1 << 11  # written at once, or work() would be called for every frame
_WORK_DONE = -1
_KEYS = {
    key: pmt.intern(key)
    for key in "frame user channel pilots in_use in_use_error noise_variances".split()
}


def _find(message: Any, key: str) -> Any:
    value = pmt.dict_ref(message, _KEYS[key], pmt.PMT_NIL)
    return None if pmt.is_null(value) else value


class frame_collector(Kept, gr.sync_block):
    """Hands `take` the `sent` and `estimate` messages with their truths, some frames at a time.

    An estimate has the common phase of its report, and is turned back to that of its truth.

    It is also the loop's source of data, which is zeros. A block's messages are handled before its
    work, so the loop cannot outrun the collector and fill the memory with messages.
    """

    def __init__(
        self, users: Sequence[StoredLink], frames: int, take: Callable[[Frames], None]
    ) -> None:
        vlen = len(users)
        super().__init__("frame_collector", None, [(np.complex64, (vlen,))])
        self.set_output_multiple(max(_SOURCE_ENTRIES // vlen, 1))
        self._users, self._frames = users, frames
        self._take: Callable[[Frames], None] | None = take
        _, subcarriers, self._antennas = scored_channels(users[0].channels, 0, 1).shape
        self._piece_length = max(_PIECE_ENTRIES // (len(users) * subcarriers * self._antennas), 1)
        self._open: dict[int, Frames] = {}  # by their first frame, as is the next
        self._missing: dict[int, int] = {}  # messages
        self._failure: Exception | None = None
        self.frames_done = 0
        self._handlers = {"sent": self._on_sent, "estimate": self._on_estimate}
        for port, handler in self._handlers.items():
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def work(self, input_items: Sequence[Samples], output_items: Sequence[Samples]) -> int:
        output_items[0][:] = 0
        return _WORK_DONE if self._failure else len(output_items[0])

    def finish(self) -> None:
        """Call it once the flowgraph has ended, which may leave messages in the queues."""
        for port, handler in self._handlers.items():
            for message in waiting(self, pmt.intern(port)):
                handler(message)
        self._take = None  # the block outlives the run, and what `take` keeps should not
        if self._failure:
            raise self._failure
        if self.frames_done != self._frames:
            raise ValueError(
                f"only {self.frames_done} of {self._frames} frames were estimated; the log says why"
            )

    def _on_sent(self, message: Any) -> None:
        self._file(message, self._read_sent)

    def _on_estimate(self, message: Any) -> None:
        self._file(message, self._read_estimate)

    def _read_sent(self, message: Any, piece: Frames, row: int) -> None:
        piece.pilot_lengths[row] = pmt.length(_find(message, "pilots")) // self._antennas
        if (in_use := _find(message, "in_use")) is None:
            return
        piece.in_use[row].flat = pmt.c32vector_elements(in_use)
        piece.predicted_errors[row] = pmt.f64vector_elements(_find(message, "in_use_error"))
        if len(self._users) > 1:
            piece.noise_variances[row] = pmt.f64vector_elements(_find(message, "noise_variances"))

    def _read_estimate(self, message: Any, piece: Frames, row: int) -> None:
        user = pmt.to_uint64(_find(message, "user")) if len(self._users) > 1 else 0
        piece.estimates[row, user].flat = pmt.c32vector_elements(_find(message, "channel"))

    def _file(self, message: Any, read: Callable[[Any, Frames, int], None]) -> None:
        if self._failure or not self._take:
            return
        try:
            frame = pmt.to_uint64(_find(message, "frame"))
            first = frame - frame % self._piece_length
            if first not in self._open:
                self._begin(first)
            read(message, self._open[first], frame - first)
            self._missing[first] -= 1
            if self._missing[first] == 0:
                del self._missing[first]
                piece = self._open.pop(first)
                for user, link in enumerate(self._users):
                    phasors = link.phasors(first, len(piece.numbers))
                    piece.estimates[:, user] *= phasors.conj()[:, None, None]
                self.frames_done += len(piece.numbers)
                self._take(piece)
        except Exception as error:  # it would kill the block's thread, and hang the flowgraph
            self._failure = error

    def _begin(self, first: int) -> None:
        count, users = min(self._piece_length, self._frames - first), len(self._users)
        truths = np.stack(
            [scored_channels(link.channels, first, count) for link in self._users], axis=1
        )
        self._missing[first] = count * (users + 1)
        self._open[first] = Frames(
            numbers=np.arange(first, first + count),
            truths=truths,
            estimates=np.zeros_like(truths),
            in_use=np.zeros_like(truths),
            predicted_errors=np.full((count, users), np.nan),
            noise_variances=np.zeros((count, users)),
            pilot_lengths=np.zeros(count, np.int64),
        )
