# SPDX-License-Identifier: GPL-3.0-or-later
"""The error probe: in-use NMSE, and that it accounts for every frame."""

import numpy as np
import pmt
import pytest
import reference as ref
from flowgraphs import Loop, Meddler, PrecodedLoop, design, post, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot.files import ROOM_MOTION, load_channels


def truth(frame, channel=(1, 1j)):
    return {"frame": frame, "channel": np.array(channel, complex), "noise_variance": 1e-3}


def estimate(frame, channel=(1, 1.1j), pilots=((1,), (0,)), **more):
    return design(pilots, **truth(frame, channel), predicted_error=0.01, **more)


def numbered(message, count):
    made, key = pmt.to_pmt(message), pmt.intern("frame")
    return [pmt.dict_add(made, key, pmt.from_long(frame)) for frame in range(count)]


class Fed:
    """A probe that takes its messages from the test."""

    def __init__(self, antennas=2):
        self.probe, self.graph = op.error_probe(op.ULA(antennas)), gr.top_block()
        self.graph.msg_connect(self.probe, "error", blocks.message_debug(), "store")

    def post(self, port, messages):
        block = self.probe.to_basic_block()
        for message in messages:
            post(block, port, message)

    def wait_for(self, counter, count):
        wait_until(lambda: self.probe.counters()[counter] >= count)

    def __enter__(self):
        self.graph.start()
        return self

    def __exit__(self, *_):
        self.graph.stop()
        self.graph.wait()


def test_in_use_nmse_takes_the_best_scale_counts_from_frame_50_and_needs_no_estimate():
    fed = Fed()
    fed.post("truth", [truth(k, (3, 4j)) for k in range(54)])
    fed.post("sent", [{"frame": k, "in_use": [0j, 1]} for k in range(50)])
    fed.post("sent", [{"frame": 50, "in_use": [6j, -8]}, {"frame": 51, "in_use": [9j, 0]}])
    fed.post("sent", [{"frame": 52}, {"frame": 53, "in_use": [1j, 2, 3]}])  # idle, and malformed
    with fed:
        fed.wait_for("frames", 54)
    assert fed.probe.in_use_nmse_db() == pytest.approx(ref.db((0 + 16 + 25 + 25) / 100))
    assert fed.probe.counters()["bad_messages"] == 1


def test_the_channel_in_use_is_that_of_the_user_whom_the_probe_follows():
    fed = Fed()
    fed.post("sent", [{"frame": 50, "in_use": [1j, 0, 0, 1]}])
    fed.post("truth", [truth(50, (3, 4j))])
    fed.post("estimate", [estimate(50, user=1)])
    with fed:
        fed.wait_for("joined", 1)
    assert fed.probe.in_use_nmse_db() == pytest.approx(ref.db(9 / 25))


def test_a_loop_is_scored_on_every_sent_frame_though_feedback_is_lost():
    channels = load_channels(ROOM_MOTION, antennas=8, allow_more=True)
    link = Meddler(lambda frame, message: [] if frame % 7 == 3 else [message])
    loop = PrecodedLoop(op.channel_replay(channels), 120, 8, link, delay=3)
    sinks = [blocks.vector_sink_f() for _ in range(5)]
    for port, sink in enumerate(sinks):
        loop.graph.connect((loop.probe, port), sink)
    sent, h = loop.run().sent.messages(), channels.read(0, 120)
    errors_db = {m["frame"]: ref.scaled_error_db(m["in_use"], h[m["frame"]]) for m in sent[3:]}
    error = sum(10 ** (errors_db[k] / 10) * ref.energy(h[k]) for k in range(50, 120))
    assert loop.probe.in_use_nmse_db() == pytest.approx(
        ref.db(error / ref.energy(h[50:])), abs=0.01
    )
    estimated = [errors_db[k] for k in range(4, 120) if k % 7 != 3]
    np.testing.assert_allclose(sinks[4].data()[3:60], estimated[:57], atol=0.05)


def test_the_probe_outlasts_an_inserter_that_ends_long_before_the_channel():
    graph, probe = gr.top_block(), op.error_probe(op.ULA(2))
    inserter, estimator = op.pilot_inserter(2, 8, frames=60), op.channel_estimator(op.ULA(2))
    designer = op.pilot_designer(op.ULA(2), "robust", [0.3])
    slow, extractor = blocks.throttle(16, 2000), op.pilot_extractor()
    slow.set_max_noutput_items(8)
    channel = op.channel_simulator(op.ULA(2), [0.3])
    graph.connect(blocks.null_source(16), designer, inserter, slow, channel, extractor)
    for listener in (estimator, probe):
        graph.msg_connect(inserter, "sent", listener, "sent")
    graph.msg_connect(extractor, "feedback", estimator, "feedback")
    graph.msg_connect(estimator, "estimate", probe, "estimate")
    graph.msg_connect(channel, "truth", probe, "truth")
    graph.run()
    assert probe.counters()["frames"] == 60
    assert probe.in_use_nmse_db() == 0  # nothing was precoded


def test_without_sent_there_is_no_in_use_figure():
    loop = Loop(op.channel_simulator(op.ULA(8), [0.3]), 60, antennas=8).run()
    assert np.isnan(loop.probe.in_use_nmse_db())


def test_frames_in_a_deep_fade_are_all_compared():
    h = ref.steering(np.radians([20, -35]), 16) @ [1, 0.5j]
    depths = np.repeat([1, 0.01, 1, 0, 1], 60)[:, None]
    tracker = op.channel_tracker(op.ULA(16), 1e-3)
    loop = Loop(op.channel_replay(depths * h), 300, 16, tracker=tracker).run()
    assert loop.probe.counters().items() >= {"joined": 300, "bad_messages": 0}.items()


def test_a_frame_that_has_no_bound_still_has_an_error():
    with Fed() as fed:
        fed.post("truth", [truth(0)])
        fed.post("estimate", [estimate(0, pilots=np.ones((2, 2)))])  # of rank 1, and no paths
        fed.wait_for("joined", 1)
    assert fed.probe.nmse_db() == pytest.approx(ref.db(0.01 / 2))
    assert fed.probe.counters()["unidentifiable"] == 1


def test_truths_that_run_thousands_of_frames_ahead_wait_for_their_estimates():
    with Fed() as fed:
        fed.post("truth", numbered(truth(0), 3000))
        fed.wait_for("frames", 3000)
        fed.post("estimate", map(estimate, (0, 1500, 2999)))
        fed.wait_for("joined", 3)
    assert fed.probe.counters()["late"] == 0


def test_a_probe_that_falls_behind_drops_bounds_and_no_frame():
    fed = Fed()
    fed.post("truth", numbered(truth(0), 4200))
    fed.post("estimate", numbered(estimate(0), 4200))
    with fed:
        fed.wait_for("joined", 4200)
    assert fed.probe.counters()["without_bound"] == 4200 - 4097


def test_the_history_is_bounded_and_an_estimate_beyond_it_is_logged(capfd):
    with Fed(4096) as fed:  # whose history is the shortest
        fed.post("truth", numbered(truth(0), 1025))
        fed.wait_for("lost", 1)
        fed.post("estimate", [estimate(0)])
        fed.wait_for("late", 1)
    assert "left the history of 1024 frames" in "".join(capfd.readouterr())
