# SPDX-License-Identifier: GPL-3.0-or-later
"""The recorder, its files, and replay."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pmt
import pytest
import reference as ref
from flowgraphs import Collector, Loop, Meddler, PrecodedLoop, post, source, three_paths, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot.blocks.recorder import recorder
from gnuradio.optipilot.files.recording import Recording
from gnuradio.optipilot.studies.replay import Replay

ARRAY = op.ULA(64)

ENDLESS = """
import resource, sys
from flowgraphs import Loop, wait_until
from gnuradio import optipilot as op
from gnuradio.optipilot.blocks.recorder import recorder
array = op.ULA(12)  # whose items do not divide a page
loop = Loop(op.channel_simulator(array, [0.3]), 0, antennas=12)
block = recorder(sys.argv[1], array, vlen=12)
loop.graph.connect(loop.inserter, block)
loop.graph.msg_connect(loop.tracker, "estimate", block, "estimate")
if sys.argv[2] == "small disk":
    resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_001, 3_000_001))
loop.graph.start()
if sys.argv[2] == "small disk":
    wait_until(lambda: block.counters()["dropped_messages"] > 300)
    assert block.counters()["write_errors"] == 1 and block.counters()["dropped_samples"]
    loop.graph.stop()
loop.graph.wait()
"""


def record(loop, path, ports=("sent", "feedback", "estimate"), **settings):
    block = recorder(path, ARRAY, **settings)
    senders = {"sent": loop.inserter, "feedback": loop.extractor, "estimate": loop.tracker}
    for port in ports:
        loop.graph.msg_connect(senders[port], port, block, port)
    return block


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """Forty frames in lockstep, with everything recorded and also kept in memory."""
    loop = Loop(three_paths(), 40, tracker=op.channel_tracker(ARRAY, 1e-3, pilot_budget=12))
    loop.path = tmp_path_factory.mktemp("recordings") / "run"
    settings = {"vlen": 1, "sample_rate": 1e6, "frequency": 2.4e9, "notes": {"room": "Büro"}}
    loop.recorder = record(loop, loop.path, **settings)
    loop.samples = blocks.vector_sink_c()
    loop.graph.connect(loop.channel, loop.recorder)
    loop.graph.connect(loop.channel, loop.samples)
    loop.estimates = Collector(loop.graph, loop.tracker, "estimate")
    return loop.run()


@pytest.fixture
def copy(live, tmp_path):
    return shutil.copytree(live.path, tmp_path / "copy")


def replayed(path, *arguments):
    run = Replay(Recording(path), *arguments)
    return [estimate.channel for _, estimate in run], run.comparison


def open_with_reference(folder):
    sigmf = pytest.importorskip("sigmf", reason="./run test installs sigmf, when it is online")
    opened = {path.stem: sigmf.fromfile(path) for path in folder.glob("*.sigmf-meta")}
    for recording in opened.values():
        recording.validate()
    return opened


def test_a_recording_holds_what_passed_through_the_flowgraph(live):
    stored = Recording(live.path)
    messages = list(stored.messages())
    assert (stored.notes, stored.sample_rate, stored.cut_short) == ({"room": "Büro"}, 1e6, False)
    np.testing.assert_array_equal(stored.samples()[:, 0], live.samples.data())
    for port in ("sent", "feedback", "estimate"):
        assert [m["frame"] for m in messages if m["port"] == port] == list(range(40))
    estimates = [m for m in messages if m["port"] == "estimate"]
    for kept, message in zip(estimates, live.estimates.messages(), strict=False):
        np.testing.assert_array_equal(kept["pilots"].T.ravel(), message["pilots"])
        for key in ("channel", "gains", "azimuths", "observations", "predicted_error"):
            np.testing.assert_array_equal(kept[key], message[key])
    settings = {"strategy": "robust", "noise_variance": 1e-3, "pilot_budget": 12}
    usual = {"self_calibration": True, "users": 1, "seed": 0}
    assert estimates[0]["steps"][0] == ["tracker", settings | usual]


@pytest.mark.filterwarnings("error")
def test_the_reference_library_validates_and_reads_a_recording(live):
    opened = open_with_reference(live.path)
    assert sorted(opened) == ["estimates", "feedback", "pilots", "samples"]
    np.testing.assert_array_equal(opened["samples"][:], live.samples.data())
    np.testing.assert_array_equal(opened["estimates"][7], live.estimates.messages()[7]["channel"])
    assert opened["samples"].get_captures()[0]["core:frequency"] == 2.4e9


def test_replay_gives_the_live_estimates_and_saves_them(live, command, tmp_path):
    found = json.loads(command("replay", live.path, "--json", "-o", "again.npz").stdout)
    assert (found["frames"], found["identical"], found["gaps"]) == (40, 40, 0)
    with np.load(tmp_path / "again.npz") as saved:
        np.testing.assert_array_equal(saved["h"][7], live.estimates.messages()[7]["channel"])
        assert list(saved["frames"]) == list(range(40))
    refusal = command("replay", live.path, "--search-beamwidths", 2, status=2)
    assert "does not apply to the tracker" in refusal.stderr


def test_another_method_or_setting_is_applied_and_compared(live):
    messages = live.estimates.messages()[1:]  # the first sounding has no prior
    expected = np.array(
        [
            op.estimate_channel(
                ARRAY,
                m["pilots"].reshape(-1, 64).T,
                m["observations"],
                m["prior"],
                noise_variance=1e-3,
            ).channel
            for m in messages
        ]
    )
    channels, found = replayed(live.path, "newton")
    np.testing.assert_allclose(channels, expected, atol=1e-9)
    lives = np.array([m["channel"] for m in messages])
    ratio = np.linalg.norm(expected - lives) / np.linalg.norm(lives)
    assert found.difference_db == pytest.approx(20 * np.log10(ratio), abs=1e-3)
    _, found = replayed(live.path, "tracker", {"noise_variance": 4e-3})
    assert (found.frames, found.identical) == (40, 0) and found.difference_db < -15
    _, found = replayed(live.path, "least-squares")
    assert (found.frames, found.refused) == (1, 39)  # the one full sounding


@pytest.mark.parametrize("settings", [{}, {"reacquire_every": 16, "noise_variance": 1e-3}])
def test_replay_repeats_a_free_running_tracker_whatever_befell_it(tmp_path, settings):
    held = []

    def rule(frame, message):
        if frame % 10 == 3 or 100 <= frame < 120:
            held.append(message)
            return []
        late = [held.pop(0) for _ in held[:]] if frame % 10 in (0, 6) else []
        return late if frame % 10 == 8 else [*late, message]

    tracker = op.channel_tracker(ARRAY, max_backlog=4, **settings)
    loop = Loop(three_paths(), 0, 64, Meddler(rule), tracker, timing="free-running")
    throttle = blocks.throttle(8, 150e3)
    loop.graph.disconnect(loop.channel, loop.extractor)
    loop.graph.connect(loop.channel, throttle, loop.extractor)
    throttle.set_max_noutput_items(128)
    block = record(loop, tmp_path / "run", ["estimate"])
    loop.graph.start()
    for act in (
        lambda: post(tracker, "azimuths", [0.9, -0.7]),
        lambda: post(tracker, "sound", True),
        lambda: tracker.set_pilot_budget(10),
        lambda: None,
    ):
        goal = tracker.counters()["joined"] + 50
        wait_until(lambda goal=goal: tracker.counters()["joined"] >= goal)
        act()
    wait_until(lambda: all(tracker.counters()[key] for key in ("lost", "skipped", "reordered")))
    loop.graph.stop()
    loop.graph.wait()
    steps = {step[0] for m in Recording(tmp_path / "run").messages() for step in m["steps"]}
    assert steps - {"skim"} == {"tracker", "issue", "spend", "hint", "sound"}
    _, found = replayed(tmp_path / "run")
    assert found.identical == block.counters()["estimate"] == tracker.counters()["joined"]


def test_replay_repeats_the_channels_in_use_through_lost_and_reordered_reports(command, tmp_path):
    held = []

    def rule(frame, message):
        if frame % 10 in (3, 7):
            held[:] = [message]
            return []
        return [*held, message] if frame % 10 == 5 else [message]

    channel = op.channel_replay(np.load(op.files.CANYON_MOTION)["h"][:, :8])
    loop, block = (
        PrecodedLoop(channel, 60, 8, Meddler(rule), 4),
        recorder(tmp_path / "run", op.ULA(8)),
    )
    loop.graph.msg_connect(loop.inserter, "sent", block, "sent")
    loop.graph.msg_connect(loop.tracker, "estimate", block, "estimate")
    live = loop.run().sent.messages()[4:]
    messages = list(Recording(tmp_path / "run").messages())
    assert {m["lag"] for m in messages if m["port"] == "estimate"} == {0, 1}
    for kept, sent in zip([m for m in messages if "in_use" in m], live, strict=True):
        for key in ("frame", "after", "in_use", "in_use_error", "in_use_age"):
            np.testing.assert_array_equal(kept[key], sent[key])
    found = json.loads(command("replay", "run", "--json", "-o", "again.npz").stdout)
    assert found["identical"] == found["frames"] == 54
    with np.load(tmp_path / "again.npz") as saved:
        assert list(saved["in_use_frames"]) == list(range(4, 60))
        gaps_db = [
            ref.scaled_error_db(again.astype(complex), sent["in_use"].astype(complex))
            for again, sent in zip(saved["in_use"], live, strict=True)
        ]
    # A forecast is exact at the age that it was made for, and close at others.
    assert np.median(gaps_db) < -80 and max(gaps_db) < -20
    assert open_with_reference(tmp_path / "run")["in_use"].sample_count > 0


def test_a_recording_without_lags_is_replayed_whole(copy):
    log = copy / "messages.jsonl"
    log.write_text(log.read_text().replace('"lag":0,', ""))
    assert "lag" not in log.read_text()
    assert replayed(copy)[1].frames == 40


def test_replay_repeats_an_estimator_also_from_pilots_and_feedback_alone(tmp_path):
    graph, estimator = gr.top_block(), op.channel_estimator(ARRAY, "grid", 1e-3, 0.5)
    designer = op.pilot_designer(ARRAY, "robust", np.radians([-20.3, 5.4, 31.2]))
    inserter, extractor = op.pilot_inserter(64, 80, frames=20), op.pilot_extractor()
    graph.connect(blocks.null_source(512), designer, inserter, three_paths(), extractor)
    whole, raw = recorder(tmp_path / "whole", ARRAY), recorder(tmp_path / "raw", ARRAY)
    graph.msg_connect(estimator, "estimate", whole, "estimate")
    for listener in (estimator, raw):
        graph.msg_connect(inserter, "sent", listener, "sent")
        graph.msg_connect(extractor, "feedback", listener, "feedback")
    graph.run()
    channels, found = replayed(tmp_path / "whole")
    assert found.identical == 20
    again, _ = replayed(
        tmp_path / "raw", "grid", {"noise_variance": 1e-3, "search_beamwidths": 0.5}
    )
    np.testing.assert_array_equal(again, channels)


@pytest.mark.parametrize("ending", ["kill", "small disk"])
def test_a_recording_that_ends_badly_opens_up_to_its_last_whole_frame(tmp_path, root, ending):
    path, log = tmp_path / "run", tmp_path / "run" / "messages.jsonl"
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(root / "tests/support"), *sys.path])
    }
    with subprocess.Popen([sys.executable, "-c", ENDLESS, path, ending], env=environment) as child:
        try:
            if ending == "kill":
                wait_until(lambda: log.exists() and log.stat().st_size > 50_000)
            else:
                assert child.wait(60) == 0
        finally:
            child.kill()
    assert Recording(path).cut_short
    _, found = replayed(path)
    assert found.identical == log.read_bytes().count(b"\n") > 20
    assert open_with_reference(path)["samples"].sample_count == len(Recording(path).samples()) > 0


@pytest.mark.parametrize("name", ["messages.jsonl", "estimates.sigmf-data", "pilots.sigmf-data"])
def test_a_file_that_ends_early_costs_only_the_frames_after_it(live, copy, name):
    size = (copy / name).stat().st_size * 9 // 10
    os.truncate(
        copy / name, (copy / name).read_bytes().rfind(b"}", 0, size) if "json" in name else size | 1
    )
    stored = Recording(copy)
    channels = [estimate.channel for _, estimate in Replay(stored)]
    assert stored.cut_short and 0 < len(channels) <= 40
    np.testing.assert_array_equal(channels, replayed(live.path)[0][: len(channels)])


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("samples.sigmf-meta", 'channels": 1', 'channels": 1000000000000', "1000000000000 chan"),
        ("estimates.sigmf-meta", 'channels": 64', 'channels": 32', "32 channels; expected 64"),
        ("recording.json", 'antennas": 64', 'antennas": 4000000000', "antennas is 4000000000"),
        ("recording.json", 'format_version": 3', 'format_version": 4', "format_version is 4"),
        ("messages.jsonl", '"pilots":[0,64]', '"pilots":[0,99999999999]', r"line \d+: pilots is"),
        ("messages.jsonl", '"pilots":[0,64]', '"pilots":[0,999999]', "sizes is wrong"),
        ("messages.jsonl", '"frame":3,', '"frame":3', "not JSON"),
        ("messages.jsonl", '["spend",64]', '["spend","all"]', "frame 0 has a bad step"),
    ],
)
def test_a_damaged_recording_is_refused_by_name(copy, name, old, new, message):
    (copy / name).write_text((copy / name).read_text().replace(old, new, 1))
    with pytest.raises(ValueError, match=message):
        replayed(copy)


def test_a_recording_is_never_overwritten(live):
    with pytest.raises(ValueError, match="run exists"):
        recorder(live.path, ARRAY)
    assert len(list(Recording(live.path).messages())) == 120


def test_bad_messages_are_counted_and_the_rest_recorded(tmp_path):
    graph, block = gr.top_block(), recorder(tmp_path / "run", op.ULA(2), vlen=2)
    sender = op.pilot_extractor()
    graph.connect(source(np.ones((5, 2))), block)
    graph.connect(source(np.ones(5)), sender)
    graph.msg_connect(sender, "feedback", block, "feedback")
    pdu = pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(4, 0))
    for bad in (
        pdu,
        "junk",
        {"frame": -1, "observations": [1j]},
        {"frame": 1, "observations": "x"},
    ):
        post(block, "feedback", bad)
    post(block, "feedback", {"frame": 2, "lost": True})
    graph.run()
    assert block.counters().items() >= {"bad_messages": 4, "feedback": 1, "samples": 5}.items()
    assert list(Recording(tmp_path / "run").messages()) == [
        {"port": "feedback", "frame": 2, "lost": True, "time": pytest.approx(0, abs=120)}
    ]
