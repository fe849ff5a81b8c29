# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the manual's goodput against SNR, from runs of `optipilot link`. It takes some minutes."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

SNRS_DB = (-3, 0, 3, 6, 10, 15, 20, 30)
FILES = ("canyon_motion.npz", "room_motion.npz")
STRATEGIES = {"robust": ("designed", "-o"), "random": ("random", "--s")}


def goodput(file: str, antennas: int, strategy: str, snr_db: float) -> float:
    """0 where the user never finds the station."""
    words = f"link {file} --antennas {antennas} --strategy {strategy} --snr-db {snr_db}"
    words += " --feedback-delay 8 --modulation auto --json"
    command = [sys.executable, "-m", "gnuradio.optipilot", *words.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode and "found no frame" not in done.stderr:
        raise RuntimeError(done.stderr)
    return float(json.loads(done.stdout)["goodput"]) if done.returncode == 0 else 0.0


def main() -> None:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for place, antennas in enumerate((8, 64)):
        axes = figure.add_subplot(1, 2, place + 1)
        for strategy, (label, style) in STRATEGIES.items():
            means = [
                np.mean([goodput(file, antennas, strategy, snr_db) for file in FILES])
                for snr_db in SNRS_DB
            ]
            print(antennas, label, *(f"{each:.3f}" for each in means), flush=True)
            axes.semilogy(SNRS_DB, means, style, label=f"{label} pilots")
        axes.set(title=f"{antennas} antennas", xlabel="SNR (dB)", ylabel="goodput (bit/symbol)")
        axes.set_ylim(0.01, 1.2)
        axes.grid(alpha=0.3, which="both")
        axes.legend(loc="lower right")
    figure.savefig(Path(__file__).with_name("goodput.png"), dpi=100)


if __name__ == "__main__":
    main()
