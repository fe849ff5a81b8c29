# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that records an experiment."""

import os
import time
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._native import ULA
from .._types import Samples
from ..files.recording import ARRAYS
from ..files.recording_writer import RecordingWriter
from .counting import Counters
from .lifetime import Kept

_MOST_WAITING = 8192  # messages on a port, whose queue has no bound of its own
_QUIET_S = 0.25
_RX_TIME, *_RX_HERTZ = map(pmt.intern, ("rx_time", "rx_rate", "rx_freq"))


class recorder(Kept, gr.sync_block):
    """Records samples and the `sent`, `feedback` and `estimate` messages in a new folder, as SigMF.

    `vlen` is the sample input's vector length, or 0 for no such input. `notes` go into the
    metadata. A recording holds one carrier and one user: the first that it hears.
    """

    # The samples do not go to a stock File Sink: on a full disk that throws, which hangs the
    # flowgraph, and its buffer leaves part of an item behind after a kill.

    def __init__(
        self,
        path: str | os.PathLike[str],
        array: ULA,
        vlen: int = 0,
        sample_rate: float | None = None,
        frequency: float | None = None,
        notes: Mapping[str, Any] | None = None,
    ) -> None:
        self._path = Path(path).expanduser()
        self._writer = RecordingWriter(self._path, array, vlen, sample_rate, frequency, notes)
        super().__init__("recorder", [(np.complex64, (int(vlen),))] if vlen else None, None)
        self._ports = {name: pmt.intern(name) for name in ARRAYS}
        faults = ("bad_messages", "bad_tags", "dropped_messages", "dropped_samples", "write_errors")
        self._counters = Counters(self.alias(), ("samples", *ARRAYS, *faults))
        self._user: int | None = None
        for name, port in self._ports.items():
            self.message_port_register_in(port)
            self.set_msg_handler(port, getattr(self, f"_take_{name}"))

    def counters(self) -> dict[str, int]:
        """What the block has written and dropped, by name."""
        return dict(self._counters)

    def work(self, input_items: Sequence[Samples], output_items: Sequence[Samples]) -> int:
        items = input_items[0]
        for tag in self.get_tags_in_window(0, 0, len(items), _RX_TIME):
            self._take_time(tag.offset - self.nitems_read(0), tag.value)
        written = self._write(self._writer.add_samples, items)
        self._counters["samples" if written else "dropped_samples"] += len(items)
        return len(items)

    def _take_time(self, ahead: int, stamp: Any) -> None:
        """A radio's source tags the first sample after a gap with its time, rate and frequency."""
        try:
            whole, part = pmt.to_python(stamp)
            seconds = Fraction(whole) + Fraction(part)
        except Exception:  # pmt.to_python() raises many kinds
            self._counters.complain("bad_tags", "skipped 'rx_time': expected (seconds, fraction)")
            return
        self._write(
            self._writer.mark_time, ahead, seconds, *(self._hertz(ahead, key) for key in _RX_HERTZ)
        )

    def _hertz(self, ahead: int, key: Any) -> float | None:
        values = [tag.value for tag in self.get_tags_in_window(0, ahead, ahead + 1, key)]
        hertz = [pmt.to_double(value) for value in values if pmt.is_real(value)]
        return next((float(each) for each in hertz if 0 < each <= 1e12), None)

    def stop(self) -> bool:
        """The scheduler stops this block with its first input. The others may have more to say."""
        deadline = time.monotonic() + _QUIET_S
        while time.monotonic() < deadline:
            waiting = [name for name, port in self._ports.items() if self.nmsgs(port)]
            for name in waiting:
                self._take(name, self.delete_head_nowait(self._ports[name]))
                deadline = time.monotonic() + _QUIET_S
            if not waiting:
                time.sleep(0.005)
        self._write(self._writer.close)
        return True

    def _take_sent(self, message: Any) -> None:
        self._take("sent", message)

    def _take_feedback(self, message: Any) -> None:
        self._take("feedback", message)

    def _take_estimate(self, message: Any) -> None:
        self._take("estimate", message)

    def _take(self, port: str, message: Any) -> None:
        if self.nmsgs(self._ports[port]) > _MOST_WAITING:
            self._counters.complain(
                "dropped_messages", "messages arrive faster than they can be recorded"
            )
            return
        try:
            content = pmt.to_python(message)
            if port != "sent" and isinstance(content, dict):
                self._check_scope(content)
            written = self._write(self._writer.add_message, port, content)
            if port != "sent":
                self._user = content.get("user", 0)
        except Exception as error:  # pmt.to_python() raises many kinds
            self._counters.complain("bad_messages", f"skipped '{port}': {error}")
        else:
            self._counters[port if written else "dropped_messages"] += 1

    def _check_scope(self, content: Mapping[str, Any]) -> None:
        if "subcarriers" in content:
            raise ValueError(
                f"it covers {content['subcarriers']} subcarriers, and a recording holds one carrier"
            )
        if content.get("users", 1) != 1:
            raise ValueError(
                f"it is from a tracker of {content['users']} users, which a replay of one user "
                "could not repeat; record each user's feedback with a recorder of its own"
            )
        if self._user not in (None, user := content.get("user", 0)):
            raise ValueError(
                f"it is from user {user}, and this recording is of user {self._user}; "
                "give each user a recorder of its own"
            )

    def _write(self, write: Any, *arguments: Any) -> bool:
        """After one failure nothing more is written, so the recording has no hidden gap."""
        if not self._counters["write_errors"]:
            try:
                write(*arguments)
            except OSError as error:
                cause = error.strerror or error
                self._counters.complain(
                    "write_errors", f"the recording {self._path} ends here: {cause}"
                )
        return not self._counters["write_errors"]
