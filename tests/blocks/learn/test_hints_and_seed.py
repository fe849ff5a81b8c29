# SPDX-License-Identifier: GPL-3.0-or-later
"""Hints from before the first frame, and the seed of random pilots."""

import json
import pickle

import numpy as np
import pmt
import pytest
from flowgraphs import Collector, Loop, post, three_paths
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot.files import ROOM_MOTION, Recording
from gnuradio.optipilot.studies import tracking
from gnuradio.optipilot.studies.replay import Replay

ARRAY = op.ULA(64)


def first_steps(folder):
    """What the tracker was told before it designed its first pilots."""
    steps = next(each["steps"] for each in Recording(folder).messages() if "steps" in each)
    return steps[: steps.index(["issue"])]


def record_tracker(folder, **settings):
    loop = Loop(three_paths(), 20, tracker=op.channel_tracker(ARRAY, 1e-3, **settings))
    loop.graph.msg_connect(loop.tracker, "estimate", op.recorder(folder, ARRAY), "estimate")
    post(loop.tracker, "azimuths", [0.5, -0.25])
    loop.run()


def record_station(folder, **settings):
    graph, terminal = gr.top_block(), op.user_terminal(payload=False)
    station = op.base_station(ARRAY, 128, timing="lockstep", timeout_s=30, frames=20, **settings)
    graph.connect(blocks.null_source(8), station, three_paths(snr_db=40), terminal)
    graph.msg_connect(terminal, "feedback", station, "feedback")
    graph.msg_connect(station, "estimate", op.recorder(folder, ARRAY), "estimate")
    post(station, "azimuths", [0.5, -0.25])
    graph.run()


@pytest.mark.parametrize("record", [record_tracker, record_station])
def test_an_early_hint_and_the_seed_precede_the_first_design_and_replay(tmp_path, record):
    record(tmp_path / "run", strategy="random", seed=2**63 - 1)
    (_, settings), hint = first_steps(tmp_path / "run")
    assert (settings["seed"], hint) == (2**63 - 1, ["hint", [0.5, -0.25]])
    replay = Replay(Recording(tmp_path / "run"))
    assert len(list(replay)) == replay.comparison.identical == 20
    assert replay.settings["seed"] == 2**63 - 1


def test_a_station_names_its_ports_when_a_message_is_posted_to_another():
    with pytest.raises(ValueError, match="port is azimuth; expected one of feedback, azimuths"):
        op.base_station(op.ULA(4))._post(pmt.intern("azimuth"), pmt.PMT_NIL)


def later_pilots(tracker):
    for _ in range(5):
        tracker.update(tracker.pilots().conj().T @ ARRAY.steering([0.3])[:, 0])
    return tracker.pilots()


def test_random_pilots_repeat_with_their_seed_and_share_nothing_with_another():
    first, again, other = (op.Tracker(ARRAY, 1e-3, "random", seed=seed) for seed in (5, 5, 6))
    twin, pilots = pickle.loads(pickle.dumps(first)), later_pilots(first)
    assert np.array_equal(later_pilots(again), pilots)
    assert np.array_equal(later_pilots(twin), pilots)
    assert abs(later_pilots(other).conj().T @ pilots).max() < 0.5  # about 1/8 for random beams


def test_the_blocks_seed_chooses_the_pilots_that_it_sends():
    def last_pilots(seed):
        loop = Loop(three_paths(), 8, tracker=op.channel_tracker(ARRAY, 1e-3, "random", seed=seed))
        sent = Collector(loop.graph, loop.inserter, "sent")
        loop.run()
        return sent.messages()[-1]["pilots"][:64]

    first, again, other = map(last_pilots, (5, 5, 6))
    assert np.array_equal(first, again) and abs(np.vdot(first, other)) < 0.5


@pytest.mark.parametrize("make", [op.Tracker, op.channel_tracker, op.base_station])
@pytest.mark.parametrize("seed", [-1, 0.5, None, 2**64])
def test_a_bad_seed_is_refused_by_name(make, seed):
    with pytest.raises((ValueError, TypeError), match="seed"):
        make(ARRAY, seed=seed)


def test_tracks_hints_and_seed_reach_its_tracker(monkeypatch):
    run_to_end, make, trackers, kept = tracking.run_to_end, op.channel_tracker, [], []

    def watched_make(*arguments, **settings):
        trackers.append(make(*arguments, **settings))
        return trackers[0]

    def watched_run(graph, *more):
        kept.append(Collector(graph, trackers[0], "estimate"))
        return run_to_end(graph, *more)

    monkeypatch.setattr(tracking, "channel_tracker", watched_make)
    monkeypatch.setattr(tracking, "run_to_end", watched_run)
    settings = tracking.TrackSettings().changed(seed=7, azimuths_deg=((90.0,),))
    tracking.track(op.files.load_channels(np.ones((3, 8), complex)), settings)
    (_, chosen), (name, azimuths), (issue,), *_ = kept[0].messages()[0]["steps"]
    assert (chosen["seed"], name, issue) == (7, "hint", "issue")
    assert azimuths == pytest.approx([np.pi / 2])


def test_track_takes_a_list_or_a_file_for_each_user(command, tmp_path):
    np.save(tmp_path / "h.npy", np.ones((3, 8), complex))
    (tmp_path / "angles.txt").write_text("azimuth_deg\n5\n170\n")
    hints = "--azimuths-deg=-20,31.5", "--azimuths-deg=angles.txt"
    done = command("track", "h.npy", "h.npy", *hints, "--json")
    assert json.loads(done.stdout)["azimuths_deg"] == [[-20, 31.5], [5, 170]]
    assert "skipped" not in done.stderr


@pytest.mark.slow
def test_link_hands_each_users_hints_and_the_seed_to_its_base_station(command, tmp_path):
    options = "--antennas", 8, "--frames", 12, "--seed", 9, "--record", "run"
    command("link", *[ROOM_MOTION] * 2, *options, "--azimuths-deg=-20,31.5", "--azimuths-deg=5")
    (_, settings), (_, first), user, (_, second) = first_steps(tmp_path / "run")
    assert (settings["seed"], user) == (9, ["user", 1])
    assert np.degrees([*first, *second]) == pytest.approx([-20, 31.5, 5], abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["track", ROOM_MOTION, "--azimuths-deg=1", "--azimuths-deg=2"], "2 times for 1 user;"),
        (["track", ROOM_MOTION, "--azimuths-deg=0:90:0.01"], "9,001 azimuths"),
        (["track", ROOM_MOTION, "--azimuths-deg=a.npz", "-o", "a.npz"], "is an input"),
        (["link", ROOM_MOTION, "--azimuths-deg=absent.txt"], "absent.txt"),
        (["base-station", "--antennas=4", "--azimuths-deg=nan"], "--azimuths-deg"),
    ],
)
def test_bad_hints_are_refused_in_one_line(command, tmp_path, arguments, cause):
    np.savez(tmp_path / "a.npz", azimuths_deg=[10.0, 20.0])
    assert cause in command(*arguments, status=2).stderr
