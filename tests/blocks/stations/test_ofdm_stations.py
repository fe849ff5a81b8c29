# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM between the two stations, in one flowgraph and in processes."""

import json

import numpy as np
import pytest
import reference as ref
from flowgraphs import post, source, tag, tags_of, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot.files import CANYON_MOTION, ROOM_MOTION, Recording
from gnuradio.optipilot.studies.replay import Replay
from gnuradio.optipilot.studies.running import running

BAND = op.Band(256, 120e3)
QAM = (np.array([-3, -1, 1, 3])[:, None] + 1j * np.array([-3, -1, 1, 3])).ravel() / np.sqrt(10)
AZIMUTHS = np.radians([[-20, 31, 50], [5, -45, 15]])


def paths_file(path, user=0, delays=(0, 2.4, 5.3), rate=BAND.sample_rate, frames=200):
    """Three paths that turn against each other. The delays are in samples."""
    turns = np.exp(2j * np.pi * np.outer(np.arange(frames), [0, 0.03, -0.02])) * [1, 0.5, 0.4]
    azimuths, seconds = np.tile(AZIMUTHS[user], (frames, 1)), np.tile(delays, (frames, 1)) / rate
    np.savez(path, path_gain=turns, path_azimuth_rad=azimuths, path_delay_s=seconds)
    return path


class Cell:
    def __init__(
        self, folder, band=BAND, users=1, data=None, delays=(0, 2.4, 5.3), faults=(), **settings
    ):
        self.array, self.graph = op.ULA(8), gr.top_block()
        defaults = {"timing": "lockstep", "timeout_s": 1, "pilot_budget": None, "frames": 120}
        settings = defaults | {"modulation": None if data else "16qam"} | settings
        self.station = station = op.base_station(self.array, band=band, users=users, **settings)
        self.board, self.terminals, self.payloads, self.gates = (
            op.scoreboard(self.array),
            [],
            [],
            [],
        )
        if data:
            self.graph.connect(data, station)
        else:
            self.graph.msg_connect(station, "score", self.board, "score")
        offsets = {"delay": 77.7, "frequency_offset": 0.005, "clock_offset_ppm": 20} | dict(faults)
        for user in range(users):
            file = paths_file(folder / f"{user}.npz", user, delays, band.sample_rate)
            air = op.multipath_replay(file, 8, band.sample_rate, repeat=True)
            noise = 1e-3 * station.framer.gain() ** 2
            radios = op.radio_impairments(noise_variance=noise, seed=user, **offsets)
            terminal = op.user_terminal(user=user, packets=not data, band=band)
            self.payloads.append(blocks.vector_sink_c())
            self.gates.append(blocks.multiply_const_cc(1))
            self.graph.connect(station, air, self.gates[-1], radios, terminal, self.payloads[-1])
            self.graph.msg_connect(terminal, "feedback", station, "feedback")
            self.terminals.append(terminal)

    def results(self):
        self.graph.run()
        return self.board.results()


@pytest.mark.parametrize("users", [1, 2])
def test_each_user_gets_its_symbols_and_the_samples_keep_their_limits(tmp_path, rng, users):
    symbols = rng.choice(QAM, (100_000, users))
    cell, sent = (
        Cell(tmp_path, users=users, data=source(symbols), full_scale=0.5),
        blocks.vector_sink_c(8),
    )
    cell.graph.connect(cell.station, sent)
    cell.graph.run()
    for user, payload in enumerate(cell.payloads):
        heard = np.array(payload.data())[70_000 : len(symbols)]
        assert (
            np.mean(QAM[abs(heard[:, None] - QAM).argmin(axis=1)] != symbols[70_000:, user]) < 1e-3
        )
    samples = np.reshape(sent.data(), (-1, 8))
    assert 0.35 < abs(samples).max() <= 0.5
    first = tags_of(sent, "frame")[20][0] + 544
    grid = samples[first : first + 14 * 274].reshape(14, 274, 8)
    np.testing.assert_array_equal(grid[:, :18], grid[:, -18:])
    power = np.fft.fftshift(np.sum(abs(np.fft.fft(grid[:, 18:], axis=1)) ** 2, axis=(0, 2)))
    assert np.flatnonzero(power > 1e-9 * power.max()).tolist() == [
        *range(32, 128),
        *range(129, 225),
    ]


@pytest.mark.parametrize(
    "name", ["802.11", "nr-120khz", pytest.param("nr-30khz", marks=pytest.mark.slow)]
)
def test_each_preset_carries_packets_on_a_predicted_channel(tmp_path, name):
    results = Cell(
        tmp_path, op.band_preset(name), frames=90, delay=4, faults={"clock_offset_ppm": 2}
    ).results()
    assert results["measured_nmse_db_interval"][1] < -27
    assert results["evm_db"] < -23
    assert results["packet_error_rate"] == 0


@pytest.mark.parametrize(
    "faults",
    [
        {"preset": "cheap"},
        {"frequency_offset": -0.08, "clock_offset_ppm": -100},
        {"swap_iq": True, "dc_db": 0},
    ],
    ids=str,
)
def test_a_cheap_radio_costs_little(tmp_path, faults):
    cell = Cell(tmp_path, faults=faults | {"signal_power": 0.25})
    results = cell.results()
    assert cell.terminals[0].synchronizer.counters()["frames"] >= 116
    assert results["measured_nmse_db_interval"][1] < -27
    assert results["evm_db"] < -23


def test_a_path_beyond_the_prefix_interferes(tmp_path):
    short, long = (
        Cell(tmp_path, op.Band(256, 120e3, prefix), delays=(0, 30, 38)).results()["evm_db"]
        for prefix in (8, 60)
    )
    assert long < -24
    assert short > long + 4


def test_a_user_joins_late_and_leaves_again(tmp_path):
    cell = Cell(tmp_path, users=2, frames=0, timeout_s=0.01)
    tracker, late = cell.station.tracker, cell.terminals[1].receiver
    cell.gates[1].set_k(0)
    with running(cell.graph):
        wait_until(lambda: tracker.state(0) == "tracking")
        assert tracker.users() == [0]
        cell.gates[1].set_k(1)
        wait_until(lambda: late.counters()["packets"] - late.counters()["packet_errors"] > 50)
        assert tracker.users() == [0, 1]
        cell.gates[1].set_k(0)
        wait_until(lambda: post(tracker, "leave", 1) or tracker.users() == [0])


def fixed(array, estimate, symbols):
    return np.tile(np.eye(8), 8)[:, :symbols]


@pytest.mark.slow
def test_a_comparison_with_own_pilots_is_recorded_replayed_and_reported(tmp_path, command):
    cell = Cell(tmp_path, compare=["robust", fixed], frames=160, patience_s=30)
    recorder_block = op.recorder(tmp_path / "run", cell.array)
    for port in ("sent", "estimate", "score"):
        cell.graph.msg_connect(cell.station, port, recorder_block, port)
    live = cell.results()["strategies"]
    assert all(
        each["measured_nmse_db_interval"][1] < -25 and not each["function_faults"]
        for each in live.values()
    )
    replay = Replay(Recording(tmp_path / "run"))
    assert len(list(replay)) == replay.comparison.identical == 160
    assert list(json.loads(command("report", "run", "--json").stdout)["strategies"]) == list(live)


@pytest.mark.parametrize(("given", "used"), [({}, 48), ({"pilot_budget": 16}, 16)])
def test_the_budget_is_48_elements_unless_it_is_given(tmp_path, given, used):
    strategies = Cell(tmp_path, users=2, frames=70, **given).results()["strategies"]
    assert strategies["robust"]["mean_pilots"] == pytest.approx(used, rel=0.25)


def test_a_user_with_another_band_or_none_says_so(tmp_path):
    cell = Cell(tmp_path, frames=5)
    others = [
        op.user_terminal(payload=False, band=band)
        for band in (None, op.Band(128, 240e3), op.Band(512, 60e3), op.Band(256, 120e3, 18, 200))
    ]
    for other in others:
        cell.graph.connect(cell.gates[0], other)
    cell.graph.run()
    assert all(other.synchronizer.counters()["unreadable_frames"] > 0 for other in others)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: op.Band(64, 1e3, occupied=62), "occupied is 62"),
        (lambda: op.Band(64, 1e3, occupied=51), "an even number"),
        (lambda: op.user_terminal(band=op.Band(16, 1e3)), "at least 32"),
        (lambda: op.user_terminal(band=op.Band(256, 1e3, 65)), "at most a quarter"),
        (lambda: op.base_station(op.ULA(4), 1000, band=BAND), "a multiple of its 256"),
        (lambda: op.base_station(op.ULA(4), 512, band=BAND), "a frame_length of 768"),
        (lambda: op.base_station(op.ULA(4), pilot_budget=3000, band=BAND), "3000 pilots"),
        (lambda: op.base_station(op.ULA(4), check_symbols=12, band=BAND), "a multiple of 8"),
        (lambda: op.base_station(op.ULA(4), band=256), "expected a Band"),
        (lambda: op.multipath_replay(None, 4, 1e6), "a file of paths"),
        (lambda: op.band_preset("lte"), "802.11"),
    ],
)
def test_a_band_that_does_not_fit_is_refused_with_the_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize("users", [1, 3])
def test_the_tracker_predicts_each_user_though_timing_and_phase_jump(rng, users):
    array, band = op.ULA(32), op.Band(256, 120e3, 18, 192)
    tracker = op.Tracker(array, 1e-3, pilot_budget=24 * users, band=band, users=users)
    steering = [array.steering(rng.uniform(-1, 1, 4)) for _ in range(users)]
    delays, dopplers = rng.uniform(4, 12, (users, 4)), rng.uniform(-0.4, 0.4, (users, 4))

    def channel(user, frame, late=0.0):
        gains = np.exp(1j * frame * dopplers[user]) * [0.7, 0.5, 0.4, 0.3]
        return band.response((delays[user] + late) / band.sample_rate) * gains @ steering[user].T

    for frame in range(120):
        pilots = tracker.send()
        subcarriers = band.pilot_elements(pilots.shape[1]) % 256
        for user in range(users):
            h = channel(user, frame, rng.uniform(-1.5, 1.5)) * ref.phases(rng, 1)
            heard = np.sum(pilots.conj().T * h[subcarriers], axis=1)
            tracker.update(heard + ref.noise(rng, len(heard), 1e-3), pilots, frame=frame, user=user)
    for user in range(users):
        predicted, truth = tracker.predict(8, user), channel(user, 127)
        errors = [
            10 ** (ref.scaled_error_db(predicted.channel[:, k], truth[k]) / 10) for k in band.probes
        ]
        assert ref.db(np.mean(errors)) < -30
        # It allows for paths that are too weak to find, and here there are none.
        assert -6 < ref.db(predicted.predicted_error / np.mean(errors)) < 10


def link(command, *arguments):
    return json.loads(command("link", *arguments, "--subcarriers", 256, "--json").stdout)


@pytest.mark.slow
@pytest.mark.timeout(400)
def test_two_users_in_processes_come_within_3_db_of_perfect_knowledge(command):
    for user in link(command, CANYON_MOTION, ROOM_MOTION, "--antennas", 16)["users"]:
        assert user["frames_detected"] >= 0.99 * user["frames"] == 792
        assert user["evm_db"] < min(user["perfect_evm_db"] + 3, -20)


@pytest.mark.slow
def test_the_truth_holds_a_skew_that_is_left(command):
    result = link(command, ROOM_MOTION, "--antennas", 4, "--array-skew", 1, "--modulation", "none")
    assert result["measured_nmse_db"] == pytest.approx(result["in_use_nmse_db"], abs=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        ["--peers"],
        "--array-phase-deg 180 --calibrate-at-deg -5 --soundings 128".split(),
        "--array-phase-deg 180 --array-skew 1 --calibrate-at-deg -5 --soundings 128".split(),
    ],
)
def test_a_link_beats_a_stale_sounding_and_calibrates(command, tmp_path, more):
    with np.load(CANYON_MOTION) as whole:
        np.savez(
            tmp_path / "h.npz", **{key: whole[key][:400] for key in whole if whole[key].ndim == 2}
        )
    result = link(command, "h.npz", "--antennas", 8, "--feedback-delay", 8, *more)
    assert result["measured_nmse_db"] == pytest.approx(result["in_use_nmse_db"], abs=2)
    assert result["in_use_nmse_db"] < -24
    assert not result["calibration_warnings"]
    schemes = {name: each["net_throughput"] for name, each in result["schemes"].items()}
    if "--peers" in more:  # a peer that is stale, and not broken
        assert (
            result["schemes"]["DFT sounding"]["sum_rate"]
            > 0.7 * result["schemes"]["perfect"]["sum_rate"]
        )
    assert schemes.get("DFT sounding", 0) < schemes["this link"] > 0.95 * schemes["perfect"]


@pytest.mark.parametrize("interval", [0, 1000], ids=["tags", "interval"])
def test_a_moving_replay_turns_steadily_between_its_rows(interval):
    class Rows:
        antennas, frames = 2, 6

        def read(self, first, count):
            return np.exp(1j * np.outer(np.arange(first, first + count), [0.9, 0.7]))[:, None]

    graph, sink = gr.top_block(), blocks.vector_sink_c()
    tags = [tag(1000 * k, "frame", {"frame": k}) for k in range(5)]
    replay = op.multipath_replay(Rows(), 2, 1.0, interval, moving=True)
    graph.connect(source(np.ones((5000, 2)), tags), replay, sink)
    graph.run()
    rows = (np.arange(5000) - 512) / 1000  # each holds at its frame's first pilot
    expected = np.exp(0.9j * rows) + np.exp(0.7j * rows)
    np.testing.assert_allclose(sink.data()[1000:], expected[1000:], atol=0.005)


@pytest.mark.parametrize("moving", [False, True])
def test_multipath_replay_gives_the_same_samples_however_the_stream_is_cut(rng, moving):
    samples = rng.standard_normal((3000, 8, 2)) @ [1, 1j]

    def heard(chunk):
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        replay = op.multipath_replay(ROOM_MOTION, 8, 30e6, 1000, moving=moving)
        graph.connect(source(samples), replay, sink)
        graph.run(chunk)
        return sink.data()

    whole = heard(4096)
    assert len(whole) == 3000
    assert heard(37) == whole == heard(1)
