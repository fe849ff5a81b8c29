# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulator, replay and extractor."""

import numpy as np
import pytest
import reference as ref
from flowgraphs import Collector, source, tag, tags_of, three_paths
from gnuradio import blocks, gr
from gnuradio import optipilot as op


def frame_tags(frames, length, pilots=0):
    return [
        tag(k * length, "frame", {"frame": k, "pilot_length": pilots, "frame_length": length})
        for k in range(frames)
    ]


def through(block, items, tags=(), port="truth", chunk=10_000_000):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source(items, tags), block, sink)
    collector = Collector(graph, block, port)
    graph.run(chunk)
    return np.array(sink.data()), collector.messages(), sink


def test_the_simulator_applies_gains_doppler_and_drift_without_a_conjugate(rng):
    azimuths, gains = np.array([0.5, -0.2]), np.array([1, 0.5j])
    doppler_hz, drift = np.array([7.0, -3.0]), np.array([0.3, -1.0])
    channel = op.channel_simulator(op.ULA(8), azimuths, gains, np.inf, doppler_hz, drift, 100.0)
    x = ref.noise(rng, (30, 8))
    y, truths, _ = through(channel, x, frame_tags(3, 10))
    for k, truth in enumerate(truths):
        seconds = k / 10
        turned = gains * np.exp(2j * np.pi * doppler_hz * seconds)
        h = ref.steering(azimuths + drift * seconds, 8) @ turned
        np.testing.assert_allclose(truth["channel"], h, atol=1e-6)
        np.testing.assert_allclose(y[10 * k : 10 * k + 10], x[10 * k : 10 * k + 10] @ h, atol=1e-5)
    assert len(truths) == 3


def test_the_channel_can_move_at_every_sample():
    channel = op.channel_simulator(op.ULA(1), [0], [1], np.inf, 0.01, None, 1.0, update_interval=1)
    y, _, _ = through(channel, np.ones(50), chunk=7)
    np.testing.assert_allclose(y, np.exp(2j * np.pi * 0.01 * np.arange(50)), atol=1e-6)


def test_noise_has_the_variance_that_the_snr_asks_for():
    y, _, _ = through(op.channel_simulator(op.ULA(1), [0], [2], snr_db=10), np.zeros(200_000))
    assert np.mean(np.abs(y) ** 2) == pytest.approx(0.4, rel=0.01)
    assert abs(np.mean(y**2)) < 0.005
    assert abs(np.mean(y[1:] * y[:-1].conj())) < 0.005


def test_samples_depend_on_the_seed_and_not_on_the_chunk_size(rng):
    x, tags = ref.noise(rng, (300, 64)), frame_tags(6, 50)
    runs = [through(three_paths(), x, tags, chunk=chunk) for chunk in (1, 7, 64, 10_000)]
    for y, _, sink in runs[1:]:
        np.testing.assert_array_equal(y, runs[0][0])
        assert tags_of(sink, "frame") == tags_of(runs[0][2], "frame")
    assert not np.array_equal(through(three_paths(seed=2), x, tags)[0], runs[0][0])


@pytest.mark.parametrize(
    ("settings", "rows"),
    [({}, [1, 7]), ({"hold": 2}, [1, 1, 7, 7]), ({"repeat": True}, [1, 7, 1, 7, 1])],
)
def test_replay_takes_a_scaled_row_for_each_frame(settings, rows):
    replay = op.channel_replay(np.array([[1e-6j], [7e-6j]]), np.inf, **settings)
    y, truths, _ = through(replay, np.ones(15), frame_tags(5, 3), chunk=2)
    np.testing.assert_allclose(y, np.repeat(rows, 3) * 0.2j, atol=1e-6)
    assert [truth["frame"] for truth in truths] == list(range(len(rows)))


def test_replay_reads_a_long_file_in_pieces(tmp_path, rng):
    h = ref.noise(rng, (70, 2048), 1 / 2048)
    np.save(tmp_path / "h.npy", h)
    y, _, _ = through(
        op.channel_replay(tmp_path / "h.npy", np.inf), np.ones((70, 2048)), frame_tags(70, 1)
    )
    np.testing.assert_allclose(y, h.sum(axis=1) / np.sqrt(ref.energy(h) / 70), atol=1e-4)


@pytest.mark.parametrize("chunk", [1, 4, 10_000])
def test_the_extractor_splits_pilots_from_data_whatever_the_chunk_size(chunk):
    tags = [*frame_tags(3, 5, pilots=2), tag(8, "note", 1)]
    data, reports, sink = through(op.pilot_extractor(), np.arange(17), tags, "feedback", chunk)
    np.testing.assert_array_equal(data, [2, 3, 4, 7, 8, 9, 12, 13, 14])
    assert [(r["frame"], list(r["observations"])) for r in reports] == [
        (0, [0, 1]),
        (1, [5, 6]),
        (2, [10, 11]),
    ]
    assert [offset for offset, _ in tags_of(sink, "frame")] == [0, 3, 6]
    assert tags_of(sink, "note") == [(4, 1)]


def test_the_extractor_skips_bad_tags_and_reports_bad_pilots_as_lost():
    samples = np.arange(20.0)
    samples[1] = np.nan
    good = frame_tags(4, 5, pilots=2)
    bad = [
        tag(5, "frame", "soon"),
        tag(10, "frame", {"frame": 2, "pilot_length": 9, "frame_length": 5}),
    ]
    extractor = op.pilot_extractor()
    _, reports, _ = through(extractor, samples, [good[0], *bad, good[3]], "feedback")
    assert [(r["frame"], "lost" in r) for r in reports] == [(0, True), (3, False)]
    assert extractor.counters() == {
        "frames": 2,
        "bad_observations": 1,
        "bad_tags": 2,
        "bad_messages": 0,
    }
