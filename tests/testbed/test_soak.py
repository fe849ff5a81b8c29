# SPDX-License-Identifier: GPL-3.0-or-later
"""A free-running link of over 100,000 frames, with gaps, bursts, foreign bytes and kills."""

import json
import re
import signal
from pathlib import Path

import heap
import numpy as np
import pytest
import reference as ref
from ends import kill
from flowgraphs import wait_until
from gnuradio.optipilot.files import Recording
from scipy.stats import theilslopes

CHANNEL = ref.steering(np.radians([-20, 31]), 4) @ [0.9, 0.4j]
SHAPE = ["--frame-length", 64]
FAULTS = "--drop-every 900001 --drop-length 777 --burst-every 333333 --burst-length 200"


def megabytes(process):
    """Of the heap in use, and of all resident memory."""

    def heaps():
        return re.findall(r"heap (\d+)\n", process.said())

    before = len(heaps())
    process.send_signal(signal.SIGUSR2)
    wait_until(lambda: len(heaps()) > before)
    resident = Path(f"/proc/{process.pid}/status").read_text().split("VmRSS:")[1].split()[0]
    return int(heaps()[-1]) / 1e6, int(resident) / 1e3


def frames_of(process):
    return int(["0", *re.findall(r"^frames? (\d+)", process.said(), re.MULTILINE)][-1])


def slowest_return(recording):
    """Frames from the first report after each silence to the first good estimate."""
    messages = [each for each in Recording(recording).messages() if each["port"] != "sent"]
    heard = np.array([m["frame"] for m in messages if m["port"] == "feedback" and "lost" not in m])
    good = [
        m["frame"]
        for m in messages
        if m.get("state") == "tracking" and ref.scaled_error_db(m["channel"], CHANNEL) < -15
    ]
    returns = np.unique(heard)[np.diff(np.unique(heard), prepend=-9) > 1][:-1]
    returns = np.union1d(returns, heard[:1])
    good = np.sort([*good, heard.max()])  # a return just before the kill waited only until then
    return max(good[np.searchsorted(good, returns)] - returns)


@pytest.mark.slow
@pytest.mark.timeout(400)
def test_memory_stays_flat_and_tracking_is_back_within_20_frames(testbed):
    def station(*more):
        return testbed.station("--antennas", 4, "--sample-rate", 1e6, *SHAPE, "--json", *more)

    def let_run(process, frames):
        frames += frames_of(process)
        wait_until(lambda: frames_of(process) > frames, 200)

    testbed.prefix, testbed.program = ["env", "PYTHONMALLOC=malloc"], [heap.__file__]
    air = testbed.air(CHANNEL, *SHAPE, *FAULTS.split(), "--foreign-rate", 20)
    user = testbed.user()
    for name in ("first", "second"):  # slowly enough for the recorder
        base = station("--record", name, "--sample-rate", 2e5)
        let_run(user, 500)
        kill(user)
        user = testbed.user()
        let_run(user, 500)
        kill(base)
        assert slowest_return(testbed.folder / name) <= 20

    base = station()
    let_run(base, 20_000)
    sizes = [[megabytes(each) for each in (air, user, base)]]
    for _ in range(7):
        let_run(base, 10_000)
        sizes.append([megabytes(each) for each in (air, user, base)])
    in_use, resident = (np.array(sizes) - sizes[0]).T
    kill(user)
    user = testbed.user()
    let_run(user, 10_000)
    base.terminate()
    status = json.loads(base.communicate(timeout=20)[0])
    print(f"growth in MB: {in_use.round(2).tolist()}, resident {resident.round(2).tolist()}")
    print(status)
    # A leak is a steady slope. A thread that the machine holds up fills a queue for a moment, and
    # the allocator keeps that room.
    assert max(theilslopes(each)[0] for each in in_use) * (len(sizes) - 1) < 4
    assert resident[:, -1].max() < 24
    assert status["frames"] > 100_000
    assert status["estimates"] + status["skipped"] > 0.95 * status["frames"]
    assert status["corrupt"] > 100
