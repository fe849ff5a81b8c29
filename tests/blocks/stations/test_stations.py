# SPDX-License-Identifier: GPL-3.0-or-later
"""The Base Station and the User Terminal in one flowgraph, with no tags between them."""

import socket

import numpy as np
import pytest
import reference as ref
from flowgraphs import Collector, source, wait_until
from gnuradio import blocks, digital, gr
from gnuradio import optipilot as op

AZIMUTHS, GAINS = np.radians([-20, 31]), np.array([0.95, 0.3j])


class Bench:
    def __init__(self, antennas=8, data=None, address=None, drop=(0, 0), **settings):
        array = op.ULA(antennas)
        self.graph, self.truth = gr.top_block(), array.steering(AZIMUTHS) @ GAINS
        self.station = op.base_station(array, 256, timing="lockstep", **settings)
        self.terminal, self.payload = op.user_terminal(), blocks.vector_sink_c()
        self.chains = op.array_impairments(antennas)
        air = op.channel_simulator(array, AZIMUTHS, GAINS, snr_db=float("inf"))
        noise = 1e-3 * self.station.framer.gain() ** 2
        self.radios = op.radio_impairments(77.7, 0.005, 20, 0, *drop, noise_variance=noise)
        data = data or blocks.null_source(gr.sizeof_gr_complex)
        self.graph.connect(
            data, self.station, self.chains, air, self.radios, self.terminal, self.payload
        )
        if address:
            self.graph.msg_connect(
                op.feedback_receiver(address), "packet", self.station, "feedback"
            )
            self.graph.msg_connect(self.terminal, "feedback", op.feedback_sender(address), "packet")
        else:
            self.graph.msg_connect(self.terminal, "feedback", self.station, "feedback")
        self.estimates = Collector(self.graph, self.station, "estimate")

    def run_until(self, condition):
        self.graph.start()
        try:
            wait_until(condition)
        finally:
            self.graph.stop()
            self.graph.wait()

    def errors_db(self):
        found = self.estimates.messages()
        return {each["frame"]: ref.scaled_error_db(each["channel"], self.truth) for each in found}


@pytest.mark.parametrize("antennas", [1, 4, 64])
def test_16_qam_crosses_the_air_and_no_sample_exceeds_full_scale(rng, antennas):
    points = np.array(digital.constellation_16qam().points())
    symbols = rng.choice(points, 5000)
    bench = Bench(antennas, source(symbols), full_scale=0.5, headroom_db=4)
    sent = blocks.vector_sink_c(antennas)
    bench.graph.connect(bench.station, sent)
    bench.graph.run()
    received = np.array(bench.payload.data())[: len(symbols)]
    assert np.array_equal(points[abs(received[:, None] - points).argmin(axis=1)], symbols)
    assert 0.35 < abs(np.array(sent.data())).max() <= 0.5
    assert [each.offset for each in sent.tags()][:3] == [0, 1024, 2048]


@pytest.mark.parametrize("gap", [3, 400])
def test_tracking_is_back_within_ten_frames_of_each_gap(gap):
    period = 30 * 1024 + 550  # the first gap cuts pilots
    bench = Bench(16, drop=(period, gap), pilot_budget=8, check_every=0)
    bench.run_until(lambda: len(bench.estimates) > 150)
    errors = bench.errors_db()
    settled = [frame for frame in range(10, 150) if frame * 1024 % period > 10 * 1024]
    clear = [frame for frame in settled if (frame + 1) * 1024 % period > 1024]
    assert max(errors[frame] for frame in clear) < -20


def test_a_phase_jump_on_a_quarter_of_the_antennas_raises_the_warning():
    bench = Bench(check_every=8)
    warnings = Collector(bench.graph, bench.station, "warning")
    seen = []

    def jump_and_wait():
        if len(bench.estimates) > 150 and not seen:
            seen.append(len(warnings))
            bench.chains.set_gains([1j, 1j, 1, 1, 1, 1, 1, 1])
        return len(warnings) > 0

    bench.run_until(jump_and_wait)
    assert seen == [0]
    assert not bench.station.monitor.fits()


def test_feedback_travels_over_udp():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"udp://127.0.0.1:{probe.getsockname()[1]}"
    bench = Bench(address=address)
    bench.run_until(lambda: len(bench.estimates) > 20)
    assert max(bench.errors_db().values()) < -15


@pytest.mark.parametrize(
    "bad", [{"frame_length": 20}, {"full_scale": 0}, {"headroom_db": -1}, {"buffer_length": 1}]
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} is"):
        op.base_station(op.ULA(8), **bad)
