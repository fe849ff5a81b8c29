# SPDX-License-Identifier: GPL-3.0-or-later
"""Both stations in lockstep, with each user's channel as a function of the array's samples."""

import numpy as np
from flowgraphs import Collector
from gnuradio import gr
from gnuradio import optipilot as op


class Channel(gr.sync_block):
    """`shape(x, n)` makes the user's samples number n from the array's, in units of a symbol."""

    def __init__(self, antennas, shape, unit, snr_db, seed):
        super().__init__("channel", [(np.complex64, (antennas,))], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.shape, self.unit, self.rng = shape, unit, np.random.default_rng(seed)
        self.deviation = np.sqrt(10 ** (-snr_db / 10) / 2)

    def work(self, inputs, outputs):
        count = len(outputs[0])
        heard = self.shape(inputs[0][:count] / self.unit, self.nitems_read(0) + np.arange(count))
        noise = self.rng.normal(0, self.deviation, (count, 2)) @ [1, 1j]
        outputs[0][:] = self.unit * (heard + noise)
        return count


def rays(response, *each, added=None):
    """A shape. Each ray is a delay in samples, a gain, and a Doppler shift in cycles a sample."""
    each = each or [(0, 1, 0)]
    longest = 1 + max(delay for delay, _, _ in each)
    line, norm = np.zeros(longest, complex), np.linalg.norm([gain for _, gain, _ in each])

    def shape(x, n):
        both = np.concatenate([line, x @ response])
        line[:] = both[-longest:]
        heard = sum(
            gain / norm * both[longest - delay : len(both) - delay] * np.exp(2j * np.pi * shift * n)
            for delay, gain, shift in each
        )
        return heard + (added(n) if added else 0)

    return shape


class ShapedLink:
    """The users report the frames that they have not found, as those of `link` do."""

    def __init__(self, array, shapes, snr_db=30, frames=40, seed=1, **settings):
        defaults = {"timing": "lockstep", "timeout_s": 60, "modulation": "16qam", "check_every": 0}
        self.station = op.base_station(
            array, frames=frames, users=len(shapes), **defaults | settings
        )
        self.graph, self.terminals, self.channels = gr.top_block(), [], []
        self.frame_samples = spacing = self.station.framer.frame_samples()
        output = self.station
        if bits := settings.get("phase_bits"):
            output = op.shifter_bank(array.antennas, bits)
            self.graph.connect(self.station, output)
        for user, shape in enumerate(shapes):
            channel = Channel(
                array.antennas, shape, self.station.framer.gain(), snr_db, seed + user
            )
            terminal = op.user_terminal(
                32, False, user, True, self.station.band, _due=(spacing / 4, spacing)
            )
            self.graph.connect(output, channel, terminal)
            self.graph.msg_connect(terminal, "feedback", self.station, "feedback")
            self.channels.append(channel)
            self.terminals.append(terminal)
        self._scores = [Collector(self.graph, each, "score") for each in self.terminals]
        self._reports = [
            Collector(self.graph, each.extractor, "feedback") for each in self.terminals
        ]

    def run(self):
        self.graph.run()
        return self

    def found(self, user=0):
        return [each["frame"] for each in self._reports[user].messages() if not each.get("lost")]

    def scores(self, user=0, first=8):
        return [each for each in self._scores[user].messages() if each["frame"] >= first]

    def total(self, key, user=0, first=8):
        return sum(each[key] for each in self.scores(user, first))

    def evm_db(self, user=0, first=8):
        error, symbols = (self.total(key, user, first) for key in ("evm_error", "evm_symbols"))
        return 10 * np.log10(error / symbols)

    def error_rate(self, user=0, first=8):
        packets = self.total("packets", user, first)
        return self.total("packet_errors", user, first) / packets if packets else 1.0
