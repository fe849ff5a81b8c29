# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimator, tracker and probe, in open and closed loops."""

import numpy as np
import pmt
import pytest
import reference as ref
from flowgraphs import Collector, Loop, Meddler, design, post, three_paths, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op

ARRAY = op.ULA(64)


def assert_accounted_for(block, frames):
    counters = block.counters()
    assert counters["frames"] == frames
    assert counters["joined"] + counters["lost"] + counters["skipped"] == frames


@pytest.mark.parametrize("delay", [1, 4])
def test_lockstep_gives_the_same_result_on_each_of_twenty_runs(delay):
    results = set()
    for run in range(20):
        loop = Loop(three_paths(), 100, delay=delay).run(chunk=[10_000_000, 37][run % 2])
        results.add((loop.probe.nmse_db(), loop.probe.mean_pilots()))
        assert loop.probe.counters()["joined"] == 100
    [(nmse_db, _)] = results
    assert nmse_db < -20


def test_the_free_running_loop_tracks_and_accounts_for_every_frame():
    loop = Loop(three_paths(drift=0.01), 3000, timing="free-running", frame_length=512).run()
    assert_accounted_for(loop.tracker, 3000)
    assert loop.tracker.counters()["lost"] == 0
    assert loop.probe.nmse_db() < -18
    assert loop.probe.mean_pilots() < 32


def dropping(frame, message):
    return [] if frame % 10 == 5 else [message]


def repeating(frame, message):
    return [message] * (2 if frame % 10 == 5 else 1)


def holding(should_hold, frames_held):
    held = {}

    def rule(frame, message):
        if should_hold(frame):
            held[frame + frames_held] = message
        now = [] if should_hold(frame) else [message]
        return now + ([held.pop(frame)] if frame in held else [])

    return rule


@pytest.mark.parametrize(
    ("make_rule", "expected"),
    [
        (lambda: dropping, {"joined": 90, "lost": 10}),
        (lambda: repeating, {"joined": 100, "repeated": 10}),
        (lambda: holding(lambda frame: frame % 10 == 5, 2), {"joined": 100, "reordered": 10}),
        (lambda: holding(lambda frame: True, 3), {"joined": 97, "lost": 3}),
    ],
    ids=["dropped", "repeated", "reordered", "delayed"],
)
@pytest.mark.parametrize("timing", ["lockstep", "free-running"])
def test_every_frame_is_accounted_for_when_feedback_misbehaves(make_rule, expected, timing):
    tracker = op.channel_tracker(ARRAY, 1e-3, reacquire_every=16, max_backlog=1024)
    loop = Loop(three_paths(), 100, 64, Meddler(make_rule()), tracker, timing=timing, delay=4)
    loop.run()
    assert_accounted_for(tracker, 100)
    assert loop.probe.counters()["joined"] == tracker.counters()["joined"]
    assert tracker.counters().items() >= expected.items()
    assert loop.inserter.counters()["timeouts"] == 0
    assert loop.probe.nmse_db() < -19


def test_lockstep_goes_on_after_its_timeout_when_feedback_vanishes():
    loop = Loop(three_paths(), 30, link=Meddler(dropping), timeout_s=0.2).run()
    assert_accounted_for(loop.tracker, 30)
    assert loop.inserter.counters()["timeouts"] >= 3


def test_corrupt_feedback_is_counted_and_does_not_stall_lockstep():
    def corrupting(frame, message):
        broken = {"frame": frame, "observations": np.complex64([np.nan])}
        return [pmt.to_pmt(broken), pmt.intern("junk")] if frame == 7 else [message]

    loop = Loop(three_paths(), 20, link=Meddler(corrupting)).run()
    assert_accounted_for(loop.tracker, 20)
    assert loop.tracker.counters()["bad_messages"] == 2
    assert loop.inserter.counters()["timeouts"] == 0


def test_a_sounding_that_does_not_fit_the_frame_is_an_error_and_no_stall(capfd):
    loop = Loop(three_paths(), 50, frame_length=32).run()
    assert loop.inserter.counters()["frames_without_pilots"] == 50
    assert "64 symbols long and frame_length is 32" in "".join(capfd.readouterr())


def test_the_loop_ends_when_the_replayed_file_does(rng):
    loop = Loop(op.channel_replay(ref.steering(np.linspace(0, 0.02, 40)).T), frames=0).run()
    assert loop.probe.counters()["joined"] == 40


@pytest.mark.parametrize(
    ("strategy", "method", "closed"),
    [
        ("robust", "newton", False),
        ("robust", "newton", True),
        ("minimal", "newton", True),
        ("least-squares", "least-squares", True),
    ],
)
def test_designer_and_estimator_reach_the_bound(strategy, method, closed):
    graph = gr.top_block()
    designer = op.pilot_designer(ARRAY, strategy, np.radians([-20.3, 5.4, 31.2]))
    inserter = op.pilot_inserter(64, 80, "lockstep" if closed else "free-running", frames=400)
    # Equal phases at first, since the first minimal design knows no gains.
    channel = three_paths(
        [0.7, 0.5, 0.5], snr_db=40, drift=2.0 if closed else 0.0, doppler_hz=[60, -40, 9]
    )
    extractor, probe = op.pilot_extractor(), op.error_probe(ARRAY)
    estimator = op.channel_estimator(ARRAY, method, 1e-4)
    data = blocks.null_source(512)
    if closed:
        graph.connect(data, inserter)
        graph.msg_connect(estimator, "estimate", designer, "azimuths")
        graph.msg_connect(designer, "pilots", inserter, "pilots")
    else:
        graph.connect(data, designer, inserter)
    graph.connect(inserter, channel, extractor)
    graph.msg_connect(inserter, "sent", estimator, "sent")
    graph.msg_connect(extractor, "feedback", estimator, "feedback")
    graph.msg_connect(estimator, "estimate", probe, "estimate")
    graph.msg_connect(channel, "truth", probe, "truth")
    graph.run()
    assert probe.counters()["joined"] == 400
    assert probe.nmse_db() == pytest.approx(probe.crb_db(), abs=0.5)
    assert probe.nmse_db() < -21


def test_the_probe_reports_hand_computed_errors():
    graph, probe = gr.top_block(), op.error_probe(op.ULA(2))
    errors, trace = Collector(graph, probe, "error"), blocks.vector_sink_f()
    graph.connect(probe, trace)
    for frame, (h, guess) in enumerate([([1, 0], [1, 0.1]), ([0, 3], [0, 2])]):
        post(probe, "truth", {"frame": frame, "channel": h, "noise_variance": 0.25})
        post(probe, "estimate", design(np.eye(2), frame=frame, channel=guess, predicted_error=0.5))
    graph.start()
    wait_until(lambda: len(errors) == 2 and len(trace.data()) == 2)
    graph.stop()
    graph.wait()
    np.testing.assert_allclose(trace.data(), ref.db(np.array([0.01, 1 / 9])), atol=1e-5)
    assert probe.nmse_db() == pytest.approx(ref.db(1.01 / 10))
    assert probe.crb_db() == pytest.approx(ref.db(1 / 10))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: op.azimuth_tagger(0), "vlen is 0"),
        (lambda: op.azimuth_tagger(1, [30]), r"azimuths\[0\] is 30.*degrees"),
        (lambda: op.azimuth_tagger(1, unit="grad"), "unit is 'grad'"),
        (lambda: op.azimuth_tagger(1, reference="north"), "reference is 'north'"),
        (lambda: op.pilot_designer(ARRAY, symbol_energy=0), "symbol_energy is 0"),
        (lambda: op.pilot_inserter(-1), "antennas is -1"),
        (lambda: op.pilot_inserter(4, 0), "frame_length is 0"),
        (lambda: op.pilot_inserter(4, timing="fast"), "timing is 'fast'"),
        (lambda: op.pilot_inserter(4, delay=0), "delay is 0"),
        (lambda: op.channel_simulator(ARRAY, [0, 1], [1, 2, 3]), "gains has 3 entries"),
        (lambda: op.channel_simulator(ARRAY, [0], snr_db=np.nan), "snr_db is nan"),
        (lambda: op.channel_simulator(ARRAY, [0], doppler_hz=np.inf), r"doppler_hz\[0\] is inf"),
        (lambda: op.channel_replay(np.ones((3, 4)), hold=0), "hold is 0"),
        (lambda: op.channel_replay(np.ones((3, 4)), antennas=8), "antennas is 8"),
        (lambda: op.channel_estimator(ARRAY, "magic"), "method is 'magic'"),
        (lambda: op.channel_tracker(ARRAY, max_backlog=0), "max_backlog is 0"),
        (lambda: op.error_probe(ARRAY, 0), "average is 0"),
    ],
)
def test_a_bad_constructor_argument_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_hints_and_live_settings_lose_no_frame():
    tracker = op.channel_tracker(ARRAY, 1e-3)
    loop = Loop(three_paths(), 0, tracker=tracker, delay=4)
    loop.graph.start()
    post(tracker, "azimuths", [0.9])
    post(tracker, "azimuths", [np.nan])
    for strategy in (*op.STRATEGIES, "least-squares", "robust"):
        tracker.set_strategy(strategy)
        goal = tracker.counters()["joined"] + 20
        wait_until(lambda goal=goal: tracker.counters()["joined"] >= goal)
    counters = tracker.counters()
    assert tracker.state() == "tracking"
    loop.graph.stop()
    loop.graph.wait()
    assert (counters["bad_messages"], counters["lost"]) == (1, 0)


def test_a_tracker_that_falls_behind_skips_reports_but_never_a_sounding():
    tracker, graph = op.channel_tracker(ARRAY, 1e-3, max_backlog=4), gr.top_block()
    estimates = Collector(graph, tracker, "estimate")
    sounding = op.design_pilots(ARRAY, [0.0], "least-squares", power=64)
    seen = (sounding.conj().T @ ARRAY.steering([0.3])[:, 0]).astype(np.complex64)
    for frame in range(20):
        post(tracker, "sent", design(sounding, frame=frame, once=frame == 7))
        post(tracker, "feedback", {"frame": frame, "observations": seen})
    graph.start()
    wait_until(lambda: len(estimates) == 2)
    graph.stop()
    graph.wait()
    assert [estimate["frame"] for estimate in estimates.messages()] == [7, 19]
    assert tracker.counters()["skipped"] == 18


def test_any_message_on_the_sound_port_brings_one_sounding():
    def ask(frame, message):
        if frame == 20:
            post(loop.tracker, "sound", True)
            wait_until(lambda: loop.tracker.nmsgs(pmt.intern("sound")) == 0)
        return [message]

    loop = Loop(three_paths(), 40, link=Meddler(ask), tracker=op.channel_tracker(ARRAY, 1e-3))
    sent = Collector(loop.graph, loop.inserter, "sent")
    loop.run()
    assert [each["frame"] for each in sent.messages() if each["pilots"].size == 64 * 64] == [0, 21]


def test_the_probes_best_bound_for_one_path_is_the_closed_form():
    loop = Loop(op.channel_simulator(ARRAY, [0.2], [1.0], snr_db=30), 20)
    traces = [blocks.vector_sink_f() for _ in range(4)]
    for port, trace in enumerate(traces):
        loop.graph.connect((loop.probe, port), trace)
    loop.run()
    pilots, best = (np.array(trace.data()) for trace in traces[2:])
    assert len(best) == 20
    assert best == pytest.approx(ref.db((1.5 + np.sqrt(2)) * 1e-3 / pilots), abs=1e-3)


def test_reports_that_follow_their_own_loss_notices_still_bring_new_pilots():
    tracker, graph = op.channel_tracker(ARRAY), gr.top_block()
    designs, estimates = (Collector(graph, tracker, port) for port in ("pilots", "estimate"))
    sounding = op.design_pilots(ARRAY, [0.0], "least-squares", power=64)
    seen = (sounding.conj().T @ ARRAY.steering([0.3])[:, 0]).astype(np.complex64)
    for frame in range(4):
        post(tracker, "sent", design(sounding, frame=frame))
        post(tracker, "feedback", {"frame": frame, "lost": True})
    graph.start()
    wait_until(lambda: len(designs) == 2)
    post(tracker, "feedback", {"frame": 0, "observations": seen, "noise_variance": 0.002})
    wait_until(lambda: len(designs) == 3 and len(estimates) == 1)
    graph.stop()
    graph.wait()
    assert ref.energy(designs.messages()[-1]["channel"]) == pytest.approx(1, abs=0.01)
    assert estimates.messages()[0]["noise_variance"] == 0.002
