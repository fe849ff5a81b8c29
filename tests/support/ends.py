# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands for a link, each in a process of its own."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from flowgraphs import wait_until
from gnuradio.optipilot.files import Recording


@cache
def _isolation():
    refusal = ""
    for flags in ("-n", "-rn"):
        words = [
            "unshare",
            flags,
            "sh",
            "-c",
            'PATH=$PATH:/sbin; ip link set lo up && exec "$@"',
            "-",
        ]
        try:
            done = subprocess.run([*words, "true"], capture_output=True, text=True)
        except OSError as error:
            return None, str(error)
        if done.returncode == 0:
            return words, ""
        refusal = done.stderr.strip()
    return None, refusal


def isolated():
    """The words that run a command where there is no network but loopback.

    Opening a UHD or Soapy block searches the network for radios.
    """
    words, refusal = _isolation()
    if words is None:
        pytest.skip(f"no network namespace can be made here: {refusal}")
    return words


class Testbed:
    """Starts the commands on addresses of their own."""

    __test__ = False

    def __init__(self, folder):
        self.folder, self.processes, self.prefix = folder, [], []
        self.program = ["-m", "gnuradio.optipilot"]
        self.sent, self.heard, self.feedback = (f"ipc://{folder}/{name}" for name in "abc")

    def start(self, *arguments):
        return self.python(*self.program, *arguments)

    def python(self, *arguments):
        words = [*self.prefix, sys.executable, *map(str, arguments)]
        log = self.folder / f"{len(self.processes)}.log"
        with log.open("w") as errors:
            process = subprocess.Popen(
                words,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
            )
        process.said = log.read_text
        self.processes.append(process)
        return process

    def air(self, channel, *more):
        np.save(self.folder / "channel.npy", channel)
        where = ["--station", self.sent, "--user", self.heard, "--feedback", self.feedback]
        return self.start("air", "channel.npy", *where, *more)

    def user(self, *more):
        return self.start(
            "user", "--address", self.heard, "--feedback", self.feedback, "--json", *more
        )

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


def kill(process):
    process.kill()
    process.wait()
