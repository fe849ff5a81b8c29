# SPDX-License-Identifier: GPL-3.0-or-later
"""How `link` steers its processes: what it waits for, what it passes on, and how it ends."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import wait_until
from gnuradio.optipilot.files import CANYON_MOTION

pytestmark = pytest.mark.slow

ESTIMATOR = """import numpy as np, os, time
{on_load}
def f(array, pilots, observations, previous):
    {on_call}
    return np.linalg.pinv(pilots.conj().T) @ observations
"""

# The base station's parent, `link`, runs the air.
PAUSE_THE_AIR = """import signal, sys, threading
if sys.argv[0].endswith("child.py") and not os.path.exists("paused"):
    open("paused", "w").close()
    os.kill(os.getppid(), signal.SIGSTOP)
    threading.Timer(12, os.kill, (os.getppid(), signal.SIGCONT)).start()
"""


@pytest.fixture
def channels(tmp_path):
    h = np.load(CANYON_MOTION)["h"][:260, :8]
    np.save(tmp_path / "h.npy", h)
    return h


@pytest.fixture
def own(tmp_path, channels):
    """The words of a short link, with an estimator that does something more."""

    def words(on_load="", on_call="pass"):
        (tmp_path / "e.py").write_text(ESTIMATOR.format(on_load=on_load, on_call=on_call))
        return "link", "h.npy", "--frames", 60, "--estimator", "e.py:f", "--json"

    return words


def test_a_clean_run_prints_no_warning(command, channels):
    assert command("link", "h.npy", "--frames", 60).stderr == ""


def test_an_outage_of_100_frames_costs_no_timeout(command, tmp_path, channels):
    channels[80:180] = 0
    np.save(tmp_path / "h.npy", channels)
    done = command("link", "h.npy", "--json")
    assert 150 <= json.loads(done.stdout)["frames_detected"] <= 162
    assert "timeouts:" not in done.stderr and "timed out" not in done.stderr


def test_missing_the_first_frames_costs_no_timeout(command, tmp_path, channels):
    channels[:3] = 0
    np.save(tmp_path / "h.npy", channels)
    assert command("link", "h.npy", "--frames", 20).stderr == ""


def test_a_run_that_timed_out_says_so(command, own):
    said = command(*own(PAUSE_THE_AIR)).stderr
    assert "note: lockstep timed out in the impaired run" in said
    assert said.count("frame 1 waited") == 1


def test_a_station_that_stalls_gives_the_same_figures(command, own):
    stall = "time.sleep(1.5 * (next(calls) == 55))"
    prompt = json.loads(command(*own()).stdout)
    stalled = json.loads(command(*own("calls = iter(range(999))", stall)).stdout)
    assert stalled.pop("slow_functions") > 0
    assert stalled == {key: value for key, value in prompt.items() if key != "slow_functions"}


def test_each_warning_appears_once_and_says_whose_it_is(command, own):
    said = command(*own(on_call="print('called'); 1 / 0")).stderr.splitlines()
    assert len(said) == len(set(said))
    assert all(line.startswith("base station, impaired run: ") for line in said)
    assert sum(line.endswith(": called") for line in said) == 1
    assert sum("ZeroDivisionError" in line for line in said) == 1


def test_a_crash_in_the_second_run_is_named_and_frees_the_recordings_name(command, own, tmp_path):
    words = own("os._exit(7) if os.path.exists('seen') else open('seen', 'w').close()")
    said = command(*words, "--record", "run", status=2).stderr
    assert "base station failed: it ended with status 7" in said
    assert (tmp_path / "run.failed").is_dir() and not (tmp_path / "run").exists()


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def test_the_base_station_ends_when_link_is_killed(own, tmp_path, tmp_path_factory):
    words = own(on_call="print(os.getpid(), file=open('pid', 'w'), flush=True); time.sleep(999)")
    environment = os.environ | {"TMPDIR": str(tmp_path_factory.mktemp("t"))}
    program = [sys.executable, "-m", "gnuradio.optipilot", *map(str, words)]
    with subprocess.Popen(program, cwd=tmp_path, env=environment, start_new_session=True) as link:
        try:
            file = tmp_path / "pid"
            wait_until(lambda: file.exists() and file.read_text().endswith("\n"))
            pid = int(file.read_text())
            link.kill()
            wait_until(lambda: not is_running(pid))
        finally:
            with suppress(ProcessLookupError):
                os.killpg(link.pid, signal.SIGKILL)
