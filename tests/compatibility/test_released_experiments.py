# SPDX-License-Identifier: GPL-3.0-or-later
"""What release 1930f66 added still opens: the stations' recordings, packets, skew and tables."""

import csv
import json

import numpy as np
import pytest
import reference as ref
from flowgraphs import Collector, source
from gnuradio import gr
from gnuradio import optipilot as op
from gnuradio.optipilot import files
from gnuradio.optipilot.studies.replay import Replay
from releases import SECOND

EXPECTED = SECOND.expected
PDUS = [EXPECTED[f"pdu_{k}"].tobytes() for k in range(3)]
each_recording = pytest.mark.parametrize("name", ["one_carrier", "several_users", "ofdm"])


def error_db(found, true):
    """Over the second half of the run, after the best scale on each subcarrier of each frame."""
    found, true = (each[:, each.shape[1] // 2 :].reshape(-1, 8) for each in (found, true))
    return ref.db(
        np.mean([10 ** (ref.scaled_error_db(*pair) / 10) for pair in zip(found, true, strict=True)])
    )


@each_recording
def test_a_stations_recording_opens_whole(name):
    stored, live = files.Recording(SECOND / name), EXPECTED[f"{name}_estimates"]
    messages, found = list(stored.messages()), np.zeros_like(live)
    assert (stored.settings, stored.cut_short) == ({"made_for": name}, False)
    for each in (each for each in messages if each["port"] == "estimate"):
        found[each.get("user", 0), each["frame"]].flat = each["channel"]
    np.testing.assert_array_equal(found, live)
    in_use = [each["in_use"] for each in messages if each["port"] == "sent" and "in_use" in each]
    truth = EXPECTED[f"{name}_truth"][:, -len(in_use) :]
    used = np.reshape(in_use, truth.swapaxes(0, 1).shape).swapaxes(0, 1)
    assert len(in_use) == live.shape[1] - 1 and error_db(used, truth) < -20
    assert sum(each.get("packets", 0) for each in messages if each["port"] == "score") > 5


@each_recording
def test_a_stations_recording_replays_about_as_accurately_as_it_ran(name):
    live, truth = EXPECTED[f"{name}_estimates"], EXPECTED[f"{name}_truth"]
    replay, found = Replay(files.Recording(SECOND / name)), np.zeros_like(live)
    subcarriers = op.Band(64, 120e3, 8, 48).probes if name == "ofdm" else ...
    for frame, estimate in replay:
        found[replay.user, frame] = estimate.channel.T[subcarriers]
    counts = replay.comparison
    assert (counts.compared, counts.refused, counts.gaps) == (len(live) * live.shape[1], 0, 0)
    assert error_db(found, truth) < max(error_db(live, truth) + 3, -35) < -20


def test_a_calibration_with_skew_opens_with_the_arrays_gains_and_delays():
    found = files.load_calibration(SECOND / "skewed.json")
    assert (found.sample_rate, found.soundings, found.warnings) == (1e6, 256, ())
    assert ref.scaled_error_db(found.gains, EXPECTED["skewed_gains"]) < -30
    np.testing.assert_allclose(found.skew, EXPECTED["skew"], atol=0.02)
    np.testing.assert_allclose(found.at_rate(2e6).skew, 2 * found.skew)


@pytest.mark.parametrize("modulation", ["qpsk", "16qam", "64qam"])
def test_data_packets_decode_to_their_contents(modulation):
    graph, receiver = gr.top_block(), op._native.packet_receiver(0)
    graph.connect(source(EXPECTED[f"packets_{modulation}"]), receiver)
    heard = Collector(graph, receiver, "pdu")
    graph.run()
    assert [bytes(content) for _, content in heard.messages()] == PDUS
    assert receiver.counters()["packet_errors"] == 0


def test_air_samples_of_packets_give_the_same_contents_and_receipts():
    graph, terminal = gr.top_block(), op.user_terminal(payload=False, packets=True)
    graph.connect(source(np.fromfile(SECOND / "packet_air.cf32", np.complex64)), terminal)
    heard = Collector(graph, terminal, "pdu")
    receipts = Collector(graph, terminal.receiver, "receipt")
    graph.run()
    assert [bytes(content) for _, content in heard.messages()] == PDUS
    keys = "frame", "session", "serial", "next", "packets", "packet_errors", "evm_symbols"
    then = [[row["receipt"][key] for key in keys] for row in SECOND.lines("receipts.jsonl")]
    assert [[each[key] for key in keys] for each in receipts.messages()] == then != []


@pytest.mark.slow
def test_a_reports_table_keeps_its_columns_and_their_values(command, tmp_path):
    def rows(path):
        with path.open(newline="") as file:
            return list(csv.DictReader(file))

    command("report", SECOND / "one_carrier")
    then, now = rows(SECOND / "report.csv"), rows(tmp_path / "report.csv")
    assert len(then) == 56 and list(now[0])[: len(then[0])] == list(then[0])
    assert [{key: row[key] for key in then[0]} for row in now] == then


@pytest.mark.parametrize(("name", "users"), [("track.npz", 1), ("track_users.npz", 2)])
def test_tracks_output_keeps_its_arrays_and_their_meaning(command, tmp_path, name, users):
    h = np.load(SECOND / "room.npy")
    h /= np.sqrt(ref.energy(h) / len(h))
    options = "--strategy", "least-squares", "--feedback-delay", 4, "-o", name
    command("track", *[SECOND / "room.npy"] * users, *options)
    then, now = dict(np.load(SECOND / name)), dict(np.load(tmp_path / name))
    for key, values in then.items():
        assert (now[key].shape, now[key].dtype) == (values.shape, values.dtype)
        np.testing.assert_array_equal(now[key] == 0, values == 0)
    for key in "format_version", "pilot_lengths":
        np.testing.assert_array_equal(now[key], then[key])
    errors_db = [ref.db(ref.energy(each["estimates"] - h) / 60 / users) for each in (then, now)]
    assert errors_db == pytest.approx([ref.db(8e-3)] * 2, abs=0.5)


def test_tracks_output_opens_as_channels(command):
    done = command("track", SECOND / "track.npz", "--variable", "estimates", "--json")
    assert (json.loads(done.stdout)["frames"], json.loads(done.stdout)["antennas"]) == (60, 8)
