# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries UDP datagrams over the link, each as one PDU.

GNU Radio's Socket PDU block would pass on all that arrives, and the queue behind a fast source
would grow to minutes.
"""

import re
import threading
import time
from collections import deque
from typing import Any

import pmt

from .._native import LONGEST_PDU
from ..blocks.counting import Counters
from ..blocks.feedback_link import feedback_sender
from ..blocks.transports import open_transport

_LOOPBACK = "127.0.0.1"
_ADDRESS = re.compile(r"(?:(\[[0-9A-Fa-f:.]+\]|[\w.-]*|\*):)?([0-9]{1,5})")
_MOST_DELAY_S = 0.5
_LEAST_ROOM = 16384  # bytes that may always wait: a burst, or a slow link's round trip
_OVERHEAD = 32  # bytes: roughly the air time of a packet's own header and checksum
_MOST_WAITING = 4096  # PDUs, far below the number at which the sender would refuse one
_POLL_S = 0.02
_PDU = pmt.intern("pdu")


def udp_address(text: str) -> str:
    """From HOST:PORT. Without a host, it is this machine's loopback."""
    found = _ADDRESS.fullmatch(text.removeprefix("udp://"))
    if not found or not 0 < int(found[2]) < 65536:
        raise ValueError(f"{text!r} is no address; expected HOST:PORT, or a PORT from 1 to 65535")
    return f"udp://{found[1] or _LOOPBACK}:{int(found[2])}"


class Backlog:
    """The PDUs that no receipt has confirmed.

    By Little's law, they wait _MOST_DELAY_S if they are as many bytes as the link delivers in that
    time. So the bound follows the link's rate.
    """

    def __init__(self) -> None:
        self._waiting: deque[int] = deque()  # sizes, the oldest first
        self._recent: deque[tuple[float, int]] = deque()  # when each was delivered, and its size
        self._waiting_bytes = self._recent_bytes = self._delivered = 0

    def update(self, delivered: int, now: float) -> None:
        """With the number of PDUs that have arrived so far, which they do in order."""
        while self._delivered < delivered and self._waiting:
            self._recent.append((now, size := self._waiting.popleft()))
            self._waiting_bytes -= size
            self._recent_bytes += size
            self._delivered += 1
        while self._recent and self._recent[0][0] < now - _MOST_DELAY_S:
            self._recent_bytes -= self._recent.popleft()[1]

    def admit(self, length: int) -> bool:
        """Adds a PDU of so many bytes, if there is room."""
        size, room = length + _OVERHEAD, max(self._recent_bytes, _LEAST_ROOM)
        if self._waiting_bytes + size > room or len(self._waiting) >= _MOST_WAITING:
            return False
        self._waiting.append(size)
        self._waiting_bytes += size
        return True


class DatagramInput:
    """Binds `address`. Within a `with`, it feeds a Base Station's `sender`, for user 0."""

    def __init__(self, address: str, sender: Any) -> None:
        self._transport = open_transport(address, listening=True, use="--udp-in")
        self._sender, self._backlog = sender, Backlog()
        self._counters = Counters("udp-in", ("datagrams", "dropped_datagrams", "bad_datagrams"))
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)

    def __enter__(self) -> None:
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    def status(self) -> dict[str, int]:
        return self._counters | {"delivered_datagrams": self._sender.counters()["delivered"]}

    def _listen(self) -> None:
        while not self._stopping.is_set():
            datagram = self._transport.receive(_POLL_S)
            self._backlog.update(self._sender.counters()["delivered"], time.monotonic())
            if datagram is not None:
                self._take(datagram)

    def _take(self, datagram: bytes) -> None:
        self._counters["datagrams"] += 1
        if not 0 < (length := len(datagram)) <= LONGEST_PDU:
            self._counters.complain(
                "bad_datagrams",
                f"skipped a datagram of {length:,} bytes; expected 1 to {LONGEST_PDU:,}",
            )
        elif self._backlog.admit(length):
            content = pmt.init_u8vector(length, list(datagram))
            self._sender._post(_PDU, pmt.cons(pmt.PMT_NIL, content))
        else:
            self._counters.complain(
                "dropped_datagrams", "datagrams arrive faster than the link delivers them"
            )


class datagram_output(feedback_sender):
    """Sends each PDU on `packet` to `address`, whether or not a program listens there."""

    _name, _use, _item = "udp-out", "--udp-out", "datagram"

    def status(self) -> dict[str, int]:
        counters = self.counters()
        return {"datagrams": counters["packets"], "dropped_datagrams": counters["send_errors"]}
