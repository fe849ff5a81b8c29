# SPDX-License-Identifier: GPL-3.0-or-later
"""Birth, death and blockage in the simulator, and the probe that plots paths."""

import numpy as np
import pytest
import reference as ref
from flowgraphs import Collector, Loop, source, tag, three_paths
from gnuradio import blocks, gr
from gnuradio import optipilot as op


def simulator(**settings):
    """One sample lasts 10 ms."""
    gains = [0.6, 0.8j, 0.1]
    return op.channel_simulator(op.ULA(4), [-0.5, 0.1, 0.7], gains, sample_rate=100, **settings)


def truths(channel, frames):
    tags = [tag(k, "frame", {"frame": k}) for k in range(frames)]
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source(np.zeros((frames, 4)), tags), channel, sink)
    collector = Collector(graph, channel, "truth")
    graph.run()
    return collector.messages(), np.array(sink.data())


@pytest.mark.parametrize(("paths", "expected"), [(1, [0.6, 0.08, 0.1]), (64, [0.06, 0.08, 0.01])])
def test_blockage_weakens_the_strongest_paths_and_leaves_the_noise(paths, expected):
    channel = simulator()
    channel.set_events(blocked_paths=paths)
    channel.set_blockage_db(20)
    [*_, truth], noise = truths(channel, 5)
    assert abs(truth["gains"]) == pytest.approx(expected)
    assert np.allclose(truth["channel"], ref.steering(truth["azimuths"], 4) @ truth["gains"])
    assert np.array_equal(noise, truths(simulator(), 5)[1])


def test_random_blockage_lasts_its_share_of_the_time():
    frames, _ = truths(simulator(blockage_rate=3, blockage_duration_s=0.1), 4000)
    blocked = [abs(truth["gains"][1]) < 0.1 for truth in frames]
    assert np.mean(blocked) == pytest.approx(0.3 / 1.3, abs=0.06)


def test_births_and_deaths_balance_at_the_ratio_of_their_rates():
    frames, _ = truths(simulator(birth_rate=30, death_rate=5), 3000)
    assert np.mean([len(truth["azimuths"]) for truth in frames]) == pytest.approx(6, abs=0.7)
    powers = np.concatenate([abs(truth["gains"]) ** 2 for truth in frames])
    assert powers.mean() == pytest.approx(1.01 / 3, rel=0.2)
    assert len({truth["noise_variance"] for truth in frames}) == 1


def test_events_follow_the_seed_and_keep_between_1_and_64_paths():
    def last(**settings):
        return truths(simulator(**settings), 30)[0][-1]["azimuths"].tolist()

    assert last(birth_rate=30) == last(birth_rate=30) != last(birth_rate=30, seed=2)
    assert len(last(death_rate=1e6)) == 1
    assert len(last(birth_rate=1e9)) == 64


@pytest.mark.parametrize("name", ["birth_rate", "death_rate", "blockage_db", "blocked_paths"])
def test_bad_events_are_refused_by_name(name):
    with pytest.raises(ValueError, match=f"{name} is -1"):
        simulator(**{name: -1})


def test_the_spectrum_probe_draws_each_path_at_its_azimuth_and_power():
    loop = Loop(three_paths(drift=0), 40)
    probe = op.spectrum_probe(op.ULA(64), 181)
    loop.graph.msg_connect(loop.channel, "truth", probe, "truth")
    loop.graph.msg_connect(loop.tracker, "estimate", probe, "estimate")
    sinks = [blocks.vector_sink_f(181) for _ in range(4)]
    for port, sink in enumerate(sinks):
        loop.graph.connect((probe, port), sink)
    loop.run()
    curves = np.array([sink.data()[-181:] for sink in sinks])
    places = 90 + np.array([-20, 5, 31])
    assert np.allclose(curves[:, places], ref.db(np.array([0.49, 0.25, 0.25])), atol=1)
    assert np.array_equal(np.flatnonzero(curves[2] > -200), places)
