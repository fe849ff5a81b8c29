# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands on the virtual radio, through the real gr-uhd or gr-soapy."""

import json
import re
import signal
import sys
from pathlib import Path

import pytest
from ends import isolated
from flowgraphs import wait_until
from gnuradio.optipilot._soapy import FOLDER


class Bench:
    """Each process has a network of its own, and feedback travels through a file's socket."""

    def __init__(self, testbed, radio):
        if not FOLDER.is_dir():
            pytest.skip("the virtual radio is not built, for want of SoapySDR's headers")
        bridges = Path(sys.base_prefix, "lib").glob("**/uhd/modules/libsoapySupport.so")
        if radio == "uhd" and not any(bridges):
            pytest.skip("libuhd has no bridge to SoapySDR here; it is in uhd-soapysdr")
        testbed.prefix = isolated()
        self.testbed, self.folder, self.radio = testbed, testbed.folder, radio

    def device_args(self, more=""):
        return f"driver=optipilot,air={self.folder}/air,log={self.folder}/events,seed=1,{more}"

    def command(self, name, device="", *more, rate="250k"):
        radio = ["--radio", self.radio, "--device-args", self.device_args(device)]
        radio += ["--frequency", "915M", *(["--sample-rate", rate] if rate else [])]
        return self.testbed.start(name, *radio, *more)

    def station(self, device="", *more, name="base-station"):
        where = ["--feedback", self.testbed.feedback]
        return self.command(name, device, "--antennas", 4, *where, "--json", *more)

    def user(self, device="", *more):
        user = self.command("user", device, "--feedback", self.testbed.feedback, "--json", *more)
        hear(user, "listening")
        return user

    def events(self):
        return (self.folder / "events").read_text().splitlines()


def hear(process, pattern, seconds=60):
    """Waits until the process says this anew."""
    known = getattr(process, "heard", 0)

    def has_said():
        ended = process.poll() is not None
        found = re.compile(pattern).search(process.said(), known)
        assert found or not ended, process.said()
        return found

    wait_until(has_said, seconds)
    process.heard = has_said().end()
    return has_said()


def result(process, status=0):
    printed = process.communicate(timeout=90)[0].decode()
    assert process.returncode == status, printed + process.said()
    return printed


def interrupt(process):
    """Ctrl-C must end it in good order. Returns its JSON."""
    process.send_signal(signal.SIGINT)
    return json.loads(result(process))
