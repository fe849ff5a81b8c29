# SPDX-License-Identifier: GPL-3.0-or-later
"""Sockets that carry feedback packets or datagrams, and take any bytes without harm."""

import errno
import re
import select
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Protocol
from urllib.parse import urlsplit

DEFAULT_ADDRESS = "tcp://127.0.0.1:5556"

_LARGEST_MESSAGE = 1 << 20  # bytes; no packet has more than half
_LARGEST_DATAGRAM = 65535
_MOST_QUEUED = 512  # packets: a radio that delivers in blocks makes a few hundred at once
_LINGER_MS = 200
# TCP retries ever more slowly through an outage, and then delivers all that it has queued. So a
# sender drops a connection that has gone silent, with its queue, and tries anew at short intervals.
_HEARTBEAT_MS, _SILENCE_MS, _CONNECT_MS = 200, 600, 500
# libzmq 4.3 can abort if a heartbeat meets a broken connection whose queue is full.
_MOST_UNREAD_WITH_HEARTBEATS = 1 << 16
# Over ZeroMQ a packet is a serialised PDU, as GNU Radio's own message blocks send and expect.
_PDU_START, _BYTES_START, _BYTES_PADDING = b"\x07\x06", b"\x0a\x00", b"\x01\x00"
_BYTES_HEAD = re.compile(b"(?=%b(....)%b)" % (_BYTES_START, _BYTES_PADDING), re.DOTALL)
_HEAD_SIZE = 8


def wrapped(packet: bytes) -> bytes:
    return _PDU_START + _BYTES_START + struct.pack(">I", len(packet)) + _BYTES_PADDING + packet


def unwrapped(message: bytes) -> bytes:
    """A serialised PDU's bytes, and anything else as it is.

    GNU Radio's own deserialiser believes the sizes that it reads, and three bytes can abort it.
    """
    for head in _BYTES_HEAD.finditer(message):
        if head.start() + _HEAD_SIZE + int.from_bytes(head[1], "big") == len(message):
            return message[head.start() + _HEAD_SIZE :]
    return message


class Transport(Protocol):
    def send(self, packet: bytes, raw: bool = False) -> None:
        """Never waits. Raises OSError if the packet cannot leave."""

    def receive(self, patience_s: float) -> bytes | None:
        """The next packet, whatever it holds."""

    def has_listener(self, patience_s: float) -> bool:
        """Whether the listening end has connected, as far as the sending end can tell."""


class _Udp:
    """Never connected: such a socket would answer an outage with errors long after its end."""

    def __init__(self, host: str, port: int, listening: bool) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._peer = socket.getaddrinfo(host, port, family, socket.SOCK_DGRAM)[0][4]
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        if listening:
            self._socket.bind(self._peer)

    def __del__(self) -> None:
        if hasattr(self, "_socket"):
            self._socket.close()

    def send(self, packet: bytes, raw: bool = False) -> None:
        self._socket.sendto(packet, self._peer)

    def receive(self, patience_s: float) -> bytes | None:
        try:
            ready = select.select([self._socket], [], [], patience_s)[0]
            return self._socket.recv(_LARGEST_DATAGRAM) if ready else None
        except OSError:
            return None

    def has_listener(self, patience_s: float) -> bool:
        return True


class _Zmq:
    """PUB to SUB. What nobody hears is dropped, so a restarted base station gets nothing old."""

    # Collected in a cycle with its sockets, a context no longer knows them, and waits for ever.
    _kept: ClassVar[dict[int, list[Any]]] = {}

    def __init__(self, address: str, listening: bool) -> None:
        import zmq

        self._zmq: Any = zmq
        self._context = zmq.Context()  # its own, so that closing it sends what is left
        kept = self._kept[id(self)] = [self._context]
        self._socket = self._context.socket(zmq.SUB if listening else zmq.XPUB)
        kept.append(self._socket)
        self._socket.linger, self._socket.hwm = _LINGER_MS, _MOST_QUEUED
        self._socket.ipv6 = "[" in address
        if address.startswith("tcp"):
            self._watch_connection(listening)
        self._poller = zmq.Poller()
        try:
            if listening:
                self._socket.maxmsgsize = _LARGEST_MESSAGE
                self._socket.subscribe(b"")
                failures = (
                    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
                )
                self._strangers = self._socket.get_monitor_socket(failures)
                kept.append(self._strangers)
                for each in (self._socket, self._strangers):
                    self._poller.register(each, zmq.POLLIN)
                self._socket.bind(address)
            else:
                self._socket.immediate = True  # or it queues while it reconnects
                self._socket.connect(address)
        except zmq.ZMQError as error:
            raise OSError(error.errno, zmq.strerror(error.errno)) from error

    def _watch_connection(self, listening: bool) -> None:
        if listening:
            self._socket.rcvhwm = _MOST_UNREAD_WITH_HEARTBEATS
            return
        self._socket.heartbeat_ivl, self._socket.heartbeat_timeout = _HEARTBEAT_MS, _SILENCE_MS
        self._socket.heartbeat_ttl = _HEARTBEAT_MS + _SILENCE_MS  # for the listener to drop it too
        self._socket.tcp_maxrt, self._socket.connect_timeout = _SILENCE_MS, _CONNECT_MS

    def __del__(self) -> None:
        if hasattr(self, "_context"):
            self._context.destroy()
            del self._kept[id(self)]

    def send(self, packet: bytes, raw: bool = False) -> None:
        self._socket.send(packet if raw else wrapped(packet))

    def receive(self, patience_s: float) -> bytes | None:
        ready = dict(self._poller.poll(round(1000 * patience_s)))
        if self._strangers in ready:  # someone spoke another protocol
            self._strangers.recv_multipart()
            return b""
        return unwrapped(self._socket.recv()) if ready else None

    def has_listener(self, patience_s: float) -> bool:
        return bool(self._socket.poll(round(1000 * patience_s)))  # XPUB receives its subscription


@contextmanager
def _explained(address: str, listening: bool, use: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise ValueError(f"{use} over {address} needs pyzmq; install it: {error}") from error
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        hint = "; the base station needs one of its own numeric addresses" if listening else ""
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            hint = "; stop the program that listens there, or choose another port"
        raise ValueError(f"cannot use {address} for {use}: {cause}{hint}") from error


def open_transport(address: str, listening: bool, use: str = "feedback") -> Transport:
    """The listening end binds `address`. An error names the `use`."""
    with _explained(address, listening, use):
        parts = urlsplit(address if isinstance(address, str) else "")
        if parts.hostname == "*" and not listening:
            raise ValueError("* is for the end that listens; give the address of its host")
        if parts.scheme == "udp" and parts.hostname and parts.port:
            host = "0.0.0.0" if parts.hostname == "*" else parts.hostname  # as in ZeroMQ
            return _Udp(host, parts.port, listening)
        if parts.scheme not in ("tcp", "ipc"):
            raise ValueError("expected tcp://HOST:PORT, ipc://PATH or udp://HOST:PORT")
        return _Zmq(address, listening)
