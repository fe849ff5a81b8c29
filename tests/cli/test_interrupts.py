# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C in every command: no traceback, no hang, and nothing left behind."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import wait_until
from gnuradio.optipilot.files import DEMO_WALK

ENDS = "--address ipc://samples --feedback ipc://feedback"
COMMANDS = {
    "demo": "",
    "gui": "-platform offscreen",
    "study": "",
    "track": "long.npy",
    "design": "--antennas 4096 --azimuths-deg 1 --strategy least-squares",
    "figures": "",
    "sweep": "--trials 100000",
    "bench": "stream",
    "link": "long.npy",
    "base-station": f"--antennas 4 {ENDS}",
    "user": ENDS,
    "air": "long.npy --station ipc://a --user ipc://b",
    "calibrate": f"--antennas 4 --azimuth-deg 0 -o array.json {ENDS}",
    "replay": "none",
    "report": "none",
    "doctor": "",
}


def has_started(process):
    """Python's own start is over once the command catches SIGTERM."""
    caught = Path(f"/proc/{process.pid}/status").read_text().split("SigCgt:")[1].split()[0]
    return int(caught, 16) >> (signal.SIGTERM - 1) & 1


def is_gone(group):
    """Zombies do not count: in a container, nothing may be there to reap them."""
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, found = stat.read_text().rpartition(")")[2].split()[:3]
            if int(found) == group and state != "Z":
                return False
    return True


def test_every_command_is_listed(command):
    listed = command("--help").stdout.partition("Commands:")[2].splitlines()
    assert {line.split()[0] for line in listed if line.strip()} == set(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_ctrl_c_ends_it_cleanly(name):
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/long.npy", np.tile(np.load(DEMO_WALK), (20, 1)))
        process = subprocess.Popen(
            [sys.executable, "-m", "gnuradio.optipilot", name, *COMMANDS[name].split()],
            cwd=folder,
            env=os.environ | {"TMPDIR": folder},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        try:
            wait_until(lambda: process.poll() is not None or has_started(process))
            time.sleep(0.02 if name in ("replay", "report", "doctor") else 1.0)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGINT)  # as a terminal does
            errors = process.communicate(timeout=15)[1]
            wait_until(lambda: is_gone(process.pid), 5)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        assert "Traceback" not in errors
        assert process.returncode in (
            (0, 1, 2, 130) if name in ("replay", "report", "doctor") else (0, 130)
        )
        assert not [*Path(folder).rglob("*.part*"), *Path(folder).glob("optipilot-????????")]


@pytest.mark.parametrize(
    "where", ["type('Lost', (), {'__del__': lambda _: stop()})()", "exec('stop()')"]
)
def test_an_interrupt_in_a_finaliser_or_an_exec_ends_it_too(where):
    program = (
        "import signal, time\n"
        "from gnuradio.optipilot import cli\n"
        "stop = lambda: signal.raise_signal(signal.SIGINT)\n"
        f"cli.optipilot.main = lambda *_, **__: ({where} and None, time.sleep(60))\n"
        "cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "optipilot: interrupted\n")
