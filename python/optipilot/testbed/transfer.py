# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries one file in PDUs, which the stations deliver once and in order.

Format, version 1: b"OPF1", the size as 8 bytes little-endian and the SHA-256; then the content,
each piece after a b"D".
"""

import hashlib
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import pmt
from gnuradio import gr

from ..blocks.counting import Counters
from ..blocks.lifetime import Kept
from ..blocks.queues import waiting
from ..files.output import check_output, replacing

_HEAD, _MAGIC, _DATA = struct.Struct("<4sQ32s"), b"OPF1", b"D"
_PIECE = 256  # bytes: about two usual frames of QPSK, so that a gap spoils little
_AHEAD = 2048  # PDUs that wait at the station
_PDU = pmt.intern("pdu")


def _pieces(path: Path, size: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(size), b"")


def check_sendable(path: Path) -> None:
    if not path.is_file():
        cause = "it is not a plain file" if path.exists() else "no such file"
        raise ValueError(f"cannot send {path}: {cause}")


class Sending:
    """Feeds a Base Station's `sender`. Call `poll` often."""

    def __init__(self, path: Path, sender: Any, give_up_s: float) -> None:
        check_sendable(path)
        self._path, self._sender, self._give_up_s = path, sender, give_up_s
        self.size, self._digest = 0, hashlib.sha256()
        for piece in _pieces(path, 1 << 20):
            self.size += len(piece)
            self._digest.update(piece)
        self._pdus, self._total = self._content(), 1 + -(-self.size // _PIECE)
        self._posted = self._delivered = 0
        self._progressed: float | None = None

    def _content(self) -> Iterator[bytes]:
        yield _HEAD.pack(_MAGIC, self.size, self._digest.digest())
        again, left = hashlib.sha256(), self.size
        for piece in _pieces(self._path, _PIECE):
            again.update(piece)
            left -= len(piece)
            if left < 0 or (left == 0 and again.digest() != self._digest.digest()):
                break
            yield _DATA + piece
        else:
            if left == 0:
                return
        raise ValueError(f"{self._path} has changed while it was being sent")

    def poll(self) -> bool:
        """Returns whether the user has it all. Raises if nothing has arrived for too long."""
        delivered, now = int(self._sender.counters()["delivered"]), time.monotonic()
        if delivered > self._delivered or self._progressed is None:
            self._delivered, self._progressed = delivered, now
        while self._posted < delivered + _AHEAD and (pdu := next(self._pdus, None)):
            self._sender._post(_PDU, pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(pdu), list(pdu))))
            self._posted += 1
        if delivered < self._total and now > self._progressed + self._give_up_s:
            self.check_complete(f"nothing has arrived for {self._give_up_s:g} s")
        return delivered >= self._total

    def check_complete(self, cause: str) -> None:
        """Raises unless the user has it all."""
        if self._sender.counters()["delivered"] < self._total:
            raise ValueError(
                f"{self._path} was not delivered: {cause}, after {self.status()['sent_bytes']:,} "
                f"of {self.size:,} bytes"
            )

    def status(self) -> dict[str, int]:
        counters = self._sender.counters()
        arrived = min(max(counters["delivered"] - 1, 0) * _PIECE, self.size)
        return {"file_bytes": self.size, "sent_bytes": arrived, "resent": counters["resent"]}


class file_receiver(Kept, gr.basic_block):
    """Writes the file that arrives on `pdu`. It gets its name only once its checksum holds."""

    def __init__(self, path: Path) -> None:
        check_output(path)
        gr.basic_block.__init__(self, "file_receiver", None, None)
        self.message_port_register_in(_PDU)
        self.set_msg_handler(_PDU, self._take)
        self._path, self._lock = path, threading.Lock()
        self._counters = Counters(self.alias(), ("stray",))
        self._outputs, self._digest = ExitStack(), hashlib.sha256()
        self._file: IO[bytes] | None = None
        self._expected, self._size, self._written = b"", 0, 0
        self.whole = False
        self.failure: str | None = None

    def status(self) -> dict[str, int]:
        return {"file_bytes": self._size, "received_bytes": self._written}

    def check_complete(self) -> None:
        """Call it once the flowgraph has stopped. Raises unless the file is whole."""
        for message in waiting(self, _PDU):
            self._take(message)
        if not self.whole:
            so_far = f"it stopped after {self._written:,} of {self._size:,} bytes"
            cause = self.failure or (so_far if self._file else "no file's start arrived")
            self.abandon()
            raise ValueError(f"{self._path} was not written: {cause}")

    def abandon(self) -> None:
        with self._lock:
            self._discard()

    def _discard(self) -> None:
        self._file = None
        try:
            self._outputs.__exit__(EOFError, EOFError(), None)
        except OSError:  # a full disk fails again on closing, and the scratch file has gone
            return

    def _take(self, message: Any) -> None:
        with self._lock:
            if self.whole or self.failure:
                return
            try:
                self._add(bytes(pmt.u8vector_elements(pmt.cdr(message))))
            except (OSError, ValueError) as error:
                self.failure = str(getattr(error, "strerror", None) or error)
                self._discard()

    def _add(self, pdu: bytes) -> None:
        if pdu.startswith(_MAGIC) and len(pdu) == _HEAD.size:  # a restarted station starts again
            self._discard()
            _, self._size, self._expected = _HEAD.unpack(pdu)
            self._digest, self._written = hashlib.sha256(), 0
            scratch = self._outputs.enter_context(replacing(self._path))
            self._file = self._outputs.enter_context(scratch.open("wb"))
        elif not pdu.startswith(_DATA):
            return self._counters.complain("stray", "skipped a PDU that is no part of a file")
        elif self._file is None:
            raise ValueError("its start was missed; start the user first, and send it again")
        else:
            self._written += self._file.write(pdu[1:])
            self._digest.update(pdu[1:])
        if self._written >= self._size:
            if self._digest.digest() != self._expected:
                raise ValueError("its checksum does not match")
            self._outputs.close()
            self.whole = True
        return None
