# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station and a user as processes of their own, with the simulated air between them."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..files import Channels
from ..files.recording import Recording
from ..studies.running import progress_bar, running
from .air import Air, AirSettings, frame_samples

_DATA_SYMBOLS = 128  # in a frame with a full sounding
_HOPELESS_FRAMES = 12


@dataclass(frozen=True)
class LinkResult:
    frames: int
    frames_detected: int
    nmse_db: float
    mean_pilots: float


class _End:
    """One optipilot command as a child process, which logs to a file."""

    def __init__(self, process: "subprocess.Popen[str]", command: str, log: Path) -> None:
        self.process, self._command, self._log = process, command, log

    def said(self) -> str:
        return self._log.read_text(errors="replace")

    def check(self) -> None:
        if self.process.poll():
            last = "".join(self.said().splitlines()[-1:]).removeprefix("optipilot: ")
            raise ValueError(f"the {self._command} failed: {last or self.process.returncode}")

    def has_ended(self, patience_s: float) -> bool:
        try:
            self.process.wait(patience_s)
        except subprocess.TimeoutExpired:
            return False
        self.check()
        return True

    def summary(self) -> Any:
        self.process.terminate()
        output = self.process.communicate()[0]
        self.check()
        return json.loads(output)


@contextmanager
def _started(folder: Path, command: str, options: Mapping[str, Any]) -> Iterator[_End]:
    flags = [
        f"--{key.replace('_', '-')}={value}" for key, value in options.items() if value is not None
    ]
    log = folder / f"{command}.log"
    with (
        log.open("w") as errors,
        subprocess.Popen(
            [sys.executable, "-m", "gnuradio.optipilot", command, "--json", "--child", *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        ) as process,
    ):
        try:
            yield _End(process, command, log)
        finally:
            process.kill()


def _score(channels: Channels, recording: Path, detected: int) -> LinkResult:
    """Over the frames that were estimated, each after the complex scale that fits it best."""
    error = energy = pilots = count = 0.0
    for estimate in Recording(recording).messages():
        if estimate["port"] != "estimate":
            continue
        h, guess = channels.read(estimate["frame"], 1)[0], estimate["channel"].astype(complex)
        size = float(np.vdot(guess, guess).real)
        miss = h - (guess * np.vdot(guess, h) / size if size else 0)
        error, energy = error + np.vdot(miss, miss).real, energy + np.vdot(h, h).real
        pilots, count = pilots + estimate["pilots"].size / channels.antennas, count + 1
    if not energy:
        raise ValueError("the user found no frame; raise --snr-db, or lessen the impairments")
    nmse_db = float(10 * np.log10(max(error / energy, 1e-30)))
    return LinkResult(channels.frames, detected, nmse_db, pilots / count)


def run_link(
    channels: Channels,
    air: AirSettings,
    station: Mapping[str, Any],
    user: Mapping[str, Any],
    label: str,
) -> LinkResult:
    """One frame for each row, in lockstep. `station` and `user` are options of their commands."""
    with tempfile.TemporaryDirectory(prefix="optipilot-") as name:
        folder = Path(name)
        sent, heard, feedback = (f"ipc://{folder / each}" for each in ("tx", "rx", "fb"))
        recording = Path(station.get("record") or folder / "recording")
        length = channels.antennas + _DATA_SYMBOLS
        graph = Air(channels, air, frame_samples(length), sent, heard)
        station = {
            **station,
            **{"antennas": channels.antennas, "frame_length": length, "frames": channels.frames},
            **{"address": sent, "feedback": feedback, "record": recording, "timing": "lockstep"},
            "check_every": 0,  # its requests would race with the frames, and runs would not repeat
        }
        with (
            running(graph) as ended,
            _started(folder, "user", {**user, "address": heard, "feedback": feedback}) as terminal,
            progress_bar(channels.frames, label) as bar,
        ):
            while "listening" not in terminal.said():
                terminal.has_ended(0.02)
            with _started(folder, "base-station", station) as base:
                rows, judged = 0, False
                while not base.has_ended(0.1):
                    terminal.check()
                    rows = channels.frames if ended.is_set() else graph.rows_done()
                    bar.update(rows - bar.n)
                    if rows >= _HOPELESS_FRAMES and not judged:
                        judged = bool(
                            _score(channels, recording, 0)
                        )  # or each frame would time out
            detected = terminal.summary()["frames"]
        return _score(channels, recording, detected)
