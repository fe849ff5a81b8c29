# SPDX-License-Identifier: GPL-3.0-or-later
"""Both stations in one flowgraph, with packets and check symbols."""

import numpy as np
from flowgraphs import Collector
from gnuradio import blocks, gr
from gnuradio import optipilot as op

AZIMUTHS = np.radians([[-20, 31], [5, 50]])
GAINS = np.array([0.95, 0.3j])


def fixed_beams(array, estimate, symbols):
    return np.fft.fft(np.eye(array.antennas))[:, :symbols]


def least_norm(array, pilots, observations, previous):
    return np.linalg.pinv(pilots.conj().T) @ observations


class PacketLink:
    """Each user has a still channel of two paths, which is in `truths`."""

    def __init__(self, frames=200, antennas=8, users=1, snr_db=30, faults=(), seed=1, **settings):
        self.array, self.graph = op.ULA(antennas), gr.top_block()
        defaults = {"timing": "lockstep", "timeout_s": 30, "modulation": "qpsk", "check_every": 0}
        settings = {"frame_length": 512, "pilot_budget": None, **defaults, **settings}
        self.station = op.base_station(self.array, frames=frames, users=users, **settings)
        self.board, self.terminals, self.airs = op.scoreboard(self.array), [], []
        self.truths = [self.array.steering(each) @ GAINS for each in AZIMUTHS[:users]]
        noise = 10 ** (-snr_db / 10) * self.station.framer.gain() ** 2
        for user in range(users):
            air = op.channel_simulator(self.array, AZIMUTHS[user], GAINS, snr_db=float("inf"))
            radios = op.radio_impairments(
                77.7, 0.005, 20, noise_variance=noise, seed=seed + user, **dict(faults)
            )
            terminal = op.user_terminal(payload=False, user=user, packets=True)
            self.graph.connect(self.station, air, radios, terminal)
            self.graph.msg_connect(terminal, "feedback", self.station, "feedback")
            self.terminals.append(terminal)
            self.airs.append(air)
        if settings["modulation"] is None:
            self.graph.connect(blocks.null_source(users * gr.sizeof_gr_complex), self.station)
        self.graph.msg_connect(self.station, "score", self.board, "score")

    def collect(self, port):
        return Collector(self.graph, self.station, port)

    def record(self, path, **more):
        recorder_block = op.recorder(path, self.array, **more)
        for port in ("sent", "reports", "estimate", "score"):
            self.graph.msg_connect(
                self.station, port, recorder_block, port.replace("reports", "feedback")
            )
        return self

    def run(self):
        self.graph.run()
        return self
