# SPDX-License-Identifier: GPL-3.0-or-later
import json
import time

import numpy as np
import pytest
import reference as ref
from gnuradio.optipilot.files import CANYON_MOTION, DEMO_WALK, ROOM_MOTION, load_channels
from gnuradio.optipilot.studies.plane_waves import plane_wave_content
from gnuradio.optipilot.studies.tracking import TrackSettings, run_loop, track


def test_robust_pilots_track_the_canyon_on_ten_pilots_a_frame(command):
    result = json.loads(command("track", DEMO_WALK, "--reacquire-every", 16, "--json").stdout)
    assert result["frames"] == 800
    assert result["nmse_db"] <= -20
    assert result["mean_pilots"] <= 10
    assert result["frames_per_second"] > 0


def test_least_squares_has_the_error_of_its_closed_form(command):
    result = json.loads(command("track", DEMO_WALK, "--strategy", "least-squares", "--json").stdout)
    assert result["nmse_db"] == pytest.approx(10 * np.log10(64e-3), abs=0.1)
    assert result["mean_pilots"] == 64


def test_the_saved_channels_give_the_printed_figures(command, tmp_path):
    arguments = ["--antennas", 8, "--pilot-budget", 4, "--feedback-delay", 8, "--json"]
    done = command("track", ROOM_MOTION, *arguments, "-o", "out.npz", "--plot", "out.png")
    result, h = json.loads(done.stdout), np.load(ROOM_MOTION)["h"][:, :8].astype(complex)
    h /= np.sqrt(ref.energy(h) / 800)
    with np.load(tmp_path / "out.npz") as file:
        saved = dict(file)
    assert saved["estimates"].shape == saved["in_use"].shape == (800, 8)
    assert not saved["in_use"][:8].any() and saved["in_use"][8:].any(axis=1).all()
    beams = saved["in_use"][50:] / np.linalg.norm(saved["in_use"][50:], axis=1, keepdims=True)
    received = ref.energy(np.sum(beams.conj() * h[50:], axis=1)) / ref.energy(h[50:])
    expected = {
        "nmse_db": ref.db(ref.energy(saved["estimates"] - h) / 800),
        "in_use_nmse_db": ref.db(1 - received),
        "beamforming_loss_db": -ref.db(received),
        "predicted_in_use_nmse_db": ref.db(saved["in_use_error"][50:].sum() / ref.energy(h[50:])),
        "mean_pilots": saved["pilot_lengths"].mean(),
        "feedback_delay": 8,
    }
    assert {key: result[key] for key in expected} == pytest.approx(expected, abs=1e-3)
    assert saved["format_version"] == 1
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_frame_is_precoded_without_the_reports_of_the_delay():
    h = np.repeat(ref.steering(np.arcsin([0, 0.5]), 8).T, [70, 30], axis=0)  # orthogonal
    trace = []
    track(
        load_channels(h), TrackSettings().changed(strategy="least-squares", feedback_delay=6), trace
    )
    in_use = np.concatenate([piece.in_use[:, 0, 0] for piece in trace])
    assert [k for k in range(6, 100) if ref.scaled_error_db(in_use[k], h[k]) > -3] == [
        *range(70, 76)
    ]


def test_the_loop_waits_for_whatever_takes_its_results():
    channels = load_channels(np.ones((1100, 64), complex))
    read, furthest, leads = channels.read, [0], []

    def watched_read(first, count):
        furthest[0] = max(furthest[0], first)
        return read(first, count)

    def take(piece):
        if piece.numbers[0] == 0:
            time.sleep(0.5)
        leads.append(furthest[0] - piece.numbers[-1])

    channels.read = watched_read
    run_loop([channels], TrackSettings().changed(strategy="least-squares"), 1100, take)
    assert max(leads) < 600


def test_a_short_file_that_is_no_plane_waves_is_told_so(command, rng, tmp_path):
    np.save(tmp_path / "h.npy", np.tile(ref.noise(rng, 16), (20, 1)))
    said = command("track", "h.npy", "--feedback-delay", 30, "--plot", "h.png").stdout
    assert "counts from frame 50" in said and "not a few plane waves" in said
    result = json.loads(command("track", "h.npy", "--strategy", "random", "--json").stdout)
    assert (result["in_use_nmse_db"], result["few_plane_waves"]) == (None, False)


@pytest.mark.parametrize("antennas", [8, 64])
@pytest.mark.parametrize("file", [CANYON_MOTION, ROOM_MOTION, DEMO_WALK], ids=lambda f: f.stem)
def test_traced_channels_are_a_few_plane_waves_unless_the_array_is_uncalibrated(
    file, antennas, rng
):
    channels = load_channels(file, antennas=antennas, allow_more=True)
    assert plane_wave_content(channels, 0.5).are_few
    turned = load_channels(channels.read(0, 800) * ref.phases(rng, antennas))
    assert plane_wave_content(turned, 0.5).are_few is False


@pytest.mark.parametrize(
    "name", ["measured_leuven_16_series", "measured_mikrotik_30_series", "cdl_c_28ghz"]
)
def test_measured_and_rich_channels_are_not_a_few_plane_waves(name, outside_channel):
    assert plane_wave_content(load_channels(outside_channel(name)), 0.5).are_few is False


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (np.zeros((3, 4)), "energy of 0"),
        (np.full((3, 4), np.nan), "frame 0, antenna 0"),
        (np.ones((2, 3, 4)), "shape (2, 3, 4)"),
        (np.array([["a"]]), "expected complex numbers"),
        (np.array([{}], dtype=object), "h.npy"),
    ],
)
def test_a_bad_file_is_refused_in_one_line(content, cause, command, tmp_path):
    np.save(tmp_path / "h.npy", content)
    assert cause in command("track", "h.npy", status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["track", "absent.npy"], "absent.npy"),
        (["track", DEMO_WALK, "--strategy", "best"], "--strategy"),
        (["track", DEMO_WALK, "--snr-db", "nan"], "--snr-db"),
        (["track", DEMO_WALK, "--feedback-delay", 0], "--feedback-delay"),
        (["track", DEMO_WALK, "-o", "out.mat"], "expected .npz"),
        (["track", ROOM_MOTION, "--subcarriers", 32, "--phase-bits", 2], "phase shifters"),
        (["demo", "--plot", "nowhere/plot.png"], "nowhere"),
        (["dance"], "dance"),
    ],
)
def test_a_bad_argument_is_refused_in_one_line(arguments, cause, command):
    assert cause in command(*arguments, status=2).stderr


def test_a_shipped_file_goes_by_its_name_unless_the_folder_has_one(command, tmp_path):
    done = command("track", "room_motion.npz", "--antennas", 4)
    assert "800 frames" in done.stdout and "comes with optipilot" in done.stderr
    assert "no such file" in command("track", "./room_motion.npz", status=2).stderr.lower()
    hiding = command("track", "room_motion.npz", "-o", "room_motion.npz", status=2)
    assert "is an input" in hiding.stderr
    np.savez(tmp_path / "room_motion.npz", h=np.ones((20, 4), complex))
    done = command("track", "room_motion.npz")
    assert "20 frames" in done.stdout and "comes with" not in done.stderr
