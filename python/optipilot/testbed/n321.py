# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns on an N321's four outputs of its transmit oscillator.

gr-uhd has no call for these switches, and UHD's own Python module cannot be loaded beside it. So a
process of its own sets them, before the flowgraph opens the radio. The N321 keeps them until it
restarts.
"""

import subprocess
import sys

_PROGRAM = """
import sys
try:
    import uhd
except ImportError:
    sys.exit("it needs UHD's Python module, which Debian has in python3-uhd")
radio = uhd.usrp.MultiUSRP(sys.argv[1])
tree = radio.get_tree()
outputs = "/blocks/0/Radio#0/dboard/tx_frontends/0/los/lo1/lo_distribution"
if not tree.exists(outputs):
    sys.exit("the first motherboard is no N321")
for port in range(4):
    tree.access_bool(f"{outputs}/LO_OUT_{port}/export").set(True)
"""


def enable_oscillator_outputs(device_args: str) -> None:
    words = [sys.executable, "-c", _PROGRAM, device_args]
    done = subprocess.run(words, capture_output=True, text=True, errors="replace")
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"status {done.returncode}"
        raise ValueError(f"--lo-source shared failed: {cause}")
