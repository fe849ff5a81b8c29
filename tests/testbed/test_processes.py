# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands for a link, each in a process of its own, over IPC."""

import json
import signal

import numpy as np
import pytest
import reference as ref
from ends import kill
from flowgraphs import wait_until
from gnuradio import optipilot as op
from gnuradio.optipilot.files import CANYON_MOTION, DEMO_WALK, Recording, load_calibration

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("antennas", "rows", "seeds"),
    [
        (64, np.s_[560::2], 3),
        (4, np.s_[::6], 1),
        (2, np.s_[:30], 1),
    ],
)
def test_the_link_finds_its_frames_and_nears_the_ideal_on_8_bits(
    command, tmp_path, antennas, rows, seeds
):
    """On 64 antennas, one run's noise moves the difference by 0.8 dB."""
    walk = np.load(DEMO_WALK)[rows]
    np.save(tmp_path / "walk.npy", walk)
    arguments = ["link", "walk.npy", "--antennas", antennas, "--feedback-bits", 8, "--json"]
    arguments += ["--pilot-budget", 16]
    runs = [json.loads(command(*arguments, "--seed", 1 + k).stdout) for k in range(seeds)]
    assert all(run["frames"] == len(walk) <= run["frames_detected"] / 0.99 for run in runs)
    impaired, ideal = (np.mean([run[key] for run in runs]) for key in ("nmse_db", "ideal_nmse_db"))
    assert impaired < ideal + 1 < -17


def test_late_feedback_costs_the_link_what_it_costs_track(command, tmp_path):
    np.save(tmp_path / "h.npy", np.load(CANYON_MOTION)["h"][:, :8])
    arguments = ["h.npy", "--pilot-budget", 4, "--feedback-delay", 8, "--json"]
    links, tracks = (
        [json.loads(command(name, *arguments, "--seed", seed).stdout) for seed in (1, 2, 3)]
        for name in ("link", "track")
    )
    assert all(run["mean_age_frames"] == 8 for run in links)
    link, track = (np.mean([run["in_use_nmse_db"] for run in runs]) for runs in (links, tracks))
    assert link == pytest.approx(track, abs=1.5)


@pytest.mark.parametrize("frames", [70, 250])
def test_frames_cuts_or_repeats_the_file(command, tmp_path, frames):
    h = np.load(CANYON_MOTION)["h"][:100, :4]
    np.save(tmp_path / "h.npy", h)
    result = json.loads(command("link", "h.npy", "--frames", frames, "--json").stdout)
    assert result["frames"] == result["frames_detected"] == frames
    assert result["scored_frames"] == frames - 50
    assert result["measured_nmse_db"] == pytest.approx(result["in_use_nmse_db"], abs=2)


def test_a_free_running_link_is_scored_at_the_ages_that_occurred(command, tmp_path):
    h = np.load(CANYON_MOTION)["h"][:100, :4].astype(complex)
    np.save(tmp_path / "h.npy", h)
    done = command("link", "h.npy", "--timing", "free-running", "--record", "run", "--json")
    result, messages = json.loads(done.stdout), Recording(tmp_path / "run").messages()
    sent = [m for m in messages if "in_use" in m and m["frame"] >= 50]
    kept = sum(
        abs(np.vdot(m["in_use"], h[m["frame"]])) ** 2 / ref.energy(m["in_use"]) for m in sent
    )
    expected = ref.db(1 - kept / ref.energy(h[50:]))
    assert result["in_use_nmse_db"] == pytest.approx(expected, abs=0.01)
    assert result["mean_age_frames"] == pytest.approx(np.mean([m["in_use_age"] for m in sent]))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["link", DEMO_WALK, "--timing", "free-running", "--feedback-delay", 2], "lockstep"),
        (["link", DEMO_WALK, "--sample-rate", 1e5], "needs --timing free-running"),
        (["base-station", "--antennas", 4, "--feedback-delay", 2], "needs --timing lockstep"),
        (["link", DEMO_WALK, "--antennas", 65], "has only 64"),
        (["link", DEMO_WALK, "--antennas", 1], "at least 2"),
        (["link", DEMO_WALK, "--feedback-bits", 1], "bits is 1"),
        (["link", DEMO_WALK, "--delivery", 4096], "needs --timing free-running"),
        (["link", DEMO_WALK, "--dead-antenna", 64], "expected 0 to 63"),
        (["link", DEMO_WALK, "--reflection-db", -9], "need --still-at-deg"),
        (["user", "--feedback", "nowhere"], "cannot use nowhere"),
        (["base-station", "--antennas", 4, "--calibration", "none.json"], "cannot read none.json"),
    ],
)
def test_a_refusal_names_its_cause(command, arguments, cause):
    assert cause in command(*arguments, status=2).stderr


def test_tracking_is_back_within_ten_frames_when_either_end_restarts(testbed):
    channel = ref.steering(np.radians([-20, 31]), 16) @ [0.9, 0.4j]
    testbed.air(channel)
    user, station = testbed.user(), testbed.station("--record", "first", "--pilot-budget", 8)
    testbed.wait_for("first", 40)
    kill(user)
    user = testbed.user()
    returned = len(testbed.estimates("first"))
    testbed.wait_for("first", 50)
    kill(station)
    station = testbed.station("--record", "second", "--pilot-budget", 8, "--json")
    testbed.wait_for("second", 50)
    for process in (station, user):
        process.send_signal(signal.SIGINT)
    assert json.loads(station.communicate()[0])["state"] == "tracking"
    assert json.loads(user.communicate()[0])["frequency_offset_hz"] == pytest.approx(5000, abs=5)
    assert (station.returncode, user.returncode) == (0, 0)

    for found in (testbed.estimates("first")[returned:], testbed.estimates("second")):
        later = [each["channel"] for each in found if each["frame"] >= found[0]["frame"] + 10]
        assert len(later) > 20
        assert max(ref.scaled_error_db(each, channel) for each in later) < -14
        assert np.median([ref.scaled_error_db(each, channel) for each in later]) < -24


def test_calibrate_measures_the_gains_that_the_base_station_then_undoes(testbed):
    gains, channel = op.random_gains(16), ref.steering(np.radians([10]), 16)[:, 0]
    testbed.air(gains * channel)
    testbed.user()
    arguments = ["--azimuth-deg", 10, "--soundings", 64, "-o", "array.json"]
    assert testbed.station(*arguments, command="calibrate").wait() == 0
    assert ref.scaled_error_db(load_calibration(testbed.folder / "array.json").gains, gains) < -32
    testbed.station("--calibration", "array.json", "--record", "run")
    testbed.wait_for("run", 60)
    found = testbed.estimates("run")[-20:]
    assert np.median([ref.scaled_error_db(each["channel"], channel) for each in found]) < -27


def in_use_db(command, *more):
    found = json.loads(command("link", CANYON_MOTION, "--antennas", 8, *more, "--json").stdout)
    print({key: value for key, value in found.items() if "nmse" in key or "frames" in key})
    assert found["frames_detected"] >= found["frames"] - 8
    return found["in_use_nmse_db"], found["ideal_in_use_nmse_db"]


@pytest.mark.parametrize("delay", [1, 8])
def test_a_cheap_receiver_costs_under_2_db(command, delay):
    cheap, clean = in_use_db(command, "--preset", "cheap", "--feedback-delay", delay)
    assert cheap < clean + 2


@pytest.mark.parametrize("delay", [1, 8])
def test_random_phases_and_a_sample_of_skew_cost_under_1_5_db_once_calibrated(command, delay):
    faults = ["--array-phase-deg", 180, "--array-skew", 1, "--feedback-delay", delay]
    # The walk starts near −5°. From elsewhere, the recovery from the jump would set both figures.
    calibrated, perfect = in_use_db(command, *faults, "--calibrate-at-deg", -5)
    assert calibrated < perfect + 1.5


def test_a_running_base_station_calibrates_and_does_so_again_when_asked(testbed):
    testbed.air(
        np.ones(16) + 0j, "--still-at-deg", 25, "--array-phase-deg", 180, "--preset", "cheap"
    )
    user = testbed.user()
    station = testbed.station(
        "--calibrate-at-deg", 25, "--soundings", 48, "--save-calibration", "a.json", "--json"
    )
    wait_until(lambda: "calibrated:" in station.said())
    first = load_calibration(testbed.folder / "a.json").gains
    station.send_signal(signal.SIGUSR1)
    wait_until(lambda: station.said().count("calibrated:") == 2)
    wait_until(lambda: "tracking" in station.said().rpartition("calibrated:")[2])
    for process in (station, user):
        process.terminate()
    status, heard = (json.loads(each.communicate()[0]) for each in (station, user))
    assert ref.scaled_error_db(load_calibration(testbed.folder / "a.json").gains, first) < -25
    assert min(abs(np.array(status["azimuths_deg"]) - 25)) < 0.5
    assert (status["calibrations"], status["calibrating"]) == (2, False)
    assert heard["image_db"] == pytest.approx(-22, abs=2)


@pytest.mark.parametrize("antennas", [4, 12, 32])
def test_the_air_refuses_a_base_station_of_another_size(testbed, antennas):
    air = testbed.air(np.ones(antennas) + 0j)
    testbed.user()
    testbed.station()
    assert air.wait(30) == 2
    assert f"has 16 antennas, and these channels {antennas};" in air.said()


def test_a_user_refuses_an_arrays_own_samples(testbed):
    user = testbed.user("--address", testbed.sent)
    testbed.station()
    assert user.wait(30) == 2
    assert "carries 16 antennas" in user.said()


def test_a_calibration_sounds_in_every_frame_though_reports_come_in_clumps(testbed):
    testbed.air(op.random_gains(16) * ref.steering([0], 16)[:, 0], "--delivery", 32768)
    user = testbed.user()
    station = testbed.station("--calibrate-at-deg", 0, "--soundings", 100, "--record", "run")
    wait_until(lambda: "calibrated:" in station.said())
    kill(user)
    wait_until(lambda: "stalled for" in station.said(), 60)
    sent = [each for each in Recording(testbed.folder / "run").messages() if each["port"] == "sent"]
    long = [each["frame"] for each in sent if each["pilots"].shape[1] == 32]
    assert long[99] - long[0] < 130


def test_a_base_station_and_its_report_count_the_same_outage(command, testbed):
    testbed.air(ref.steering(np.radians([-20, 31]), 16) @ [0.9, 0.4j])
    user = testbed.user()
    station = testbed.station("--record", "run", "--frames", 1500, "--json")
    testbed.wait_for("run", 60)
    kill(user)
    testbed.user("--feedback", f"ipc://{testbed.folder}/unheard")  # or the station would stall
    live = json.loads(station.communicate(timeout=60)[0])
    reported = json.loads(command("report", testbed.folder / "run", "--json").stdout)
    assert live["final_outage_frames"] == pytest.approx(reported["final_outage_frames"], abs=2)
    assert live["packet_error_rate"] == pytest.approx(reported["packet_error_rate"], abs=0.01)
    assert live["packet_error_rate"] > 0.3
