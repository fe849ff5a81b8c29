# SPDX-License-Identifier: GPL-3.0-or-later
"""What a release wrote or sent still opens, with the right values."""

import csv
import json

import numpy as np
import pmt
import pytest
import reference as ref
from flowgraphs import Collector, post, source, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot import files
from releases import FIRST, RELEASES, SECOND, each_release

RECORDINGS = {"self_running_tracker": 60, "periodic_tracker": 24, "estimator": 24}
PACKETS = [
    pytest.param(row, id=f"{release}-{row['bits']}-{row['report']['frame']}")
    for release in RELEASES
    for row in release.lines("feedback_packets.jsonl")
]
BAND = op.Band(64, 120e3, 8, 48)


def nmse_db(found, true):
    return ref.db(ref.energy(found - true) / ref.energy(true) + 1e-30)


@pytest.mark.parametrize(("name", "frames"), RECORDINGS.items())
@each_release
def test_a_recording_opens_whole(release, name, frames):
    stored = files.Recording(release / name)
    messages = list(stored.messages())
    assert (stored.notes, stored.cut_short) == ({"room": "Büro 2"}, False)
    assert (stored.array.antennas, stored.array.spacing) == (16, 0.5)
    sent, reports, estimates = (
        [each for each in messages if each["port"] == port]
        for port in ("sent", "feedback", "estimate")
    )
    for kept in sent, reports, estimates:
        assert [each["frame"] for each in kept] == list(range(frames))
    channels = [each["channel"] for each in estimates]
    np.testing.assert_array_equal(channels, release.expected[f"{name}_estimates"])
    noise = [
        report["observations"] - design["pilots"].conj().T @ channel
        for design, report, channel in zip(
            sent, reports, release.expected[f"{name}_truth"], strict=True
        )
    ]
    assert np.mean(abs(np.concatenate(noise)) ** 2) == pytest.approx(1e-3, rel=0.3)


@each_release
def test_recorded_samples_hold_each_frames_observations(release):
    stored = files.Recording(release / "periodic_tracker")
    reports = [each["observations"] for each in stored.messages() if each["port"] == "feedback"]
    assert stored.sample_rate == 1e6
    for frame, observations in zip(stored.samples().reshape(24, 32), reports, strict=True):
        np.testing.assert_array_equal(frame[: len(observations)], observations)


@pytest.fixture
def replay(release, command, tmp_path):
    def run(name):
        found = json.loads(command("replay", release / name, "--json", "-o", "again.npz").stdout)
        counts = [found[key] for key in ("frames", "compared", "refused", "gaps")]
        assert counts == [RECORDINGS[name]] * 2 + [0, 0]
        return np.load(tmp_path / "again.npz")["h"], found["settings"]

    return run


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("periodic_tracker", {"noise_variance": 1e-3, "pilot_budget": 8, "reacquire_every": 8}),
        ("estimator", {"noise_variance": 1e-3, "search_beamwidths": 0.5}),
    ],
)
@each_release
def test_a_recording_of_the_papers_methods_replays_to_its_live_estimates(
    release, replay, name, settings
):
    channels, used = replay(name)
    live = release.expected[f"{name}_estimates"]
    assert used.items() >= settings.items()
    assert nmse_db(channels, live) < nmse_db(live, release.expected[f"{name}_truth"]) - 20


@each_release
def test_a_self_running_recording_replays_about_as_accurately_as_it_ran(release, replay):
    channels, used = replay("self_running_tracker")
    live, true = (release.expected[f"self_running_tracker_{key}"] for key in ("estimates", "truth"))
    assert used["pilot_budget"] == 8
    assert nmse_db(channels, true) < nmse_db(live, true) + 2.5 < -23


@each_release
def test_a_replays_output_opens_as_channels(release, command):
    channels = files.load_channels(release / "replay.npz")
    found, live = channels.read(0, channels.frames), release.expected["periodic_tracker_estimates"]
    np.testing.assert_allclose(
        found / np.linalg.norm(found), live / np.linalg.norm(live), atol=1e-6
    )
    assert json.loads(command("track", release / "replay.npz", "--json").stdout)["frames"] == 24


@each_release
def test_a_calibration_opens_and_undoes_the_gains_that_it_measured(release):
    path, gains = release / "calibration.json", release.expected["chain_gains"]
    found = files.load_calibration(path)
    assert (found.soundings, found.warnings) == (256, ())
    assert found.azimuth_deg == pytest.approx(np.degrees(0.3))
    assert ref.scaled_error_db(found.gains, gains) < found.error_db + 3 < -40
    graph, sink = gr.top_block(), blocks.vector_sink_c(8)
    graph.connect(source([gains]), op.calibration_corrector(8, path), sink)
    graph.run()
    assert ref.scaled_error_db(np.array(sink.data()), np.ones(8)) < -40


@each_release
def test_design_files_hold_the_pilots_that_are_designed_today(release, command, tmp_path):
    outputs = [f"--output=design.{kind}" for kind in ("npy", "mat", "cf32")]
    command("design", "--antennas", 16, "--azimuths-deg", release / "design.mat", *outputs)
    grams = []
    for folder in release.folder, tmp_path:
        pilots = np.load(folder / "design.npy")
        np.testing.assert_array_equal(files.load_array(folder / "design.mat", "pilots"), pilots)
        on_the_air = np.fromfile(folder / "design.cf32", np.complex64).reshape(4, 16)
        np.testing.assert_allclose(on_the_air, pilots.conj().T, atol=1e-7)
        grams.append(pilots @ pilots.conj().T)  # each symbol's phase is free
    np.testing.assert_allclose(*grams, atol=1e-9)


@each_release
def test_a_sweep_resumes_from_its_table_and_its_points_mean_the_same(release, command, tmp_path):
    def rows(path):
        with path.open(newline="") as file:
            return {(row["strategy"], row["snr_db"]): row for row in csv.DictReader(file)}

    points = ["--angle-error-deg=1", "--paths=2", "--antennas=16", "--trials=50", "--processes=1"]
    points += ["--snr-db=20,30", "--strategy=least-squares,robust", "--output=sweep.csv"]
    then = rows(release / "sweep.csv")
    lines = (release / "sweep.csv").read_bytes().splitlines(keepends=True)
    (tmp_path / "sweep.csv").write_bytes(b"".join(lines[:-1]))
    assert "4 points, 3 of them already done" in command("sweep", *points).stdout
    now = rows(tmp_path / "sweep.csv")
    again, old = now.pop(("robust", "30.0")), then.pop(("robust", "30.0"))
    assert now == then
    for column in "nmse_db", "median_crb_db", "mean_pilots":
        assert float(again[column]) == pytest.approx(float(old[column]), abs=0.1)


@pytest.mark.parametrize(
    ("release", "name", "band", "frames"),
    [(FIRST, "air", None, 10), (SECOND, "air", None, 10), (SECOND, "ofdm_air", BAND, 7)],
    ids=["0.1.0", "1930f66", "1930f66-ofdm"],
)
def test_air_samples_decode_to_the_same_payload_and_reports(release, name, band, frames):
    graph, terminal, payload = gr.top_block(), op.user_terminal(band=band), blocks.vector_sink_c()
    graph.connect(source(np.fromfile(release / f"{name}.cf32", np.complex64)), terminal, payload)
    reports = Collector(graph, terminal.extractor, "feedback")
    graph.run()
    symbols = release.expected[f"{name}_symbols"]
    assert len(payload.data()) == len(symbols) > 800
    assert abs(payload.data() - symbols).max() < 0.3  # QPSK's decisions are right within 0.7
    assert [report["frame"] for report in reports.messages()] == list(range(frames))
    for frame, report in enumerate(reports.messages()):
        then, now = release.expected[f"{name}_report_{frame}"], report["observations"]
        scale = np.vdot(now, then) / np.vdot(now, now)  # a report's common phase means nothing
        assert abs(scale) == pytest.approx(1, abs=0.01)
        assert nmse_db(scale * now, then) < -40
    noises = np.array([report["noise_variance"] for report in reports.messages()])
    then = np.array([release.expected[f"{name}_noise_{frame}"] for frame in range(frames)])
    if band:  # whose noise is mostly what the receiver itself leaves
        assert 0.5 * then.mean() < noises.mean() < 1.1 * then.mean()
    else:
        np.testing.assert_allclose(noises, then, rtol=0.1)
    assert terminal.synchronizer.counters()["missed_frames"] == 0


def answer(block, port, message, out):
    graph = gr.top_block()
    kept = Collector(graph, block, out)
    post(block, port, message)
    graph.start()
    try:
        wait_until(lambda: len(kept), 10)
    finally:
        graph.stop()
        graph.wait()
    return kept.messages()[0]


@pytest.mark.parametrize("row", PACKETS)
def test_a_feedback_packet_is_read_and_written_as_it_was(row):
    report, data = {"user": 0, **row["report"]}, bytes.fromhex(row["packet"])
    pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))
    found = {"user": 0, **answer(op.feedback_decoder(), "packet", pdu, "feedback")}
    for key in "frame", "user", "lost", "noise_variance":
        assert found.get(key) == report.get(key)
    if "observations" in report:
        half_step = 1 / (2 ** (row["bits"] - 1) - 1)  # the largest part is 2
        parts = found["observations"].view(np.float32).reshape(-1, 2)
        np.testing.assert_allclose(parts, report["observations"], rtol=0, atol=half_step + 1e-6)
        report["observations"] = np.array(report["observations"]) @ [1, 1j]
    _, written = answer(op.feedback_encoder(row["bits"]), "feedback", report, "packet")
    assert bytes(written) == data


@pytest.mark.parametrize(
    "row", SECOND.lines("receipts.jsonl"), ids=lambda row: row["receipt"]["frame"]
)
def test_a_receipt_is_read_and_written_as_it_was(row):
    data = bytes.fromhex(row["packet"])
    pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))
    found = answer(op.feedback_decoder(), "packet", pdu, "receipt")
    parts = found["symbols"].view(np.float32)
    np.testing.assert_allclose(parts, row["receipt"]["symbols"], rtol=0, atol=1 / 128 + 1e-6)
    for key in row["receipt"].keys() - {"symbols"}:
        np.testing.assert_array_equal(found[key], row["receipt"][key], key)
    _, written = answer(op.feedback_encoder(), "receipt", found, "packet")
    assert bytes(written) == data
