# SPDX-License-Identifier: GPL-3.0-or-later
"""Forecasts from the tracker to the precoder, and the channel that each frame is sent on."""

import numpy as np
import pmt
import pytest
import reference as ref
from flowgraphs import Collector, PrecodedLoop, design, post, source, tags_of, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot.files import CANYON_MOTION, load_channels

PATHS = ref.steering(np.radians([-20, 31]), 8)


def forecast(**changes):
    return {
        "frame": 2,
        "responses": PATHS.T.ravel(),
        "gains": np.array([1, 0.5j]),
        "rates": np.array([0.01j, -0.02]),
        "dopplers": np.array([0.3, -0.4]),
        "horizon": 4.0,
        "errors": np.array([0.01, 0.05, 0.09, 1]),
    } | changes


def foretold(frame, gains=(1, 0.5j)):
    t = frame - 2
    return PATHS @ ((gains + t * np.array([0.01j, -0.02])) * np.exp(1j * t * np.array([0.3, -0.4])))


def precode(messages, users=1, frames=8):
    """Each frame's tag and weights: only user 0 has data, and it is all ones."""
    precoder = op.precoder(8, 8, references=2, users=users)
    for port, message in messages:
        post(precoder, port, message)
    graph, sink = gr.top_block(), blocks.vector_sink_c(8)
    graph.connect(source(np.tile(np.eye(1, users), (5 * frames, 1))), precoder, sink)
    graph.run()
    weights = np.reshape(sink.data(), (frames, 7, 8))[:, -1]
    return [value for _, value in tags_of(sink, "pilots")], weights, precoder.counters()


def with_channel(**more):
    return "pilots", design(np.ones((8, 1)), channel=PATHS[:, 0], **more)


def test_one_design_gives_each_frame_the_beam_that_is_forecast_for_it():
    tags, weights, counters = precode([with_channel(forecasts=[forecast()])])
    assert counters["bad_messages"] == 0
    for frame, tag in enumerate(tags):
        h = foretold(frame)
        np.testing.assert_allclose(tag["in_use"], h, atol=1e-6)
        np.testing.assert_allclose(weights[frame], h.conj() / np.linalg.norm(h), atol=1e-6)
        assert tag["in_use_age"] == [frame - 2]
        assert tag["in_use_error"] == pytest.approx([0.01 + 0.01 * abs(frame - 2)])
        assert "forecasts" not in tag


def test_a_forecast_that_knows_no_more_leaves_the_beam_on_the_strongest_path():
    old = forecast(frame=-200, rates=np.zeros(2))
    _, weights, _ = precode([with_channel(forecasts=[old])])
    np.testing.assert_allclose(abs(weights @ PATHS[:, 0]), 1, atol=1e-6)


def test_each_user_is_nulled_on_the_channel_forecast_for_it():
    forecasts = [forecast(), forecast(user=1, gains=np.array([0.2, 1]))]
    known = {"channels": PATHS.T.ravel(), "noise_variances": [0.0, 0.0], "forecasts": forecasts}
    tags, weights, _ = precode([("pilots", design(np.ones((8, 1)), **known))], users=2)
    for frame, tag in enumerate(tags):
        both = np.array([foretold(frame), foretold(frame, (0.2, 1))])
        np.testing.assert_allclose(tag["in_use"], both.ravel(), atol=1e-6)
        wanted, leaked = abs(both @ weights[frame])
        assert leaked < 1e-5 and wanted > 0.3


@pytest.mark.parametrize(
    "forecasts",
    [
        "junk",
        [3],
        [forecast(user=1)],
        [forecast(responses=np.ones(15, complex))],
        [forecast(dopplers=np.array([np.nan, 0]))],
        [forecast(horizon=0.0)],
        [forecast(errors=np.ones(2))],
    ],
)
def test_a_malformed_forecast_is_counted_and_the_plain_channel_is_used(forecasts):
    tags, _, counters = precode([with_channel(forecasts=forecasts)])
    assert counters["bad_messages"] == 1
    np.testing.assert_allclose(tags[-1]["in_use"], PATHS[:, 0], atol=1e-6)
    assert np.isnan(tags[-1]["in_use_error"]).all()


def test_a_forecast_of_no_channel_keeps_the_last_beam():
    fading = forecast(rates=np.array([-0.5, -0.25j]))  # zero in frame 4
    tags, weights, counters = precode([with_channel(forecasts=[fading])])
    np.testing.assert_array_equal(weights[4], weights[3])
    np.testing.assert_array_equal(tags[4]["in_use"], tags[3]["in_use"])
    assert counters["idle_frames"] == 0


def test_a_later_design_without_a_forecast_ends_the_earlier_one():
    tags, _, _ = precode([with_channel(forecasts=[forecast()]), with_channel()])
    np.testing.assert_allclose(tags[-1]["in_use"], PATHS[:, 0], atol=1e-6)


def test_lockstep_sends_on_forecasts_of_its_delay_and_repeats_exactly():
    runs = []
    for chunk in (10_000_000, 50):
        loop = PrecodedLoop(op.channel_replay(np.load(CANYON_MOTION)["h"][:, :8]), 70, 8, delay=5)
        designs = Collector(loop.graph, loop.tracker, "pilots")
        runs.append(loop.run(chunk).sent.messages())
    assert [("in_use" in m) for m in runs[0]] == [False] * 5 + [True] * 65
    for one, other in zip(runs[0][5:], runs[1][5:], strict=True):
        assert one["frame"] - one["after"] == one["in_use_age"][0] == 5
        np.testing.assert_array_equal(one["in_use"], other["in_use"])
    last = designs.messages()[-1]
    again = pmt.to_python(pmt.deserialize_str(pmt.serialize_str(pmt.to_pmt(last))))
    assert again["forecasts"][0]["frame"] == last["after"]
    assert again["forecasts"][0]["horizon"] == 5


def test_the_beam_follows_paths_that_turn_against_each_other():
    h = np.exp(1j * np.outer(np.arange(150), [0.3, -0.1])) * [0.8, 0.6] @ PATHS.T
    loop = PrecodedLoop(op.channel_replay(load_channels(h)), 150, 8, delay=8).run()
    assert loop.probe.in_use_nmse_db() < -22  # the reported frame's channel would give −0.4 dB


def test_the_tracker_keeps_time_through_gaps_and_restarts_of_the_numbering():
    tracker, graph = op.channel_tracker(op.ULA(8), 1e-3, cpu_share=1), gr.top_block()
    designs, estimates = (Collector(graph, tracker, port) for port in ("pilots", "estimate"))
    pilots = op.Tracker(op.ULA(8)).pilots()

    def report(frame, announce=()):
        count = len(estimates)
        for each in announce:
            post(tracker, "sent", design(pilots, frame=each))
        seen = pilots.conj().T @ PATHS[:, 0]
        post(tracker, "feedback", {"frame": frame, "observations": seen})
        wait_until(lambda: len(estimates) > count)

    graph.start()
    report(100, [100])
    report(105, [101, 105])
    report(101)
    report(10**12, [10**12])
    report(0, [0])
    wait_until(lambda: len(designs) == 5)
    graph.stop()
    graph.wait()
    assert [m["lag"] for m in estimates.messages()] == [0, 0, 4, 0, 0]
    spent = [sum(step[0] == "spend" for step in m["steps"]) for m in estimates.messages()]
    assert spent == [1, 5, 0, 1025, 1]
    assert [m["forecasts"][0]["frame"] for m in designs.messages()[1:]] == [100, 105, 10**12, 0]
