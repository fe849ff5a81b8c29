# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs in apps/radio run on the virtual radio, with only their options changed."""

import os
import subprocess

import pytest
import yaml
from gnuradio.optipilot.blocks.transports import DEFAULT_ADDRESS
from virtual_bench import Bench, hear

pytestmark = pytest.mark.slow

# Runs a compiled flowgraph's own main(), and tells how its station fares.
WATCHER = """
import importlib, sys, threading, time
from gnuradio.optipilot._native import schedule_of
program = importlib.import_module(sys.argv.pop(1))

def watch(station):
    while True:
        time.sleep(0.5)
        counters = station.tracker.counters()
        print(station.tracker.state(), "on", counters["joined"], "reports, age",
              station.framer._median_age(), "lead", schedule_of(station.framer).lead_s(),
              file=sys.stderr)

class Watched(getattr(program, program.__name__)):
    def start(self, *more):
        super().start(*more)
        threading.Thread(target=watch, args=[self.station], daemon=True).start()

program.main(Watched)
"""


@pytest.fixture(scope="module")
def compiled(root, tmp_path_factory):
    """Each example as Python, and the base station after the manual's steps for 8 antennas."""
    folder = tmp_path_factory.mktemp("compiled")
    eight = yaml.safe_load((root / "apps/radio/usrp_base_station.grc").read_text())
    eight["options"]["parameters"]["id"] = "eight"
    next(each for each in eight["blocks"] if each["name"] == "antennas")["parameters"]["value"] = (
        "8"
    )
    eight["connections"] += [["station", str(n), "usrp", str(n)] for n in range(4, 8)]
    (folder / "eight.grc").write_text(yaml.safe_dump(eight))
    done = subprocess.run(
        ["grcc", "-o", folder, folder / "eight.grc", *root.glob("apps/radio/*.grc")],
        capture_output=True,
        text=True,
        env=os.environ | {"HOME": str(folder)},
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return folder


@pytest.mark.parametrize(
    ("station", "user"),
    [
        ("usrp_base_station", "uhd_user"),
        ("eight", "soapy_user"),
        ("usrp_ofdm_base_station", "uhd_ofdm_user"),
    ],
)
def test_a_pair_calibrates_and_tracks_on_a_clock_that_misses_the_rate(
    compiled, testbed, monkeypatch, station, user
):
    bench = Bench(testbed, "uhd")
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("HOME", str(testbed.folder))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(compiled), os.environ["PYTHONPATH"]]))
    device = bench.device_args("type=soapy,channels=8,master_clock_rate=10.2e6,fifo=4194304")
    options = ["--device-args", device, "--feedback-address", testbed.feedback, "--samp-rate", "1M"]
    testbed.python(compiled / f"{user}.py", *options)
    sender = testbed.python("-c", WATCHER, station, *options)
    age, lead_s = hear(sender, r"tracking on \d{4,} reports, age (\d+)\S* lead (\S+)").groups()
    assert int(age) < 500  # a full FIFO holds over 1,000 frames
    assert float(lead_s) <= 0.5
    assert "clock_source external" not in bench.events()


def test_feedback_defaults_to_loopback(compiled):
    assert all(DEFAULT_ADDRESS in each.read_text() for each in compiled.glob("*.py"))
