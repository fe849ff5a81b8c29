# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard's figures, and that it treats its two links alike."""

import numpy as np
import pytest
import yaml
from flowgraphs import design, post, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot.blocks.comparison import (
    BEAM_POINTS,
    HISTORY_POINTS,
    ComparisonProbe,
    beam_db,
)

AZIMUTHS = np.linspace(-np.pi / 2, np.pi / 2, BEAM_POINTS)


def test_a_beam_pattern_is_the_power_that_a_path_in_each_direction_receives(rng):
    pilots = rng.normal(size=(16, 3)) + 1j * rng.normal(size=(16, 3))
    received = np.abs(pilots.conj().T @ op.ULA(16).steering(AZIMUTHS)) ** 2
    expected = 16 * received.sum(axis=0) / np.sum(np.abs(pilots) ** 2)
    assert 10 ** (beam_db(pilots.T) / 10) == pytest.approx(expected, abs=0.03)


def test_the_probe_scores_equal_frames_by_the_closed_form():
    probe, graph = ComparisonProbe(antennas=4, frame_length=10, interval=2), gr.top_block()
    for port in range(2):
        pace = blocks.throttle(gr.sizeof_gr_complex, 1e6)
        graph.connect(blocks.null_source(gr.sizeof_gr_complex), pace, (probe, port))
    sinks = [blocks.vector_sink_f(size) for size in 3 * [HISTORY_POINTS] + 3 * [BEAM_POINTS]]
    for port, sink in enumerate(sinks):
        graph.connect((probe, port), sink)

    channel, half = np.complex64([1, 1, 1, 1]) / 2, np.complex64([1j, 1j, 0, 0])
    post(probe, "truth", {"frame": 0, "channel": 9 * channel, "noise_variance": 0.1})  # unmatched
    for frame in 1, 2:
        post(probe, "truth", {"frame": frame, "channel": channel, "noise_variance": 0.1})
        post(probe, "designed", design(channel[:, None], frame=frame, in_use=half))
    post(probe, "random", design(np.eye(4), frame=1))  # idle
    post(probe, "random", design(np.eye(4), frame=2, in_use=channel))
    graph.start()
    try:
        wait_until(lambda: all(sink.data() for sink in sinks))
    finally:
        graph.stop()
        graph.wait()

    expected = [0.9 * np.log2(1 + 5), 0.6 * np.log2(1 + 10) / 2, np.log2(1 + 10)]
    assert [sink.data()[-1] for sink in sinks[:3]] == pytest.approx(expected)
    assert probe.mean_efficiencies() == pytest.approx(expected)
    peaks_db = [max(sink.data()) for sink in sinks[3:]]
    assert peaks_db == pytest.approx(10 * np.log10([4, 1, 4]), abs=0.02)


def test_the_dashboards_links_differ_only_in_their_pilots(root):
    graph = yaml.safe_load((root / "apps/dashboard.grc").read_text())
    settings = {block["name"]: block["parameters"] for block in graph["blocks"]}
    for part in "data", "precoder", "inserter", "channel", "extractor", "equalizer":
        assert settings[f"designed_{part}"] == settings[f"random_{part}"]
    assert settings["designed_tracker"] | {"strategy": "random"} == settings["random_tracker"]
