# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that records an experiment."""

import os
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import pmt

from .._native import Array
from .._types import Samples
from ..files.recording import Message
from ..files.recording_writer import RecordingWriter
from .listening import Listener

_RX_TIME, *_RX_HERTZ = map(pmt.intern, ("rx_time", "rx_rate", "rx_freq"))


class recorder(Listener):
    """Records samples, and `sent`, `feedback`, `estimate` and `score` messages, in a new folder.

    `vlen` is the sample input's vector length, or 0 for no such input. `notes` and `settings`, such
    as the radio's, go into the SigMF metadata.
    """

    # The samples do not go to a stock File Sink: on a full disk that throws, which hangs the
    # flowgraph, and its buffer leaves part of an item behind after a kill.

    def __init__(
        self,
        path: str | os.PathLike[str],
        array: Array,
        vlen: int = 0,
        sample_rate: float | None = None,
        frequency: float | None = None,
        notes: Mapping[str, Any] | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        self._path = Path(path).expanduser()
        self._writer = RecordingWriter(
            self._path, array, vlen, sample_rate, frequency, notes, settings
        )
        self._write_error: str | None = None
        counters = ("samples", "bad_tags", "dropped_samples", "write_errors")
        super().__init__("recorder", int(vlen), counters)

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
        super().stop()
        self._write(self._writer.close)
        return True

    def _losses(self) -> dict[str, Any]:
        """For a command's JSON."""
        dropped = self._counters["dropped_messages"]
        return {"recording_error": self._write_error, "dropped_messages": dropped}

    def _hear(self, port: str, message: Message) -> bool:
        return self._write(self._writer.add_message, port, message)

    def _write(self, write: Any, *arguments: Any) -> bool:
        """After one failure nothing more is written, so the recording has no hidden gap."""
        if not self._counters["write_errors"]:
            try:
                write(*arguments)
            except OSError as error:
                cause = self._write_error = error.strerror or str(error)
                self._counters.complain(
                    "write_errors", f"the recording {self._path} ends here: {cause}"
                )
        return not self._counters["write_errors"]
