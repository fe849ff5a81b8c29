# SPDX-License-Identifier: GPL-3.0-or-later
"""A user terminal with its radio and its feedback link."""

from dataclasses import dataclass
from pathlib import Path

from gnuradio import gr

from .._native import Band
from ..blocks.feedback_link import feedback_sender
from ..blocks.stations import user_terminal
from ..blocks.transports import DEFAULT_ADDRESS
from .datagrams import datagram_output
from .radios import RadioSettings, connect_receiver
from .transfer import file_receiver


@dataclass(frozen=True)
class UserJob:
    radio: RadioSettings
    band: Band | None = None
    number: int = 0
    feedback: str = DEFAULT_ADDRESS
    feedback_bits: int = 32
    receive: Path | None = None
    packets: bool = True
    udp_out: str | None = None
    due: tuple[float, int] = (0.0, 0)  # in `link`: frames that count as missed until it finds one


class User(gr.top_block):
    def __init__(self, job: UserJob) -> None:
        super().__init__("user")
        self.file = file_receiver(job.receive) if job.receive else None
        self.terminal = user_terminal(
            job.feedback_bits, False, job.number, job.packets, job.band, _due=job.due
        )
        if self.file:
            self.msg_connect(self.terminal, "pdu", self.file, "pdu")
        self.datagrams = datagram_output(job.udp_out) if job.udp_out else None
        if self.datagrams:
            self.msg_connect(self.terminal, "pdu", self.datagrams, "packet")
        self.sender = feedback_sender(job.feedback)
        self.msg_connect(self.terminal, "feedback", self.sender, "packet")
        self.source = connect_receiver(self, self.terminal, job.radio)
