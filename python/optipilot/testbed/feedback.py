# SPDX-License-Identifier: GPL-3.0-or-later
"""Joins the ends of a link to their feedback's address."""

from gnuradio import gr

from ..blocks.feedback_link import feedback_receiver, feedback_sender
from ..blocks.transports import DEFAULT_ADDRESS

__all__ = ["DEFAULT_ADDRESS", "listen", "report"]


def listen(graph: gr.top_block, station: gr.basic_block, address: str) -> None:
    """Bind `address`, and hand what arrives to the station's `feedback` port."""
    graph.msg_connect(feedback_receiver(address), "packet", station, "feedback")


def report(graph: gr.top_block, terminal: gr.basic_block, address: str) -> None:
    """Send the terminal's `feedback` to `address`, whenever someone listens there."""
    graph.msg_connect(terminal, "feedback", feedback_sender(address), "packet")
