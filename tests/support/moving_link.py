# SPDX-License-Identifier: GPL-3.0-or-later
"""A comparison of strategies in one flowgraph, over a stored channel, as `link` would run it."""

import numpy as np
from gnuradio import gr
from gnuradio import optipilot as op
from gnuradio.optipilot.files import CANYON_MOTION
from gnuradio.optipilot.testbed.air import frame_samples

FRAME_LENGTH = 168


class MovingLink:
    """The seed chooses the noise and the random pilots. A lost frame holds it up only briefly."""

    def __init__(self, compare, snr_db, seed, antennas=8, frames=800, file=CANYON_MOTION):
        array, self.graph = op.ULA(antennas), gr.top_block()
        self.station = op.base_station(
            array,
            FRAME_LENGTH,
            pilot_budget=None,
            check_every=0,
            timing="lockstep",
            timeout_s=0.2,
            frames=frames,
            compare=compare,
            modulation="qpsk",
            patience_s=30,
            seed=seed,
        )
        air = op.channel_replay(
            np.load(file)["h"][:, :antennas],
            float("inf"),
            repeat=True,
            update_interval=frame_samples(FRAME_LENGTH),
        )
        noise = 10 ** (-snr_db / 10) * self.station.framer.gain() ** 2
        radios = op.radio_impairments(noise_variance=noise, seed=seed)
        terminal, self.board = op.user_terminal(payload=False), op.scoreboard(array)
        self.graph.connect(self.station, air, radios, terminal)
        self.graph.msg_connect(terminal, "feedback", self.station, "feedback")
        self.graph.msg_connect(self.station, "score", self.board, "score")

    def run(self):
        self.graph.run()
        return self


def random_pilots(name, seed):
    """An own strategy. Two of them are equal in everything but their luck."""
    rng = np.random.default_rng(seed)

    def pilots(array, estimate, symbols):
        return rng.normal(size=(array.antennas, symbols, 2)) @ [1, 1j]

    pilots.__name__ = name
    return pilots
