# SPDX-License-Identifier: GPL-3.0-or-later
"""Cross-polarised panels in blocks, commands and recordings."""

import json

import numpy as np
import pytest
import reference as ref
from flowgraphs import Collector, source, tags_of
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot.files import CANYON_MOTION, Recording, load_channels

PANEL = op.UPA(2, 4, polarizations=2)
ON_PANEL = "--array", "4x8", "--polarizations", 2, "--feedback-delay", 8, "--json"
ONE_HALF = "--cross-polar-db", "inf", "--slant-deg"


def closed_loop(channel, frames, *listeners):
    graph, tracker, probe = gr.top_block(), op.channel_tracker(PANEL, 1e-3), op.error_probe(PANEL)
    inserter = op.pilot_inserter(16, 32, "lockstep", timeout_s=30, frames=frames)
    extractor = op.pilot_extractor()
    graph.connect(blocks.null_source(16 * gr.sizeof_gr_complex), inserter, channel, extractor)
    graph.msg_connect(tracker, "pilots", inserter, "pilots")
    graph.msg_connect(inserter, "sent", tracker, "sent")
    graph.msg_connect(extractor, "feedback", tracker, "feedback")
    graph.msg_connect(channel, "truth", probe, "truth")
    for listener in (probe, *listeners):
        graph.msg_connect(tracker, "estimate", listener, "estimate")
    truths = Collector(graph, channel, "truth")
    graph.run()
    return probe, truths.messages()


def test_the_simulated_antenna_turns_and_the_loop_follows_it(command, tmp_path):
    turn = {"slant": np.pi / 4, "slant_rate": -np.pi / 2 / 100, "sample_rate": 32}
    channel = op.channel_simulator(PANEL, [0.4, -0.5], [0.8, 0.6], cross_polar_db=10, **turn)
    probe, truths = closed_loop(channel, 101, op.recorder(tmp_path / "run", PANEL))
    for frame, share in (0, 10 / 11), (100, 1 / 11):
        gains = truths[frame]["gains"]
        expected = np.outer([share, 1 - share], [0.64, 0.36]).ravel()
        np.testing.assert_allclose(abs(gains) ** 2, expected, atol=1e-5)
        heard = PANEL.steering([0.4, -0.5]) @ gains
        np.testing.assert_allclose(truths[frame]["channel"], heard, atol=1e-6)
    assert probe.nmse_db() < -22 and -40 < probe.crb_db() < -15
    assert repr(Recording(tmp_path / "run").array) == repr(PANEL)
    assert json.loads(command("replay", "run", "--json").stdout)["identical"] == 101


def test_the_simulator_takes_two_gains_as_they_are():
    gains = [0.6, 0.1j, 0, -0.5]
    truths = closed_loop(op.channel_simulator(PANEL, [0.4, -0.5], gains), 1)[1]
    np.testing.assert_allclose(truths[0]["gains"], gains, atol=1e-7)


@pytest.mark.parametrize("gains", [[0.7, 0, 0, 0.7], [0.5, 0.5, -0.5, 0.5j]])
def test_the_uplink_gives_each_path_once(gains, rng):
    array, graph, sink = op.ULA(32, polarizations=2), gr.top_block(), blocks.vector_sink_c(64)
    channel = op.ULA(32, 0.45, 2).steering([-0.3, 0.5]) @ gains
    snapshots = np.outer(ref.noise(rng, 64), channel) + ref.noise(rng, (64, 64), 1e-2)
    graph.connect(source(snapshots), op.uplink_azimuth_estimator(array, 0.9), sink)
    graph.run()
    [(_, found)] = tags_of(sink, "azimuths")
    np.testing.assert_allclose(np.sort(found), [-0.3, 0.5], atol=0.005)


@pytest.mark.slow
def test_track_and_design_take_a_panel_in_any_order(command, tmp_path):
    rows = load_channels(CANYON_MOTION, array=PANEL).read(0, 150)
    np.save(tmp_path / "h.npy", rows.reshape(-1, 2, 8).swapaxes(1, 2).reshape(-1, 16))
    np.save(tmp_path / "positions.npy", np.repeat(PANEL.positions[:8], 2, axis=0))
    for words in ("2x4", "--polarizations", 2, "--interleaved"), ("positions.npy",):
        done = command("track", "h.npy", "--json", "--plot", "a.png", "--array", *words)
        result = json.loads(done.stdout)
        assert result["polarizations"] == 2 and result["in_use_nmse_db"] < -24
        assert "mixed up" not in done.stderr
    assert "mixed up" in command("track", "h.npy", "--array", "2x4", "--polarizations", 2).stderr
    assert "needs --polarizations 2" in command("track", "h.npy", "--slant-deg", 5, status=2).stderr
    done = command("design", "--polarizations", 2, "--azimuths-deg", 10, "--json")
    assert json.loads(done.stdout)["crb"] == pytest.approx(9)


@pytest.mark.slow
@pytest.mark.parametrize("waveform", [(), ("--subcarriers", 256)], ids=["carrier", "ofdm"])
@pytest.mark.parametrize("user", [(), (*ONE_HALF, 45), (*ONE_HALF, -45)], ids=["both", "0", "1"])
def test_the_link_reaches_a_user_of_any_polarization(command, waveform, user):
    words = "--snr-db", 5, "--frames", 300, "--modulation", "auto", *waveform, *user
    link = json.loads(command("link", CANYON_MOTION, *ON_PANEL, *words).stdout)
    assert link["first_frame"] < 100
    assert link["frames_detected"] > 0.95 * (link["frames"] - link["first_frame"])
    assert link["beamforming_loss_db"] < 1 and link["goodput"] > 0.1


@pytest.mark.slow
def test_a_calibration_mends_both_halves(command):
    words = "--array-phase-deg", 180, "--array-spread-db", 2, "--calibrate-at-deg", 10
    words += "--no-self-calibration", "--frames", 200
    assert (
        json.loads(command("link", CANYON_MOTION, *ON_PANEL, *words).stdout)["in_use_nmse_db"] < -19
    )


@pytest.mark.slow
def test_a_calibration_says_that_the_user_hears_one_half(command):
    words = "--antennas", 16, "--polarizations", 2, "--calibrate-at-deg", 10, "--frames", 60
    words += "--cross-polar-db", 13, "--slant-deg", 45
    assert "hears polarisation 1 at -13" in command("link", CANYON_MOTION, *words).stdout
