# SPDX-License-Identifier: GPL-3.0-or-later
"""Several users on one tracker and one precoder."""

import numpy as np
import pmt
import pytest
import reference as ref
from flowgraphs import Collector, Loop, Meddler, post, source, three_paths, wait_until
from gnuradio import blocks, digital, gr
from gnuradio import optipilot as op

ARRAY = op.ULA(64)
AZIMUTHS = np.radians([[-20, 5, 31], [-42, 5, 18], [-8, 45, 57]])


def air(user, **settings):
    settings = {"doppler_hz": 0.1, "snr_db": 30, "seed": user + 1, **settings}
    return op.channel_simulator(ARRAY, AZIMUTHS[user], [0.75, 0.4j, -0.5], **settings)


def loss(message):
    content = pmt.to_python(message)
    return pmt.to_pmt({"frame": content["frame"], "user": content.get("user", 0), "lost": True})


class Cell:
    """A closed loop with a probe for each user. `rules` meddle with some users' feedback."""

    def __init__(self, users, frames, rules=None, timing=None, airs=None, rate=None, **settings):
        settings = {"noise_variance": 1e-3, "pilot_budget": 10 * users, **settings}
        timing = {"timing": "lockstep", "timeout_s": 30, **(timing or {})}
        self.graph = graph = gr.top_block()
        self.tracker = op.channel_tracker(ARRAY, users=users, **settings)
        self.inserter = op.pilot_inserter(64, 128, frames=frames, **timing)
        self.probes = [op.error_probe(ARRAY) for _ in range(users)]
        self.links = {user: Meddler(rule) for user, rule in (rules or {}).items()}
        size = 64 * gr.sizeof_gr_complex
        pace = [blocks.throttle(size, rate)] if rate else []
        graph.connect(blocks.null_source(size), *pace, self.inserter)
        graph.msg_connect(self.tracker, "pilots", self.inserter, "pilots")
        graph.msg_connect(self.inserter, "sent", self.tracker, "sent")
        for user, probe in enumerate(self.probes):
            channel = airs[user] if airs else air(user, doppler_hz=[300, -200, 90], drift=0.2)
            extractor = op.pilot_extractor(user)
            graph.connect(self.inserter, channel, extractor)
            reports = (extractor, "feedback")
            if user in self.links:
                graph.msg_connect(*reports, self.links[user], "in")
                reports = (self.links[user], "out")
            graph.msg_connect(*reports, self.tracker, "feedback")
            graph.msg_connect(self.tracker, f"estimate{user}", probe, "estimate")
            graph.msg_connect(channel, "truth", probe, "truth")

    def run(self, chunk=10_000_000):
        self.graph.run(chunk)
        return [probe.nmse_db() for probe in self.probes]


@pytest.mark.parametrize(
    ("settings", "worst_db"),
    [
        ({}, -25),
        ({"noise_variance": None}, -24),
        ({"strategy": "minimal", "reacquire_every": 16}, -20),
        ({"strategy": "least-squares"}, -11),
    ],
    ids=["self-running", "unknown noise", "periodic", "least squares"],
)
def test_every_user_is_tracked_from_one_sequence(settings, worst_db):
    cell = Cell(3, 100, **settings)
    assert max(cell.run()) < worst_db
    assert cell.tracker.users() == [0, 1, 2]
    assert cell.tracker.counters()["joined"] == 300
    if "strategy" not in settings:
        assert cell.probes[0].mean_pilots() <= 30
        for user, azimuths in enumerate(AZIMUTHS):
            assert abs(cell.tracker.azimuths(user)[:, None] - azimuths).min(axis=0).max() < 0.01


@pytest.mark.parametrize("delay", [1, 3])
def test_lockstep_repeats_for_any_chunk_size(delay):
    first, *others = (Cell(3, 40, timing={"delay": delay}).run(n) for n in (10_000_000, 17, 100))
    assert others == [first, first]


def test_a_heavier_user_gains_what_the_other_loses():
    equal, tilted = (np.array(Cell(2, 100, weights=w).run()) for w in (None, [1, 30]))
    assert tilted[1] < equal[1] - 0.7
    assert tilted[0] > equal[0] + 1.5


def test_users_with_the_same_paths_share_their_beams():
    apart, together = (
        np.mean(Cell(2, 100, airs=[air(0), air(other, seed=9)]).run()) for other in (2, 0)
    )
    # Short of 3 dB: on still channels, most symbols carry both users' beams in either case.
    assert together < apart - 0.5 < -29


def test_a_user_joins_by_its_feedback_and_leaves_by_its_silence():
    rules = {1: lambda frame, message: [message if 20 <= frame < 50 else loss(message)]}
    cell = Cell(2, 70, rules, leave_after=10)
    sent = Collector(cell.graph, cell.inserter, "sent")
    estimates = Collector(cell.graph, cell.tracker, "estimate")
    cell.run()
    served = [m["frame"] for m in sent.messages() if m["channels"][64:].any()]
    assert served == list(range(21, 60))  # on the best guess, from its first report on
    own = [m for m in estimates.messages() if m["user"] == 1]
    assert [m["state"] for m in own] == ["acquiring"] + 29 * ["tracking"]
    assert cell.tracker.users() == [0]
    assert cell.tracker.counters()["lost"] == 40


def test_a_mute_user_costs_lockstep_one_timeout():
    rules = {1: lambda frame, message: [message] * (frame < 5)}
    cell = Cell(2, 40, rules, {"timeout_s": 1.0}, leave_after=10)
    assert cell.run()[0] < -24
    assert cell.inserter.counters()["timeouts"] == 1
    assert cell.tracker.users() == [0]


def test_a_user_leaves_by_message_while_free_running():
    gone = []
    cell = Cell(2, 0, {1: lambda _, message: [] if gone else [message]}, leave_after=10**9,
                timing={"timing": "free-running"}, airs=[air(0), air(1)],
                rate=20_000)  # fmt: skip  # which a link in Python can keep up with
    cell.graph.start()
    try:
        wait_until(lambda: [cell.tracker.state(user) for user in (0, 1)] == 2 * ["tracking"])
        gone.append(True)
        for nonsense in (2, -1, "all", {"frame": 1}):
            post(cell.tracker, "leave", nonsense)

        def has_left():  # feedback that is still on its way joins it again
            post(cell.tracker, "leave", {"user": 1})
            return cell.tracker.users() == [0]

        wait_until(has_left)
    finally:
        cell.graph.stop()
        cell.graph.wait()
    assert cell.tracker.counters()["bad_messages"] >= 4


def test_bytes_cross_to_three_users_at_once(rng):
    payloads = rng.integers(0, 256, (3, 2000))
    qpsk = digital.constellation_qpsk().base()
    graph, merge = gr.top_block(), blocks.streams_to_vector(gr.sizeof_gr_complex, 3)
    tracker = op.channel_tracker(ARRAY, pilot_budget=30, users=3)
    precoder = op.precoder(64, 512, "lockstep", timeout_s=30, users=3)
    inserter, decoder = op.pilot_inserter(64, 512), op.feedback_decoder()
    graph.connect(merge, precoder, inserter)
    graph.msg_connect(tracker, "pilots", precoder, "pilots")
    graph.msg_connect(inserter, "sent", tracker, "sent")
    graph.msg_connect(decoder, "feedback", tracker, "feedback")
    sinks = [blocks.vector_sink_b() for _ in payloads]
    for user, payload in enumerate(payloads):
        data = [blocks.vector_source_b(payload.tolist()), blocks.repack_bits_bb(8, 2)]
        graph.connect(*data, digital.constellation_encoder_bc(qpsk), (merge, user))
        extractor, encoder = op.pilot_extractor(user), op.feedback_encoder(10)
        receiver = [op.equalizer(user=user), digital.constellation_decoder_cb(qpsk)]
        graph.connect(
            inserter, air(user), extractor, *receiver, blocks.repack_bits_bb(2, 8), sinks[user]
        )
        graph.msg_connect(extractor, "feedback", encoder, "feedback")
        graph.msg_connect(encoder, "packet", decoder, "packet")
    graph.run()
    assert np.array_equal([sink.data() for sink in sinks], payloads)


def test_a_base_station_serves_two_terminals_over_the_air(rng):
    symbols = rng.choice([1, 1j, -1, -1j], (3000, 2))
    array, graph = op.ULA(8), gr.top_block()
    station = op.base_station(array, 256, timing="lockstep", timeout_s=30, users=2)
    graph.connect(blocks.vector_source_c(symbols.ravel(), True, 2), station)
    sinks = [blocks.vector_sink_c(), blocks.vector_sink_c()]
    terminals = [op.user_terminal(user=user) for user in (0, 1)]
    for user, terminal in enumerate(terminals):
        channel = op.channel_simulator(array, [0.3 * user], snr_db=45, seed=user)
        graph.connect(station, channel, terminal, sinks[user])
        graph.msg_connect(terminal, "feedback", station, "feedback")
    graph.start()
    try:
        wait_until(lambda: min(len(sink.data()) for sink in sinks) >= 3000)
    finally:
        graph.stop()
        graph.wait()
    received = np.transpose([sink.data()[:3000] for sink in sinks])
    assert abs(received - symbols).max() < 0.5
    assert station.monitor.counters()["bad_messages"] == 0


def test_references_measure_a_users_own_gain_under_full_interference(rng):
    """The precoder believes in two orthogonal users, and user 1 hears both beams."""
    symbols = ref.noise(rng, (12, 2))
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    precoder = op.precoder(2, 17, references=5, users=2)
    for user, channel in enumerate(np.eye(2, dtype=complex)):
        post(precoder, "estimate", {"frame": 0, "user": user, "channel": channel})
    post(precoder, "estimate", {"frame": 0, "user": 2, "channel": np.ones(2, complex)})
    chain = [op.pilot_inserter(2, 17), op.channel_replay([[0.5j, 1]], np.inf, repeat=True)]
    graph.connect(source(symbols), precoder, *chain, op.pilot_extractor(), op.equalizer(5, 1), sink)
    graph.run()
    assert np.allclose(sink.data(), symbols @ [0.5j, 1], atol=1e-5)
    assert precoder.counters()["bad_messages"] == 1


def test_a_probe_refuses_to_mix_users_and_a_recorder_keeps_them_all(tmp_path):
    cell = Cell(2, 10)
    cell.graph.msg_connect(cell.tracker, "estimate1", cell.probes[0], "estimate")
    recorder = op.recorder(tmp_path / "run", ARRAY)
    cell.graph.msg_connect(cell.tracker, "estimate", recorder, "estimate")
    for user in (1, 0, 1):
        post(recorder, "feedback", {"frame": 0, "user": user, "observations": np.ones(2, complex)})
    post(recorder, "estimate", {"frame": 0, "user": 1, "channel": np.ones(64), "subcarriers": 2})
    assert cell.run()[0] < -20
    assert cell.probes[0].counters()["bad_messages"] >= 9  # it ends with its own last frame
    counters = recorder.counters()
    assert (counters["feedback"], counters["estimate"], counters["bad_messages"]) == (3, 20, 1)


def test_a_tracker_for_one_user_refuses_another():
    loop = Loop(three_paths(), 5)
    post(loop.tracker, "feedback", {"frame": 0, "user": 1, "observations": np.ones(64, complex)})
    counters = loop.run().tracker.counters()
    assert (counters["joined"], counters["bad_messages"]) == (5, 1)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: op.channel_tracker(ARRAY, users=65), "users is 65"),
        (lambda: op.channel_tracker(ARRAY, users=2, weights=[1]), "weights has 1"),
        (lambda: op.channel_tracker(ARRAY, users=2).set_weights([1, 0]), "weight is 0"),
        (lambda: op.channel_tracker(ARRAY, users=2).state(2), "user is 2"),
        (lambda: op.precoder(64, references=2, users=3), "references is 2 and users is 3"),
        (lambda: op.equalizer(4, 4), "user is 4 and references is 4"),
        (lambda: op.pilot_extractor(-1), "user is -1"),
    ],
)
def test_bad_settings_are_refused_by_name(make, complaint):
    with pytest.raises(ValueError, match=complaint):
        make()
