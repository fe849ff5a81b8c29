# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that carry feedback packets from one process to another."""

import threading
from typing import Any

import pmt
from gnuradio import gr

from .._native import listeners_have_ended
from .counting import Counters
from .lifetime import Kept, post_done
from .queues import waiting
from .transports import DEFAULT_ADDRESS, open_transport

_PORT = pmt.intern("packet")
_POLL_S = 0.05
_MOST_STALE = 10_000  # so that a flood cannot hold up the start
_OURS = (b"OF", b"OR")  # reports and receipts


class feedback_receiver(Kept, gr.basic_block):
    """Binds `address`, which is tcp://, ipc:// or udp://, and puts what arrives out on `packet`.

    Foreign bytes go out too, for the Base Station to count and drop. Reports that came while the
    flowgraph stood still do not, and count as `stale`. It ends when its listeners have.
    """

    def __init__(self, address: str = DEFAULT_ADDRESS) -> None:
        self._transport = open_transport(address, listening=True)
        gr.basic_block.__init__(self, "feedback_receiver", None, None)
        self.message_port_register_out(_PORT)
        self._counters = Counters(self.alias(), ("packets", "stale"))
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def counters(self) -> dict[str, int]:
        """What the block has passed on and dropped, by name."""
        return dict(self._counters)

    def start(self) -> bool:
        for _ in range(_MOST_STALE):
            if (packet := self._transport.receive(0)) is None:
                break
            if packet.startswith(_OURS):
                self._counters["stale"] += 1
            else:
                self._pass_on(packet)
        self._stopping.clear()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._thread:
            self._thread.join()
        return True

    def _listen(self) -> None:
        while not self._stopping.is_set():
            if (packet := self._transport.receive(_POLL_S)) is not None:
                self._pass_on(packet)
            if listeners_have_ended(self.gateway, "packet"):
                post_done(self)
                self._stopping.wait(_POLL_S)

    def _pass_on(self, packet: bytes) -> None:
        self._counters["packets"] += 1
        content = pmt.init_u8vector(len(packet), list(packet))
        self.message_port_pub(_PORT, pmt.cons(pmt.PMT_NIL, content))


class feedback_sender(Kept, gr.basic_block):
    """Sends each PDU on `packet` to the Feedback Receiver at `address`, whenever one is there."""

    _name, _use, _item = "feedback_sender", "feedback", "report"  # for the log and for errors

    def __init__(self, address: str = DEFAULT_ADDRESS) -> None:
        self._transport = open_transport(address, listening=False, use=self._use)
        gr.basic_block.__init__(self, self._name, None, None)
        self.message_port_register_in(_PORT)
        self.set_msg_handler(_PORT, self._send)
        self._counters = Counters(self.alias(), ("packets", "send_errors", "bad_messages"))

    def counters(self) -> dict[str, int]:
        """What the block has sent and dropped, by name."""
        return dict(self._counters)

    def stop(self) -> bool:
        for message in waiting(self, _PORT):  # the scheduler's `done` can overtake them
            self._send(message)
        return True

    def _send(self, message: Any) -> None:
        content = pmt.cdr(message) if pmt.is_pair(message) else message
        if not pmt.is_u8vector(content):
            self._counters.complain("bad_messages", "skipped 'packet': expected a PDU of bytes")
            return
        try:
            self._transport.send(bytes(pmt.u8vector_elements(content)))
            self._counters["packets"] += 1
        except OSError as error:
            self._counters.complain("send_errors", f"a {self._item} was not sent: {error.strerror}")
