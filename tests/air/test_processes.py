# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands for a link, each in a process of its own, over IPC."""

import json
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import reference as ref
from flowgraphs import wait_until
from gnuradio import optipilot as op
from gnuradio.optipilot.files import CANYON_MOTION, DEMO_WALK, Recording, load_calibration


@pytest.mark.parametrize(
    ("antennas", "rows"), [(64, np.s_[560::2]), (4, np.s_[::6]), (2, np.s_[:30])]
)
def test_the_link_finds_its_frames_and_nears_the_ideal_on_8_bits(command, tmp_path, antennas, rows):
    walk = np.load(DEMO_WALK)[rows]
    np.save(tmp_path / "walk.npy", walk)
    done = command("link", "walk.npy", "--antennas", antennas, "--feedback-bits", 8, "--json")
    result = json.loads(done.stdout)
    assert result["frames"] == len(walk)
    assert result["frames_detected"] >= 0.99 * len(walk)
    assert result["nmse_db"] < result["ideal_nmse_db"] + 1 < -19


def test_late_feedback_costs_the_link_what_it_costs_track(command, tmp_path):
    np.save(tmp_path / "h.npy", np.load(CANYON_MOTION)["h"][:200, :8])
    arguments = ["h.npy", "--pilot-budget", 4, "--feedback-delay", 8, "--json"]
    link, track = (json.loads(command(name, *arguments).stdout) for name in ("link", "track"))
    assert link["mean_age_frames"] == 8
    assert link["in_use_nmse_db"] == pytest.approx(track["in_use_nmse_db"], abs=1.5)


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
        (["user", "--feedback", "nowhere"], "cannot use nowhere"),
        (["base-station", "--antennas", 4, "--calibration", "none.json"], "cannot read none.json"),
    ],
)
def test_a_refusal_names_its_cause(command, arguments, cause):
    assert cause in command(*arguments, status=2).stderr


class Testbed:
    """Starts the commands on addresses of their own."""

    __test__ = False

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.sent, self.heard, self.feedback = (f"ipc://{folder}/{name}" for name in "abc")

    def start(self, *arguments):
        words = [sys.executable, "-m", "gnuradio.optipilot", *map(str, arguments)]
        self.processes.append(subprocess.Popen(words, cwd=self.folder, stdout=subprocess.PIPE))
        return self.processes[-1]

    def air(self, channel):
        np.save(self.folder / "channel.npy", channel)
        return self.start("air", "channel.npy", "--station", self.sent, "--user", self.heard)

    def user(self):
        return self.start("user", "--address", self.heard, "--feedback", self.feedback, "--json")

    def station(self, *more, command="base-station"):
        where = ["--address", self.sent, "--feedback", self.feedback]
        return self.start(command, "--antennas", 16, "--sample-rate", 250e3, *where, *more)

    def estimates(self, name):
        try:
            return [each for each in Recording(self.folder / name).messages() if "channel" in each]
        except ValueError:  # not there yet
            return []

    def wait_for(self, name, more):
        count = len(self.estimates(name)) + more
        wait_until(lambda: len(self.estimates(name)) >= count)


@pytest.fixture
def testbed():
    with tempfile.TemporaryDirectory() as folder:  # short enough for a socket's name
        bed = Testbed(Path(folder))
        yield bed
        for process in bed.processes:
            process.kill()
            process.wait()
            process.stdout.close()


def kill(process):
    process.kill()
    process.wait()


@pytest.mark.slow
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
