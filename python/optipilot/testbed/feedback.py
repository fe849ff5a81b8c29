# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries feedback packets between processes, on stock ZeroMQ or UDP blocks."""

from urllib.parse import urlsplit

from gnuradio import gr, network, zeromq

DEFAULT_ADDRESS = "tcp://127.0.0.1:5556"

_POLL_MS = 100
_LARGEST_DATAGRAM = 65507


def _block(address: str, listening: bool) -> gr.basic_block:
    try:
        parts = urlsplit(address)
        if parts.scheme == "udp" and parts.hostname and parts.port:
            kind = "UDP_SERVER" if listening else "UDP_CLIENT"
            return network.socket_pdu(kind, parts.hostname, str(parts.port), _LARGEST_DATAGRAM)
        if parts.scheme not in ("tcp", "ipc"):
            raise ValueError("expected tcp://HOST:PORT, ipc://PATH or udp://HOST:PORT")
        # PUB drops what nobody hears, so a restarted base station gets nothing stale.
        if listening:
            return zeromq.sub_msg_source(address, _POLL_MS, True)
        return zeromq.pub_msg_sink(address, _POLL_MS, False)
    except (RuntimeError, ValueError) as error:
        hint = "; the base station needs one of its own numeric addresses" if listening else ""
        raise ValueError(f"cannot use {address} for feedback: {error}{hint}") from error


def listen(graph: gr.top_block, station: gr.basic_block, address: str) -> None:
    """Bind `address`, and hand what arrives to the station's `feedback` port."""
    port = "pdus" if address.startswith("udp") else "out"
    graph.msg_connect(_block(address, True), port, station, "feedback")


def report(graph: gr.top_block, terminal: gr.basic_block, address: str) -> None:
    """Send the terminal's `feedback` to `address`, whenever someone listens there."""
    port = "pdus" if address.startswith("udp") else "in"
    graph.msg_connect(terminal, "feedback", _block(address, False), port)
