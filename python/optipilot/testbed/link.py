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

from .._native import FIRST_IN_USE_FRAME
from ..files import Channels
from ..files.recording import Recording
from ..studies.running import progress_bar, running
from ..studies.scores import beamforming_loss_db, energies, ratio_db, scaled_errors
from .air import Air, AirSettings, frame_samples

_DATA_SYMBOLS = 128  # in a frame with a full sounding
_HOPELESS_TIMEOUTS = 8


@dataclass(frozen=True)
class LinkResult:
    frames: int
    frames_detected: int
    nmse_db: float
    mean_pilots: float
    in_use_nmse_db: float
    beamforming_loss_db: float
    mean_age_frames: float  # from the newest report to the frame that was precoded on it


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
    """Each channel is taken after the complex scale that fits it best.

    `nmse_db` is over the frames that were estimated, and the in-use figures over those sent.
    """
    error = energy = pilots = count = 0.0
    in_use_error = in_use_energy = ages = aged = 0.0
    unscored = FIRST_IN_USE_FRAME  # the first frame that the in-use sums lack

    def true_energy(first: int, end: int) -> float:
        return sum(float(energies(channels.read(k, 1)[0])) for k in range(first, end))

    for message in Recording(recording).messages():
        frame = message["frame"]
        if message["port"] == "feedback" or frame >= channels.frames:
            continue
        h = channels.read(frame, 1)[0]
        if message["port"] == "estimate":
            error += float(scaled_errors(h, message["channel"]))
            energy += float(energies(h))
            pilots, count = pilots + message["pilots"].shape[1], count + 1
        elif "in_use" in message and frame >= unscored:
            missed, unscored = true_energy(unscored, frame), frame + 1
            in_use_error += missed + float(scaled_errors(h, message["in_use"]))
            in_use_energy += missed + float(energies(h))
            if (age := message["in_use_age"][0]) is not None:
                ages, aged = ages + age, aged + 1
    if not energy:
        raise ValueError("the user found no frame; raise --snr-db, or lessen the impairments")
    missed = true_energy(unscored, channels.frames)
    in_use_nmse_db = ratio_db(in_use_error + missed, in_use_energy + missed)
    return LinkResult(
        frames=channels.frames,
        frames_detected=detected,
        nmse_db=ratio_db(error, energy),
        mean_pilots=pilots / count,
        in_use_nmse_db=in_use_nmse_db,
        beamforming_loss_db=beamforming_loss_db(in_use_nmse_db),
        mean_age_frames=ages / aged if aged else float("nan"),
    )


def run_link(
    channels: Channels,
    air: AirSettings,
    station: Mapping[str, Any],
    user: Mapping[str, Any],
    label: str,
) -> LinkResult:
    """One frame for each row. `station` and `user` are options of their commands."""
    with tempfile.TemporaryDirectory(prefix="optipilot-") as name:
        folder = Path(name)
        sent, heard, feedback = (f"ipc://{folder / each}" for each in ("tx", "rx", "fb"))
        recording = Path(station.get("record") or folder / "recording")
        length = channels.antennas + _DATA_SYMBOLS
        graph = Air(channels, air, frame_samples(length), sent, heard)
        station = {
            **{"timing": "lockstep", "feedback_delay": 1},
            **station,
            **{"antennas": channels.antennas, "frame_length": length, "frames": channels.frames},
            **{"address": sent, "feedback": feedback, "record": recording},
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
                # A lockstep frame without feedback waits for its timeout, so give up early.
                judged = station["timing"] != "lockstep"
                while not base.has_ended(0.1):
                    terminal.check()
                    rows = channels.frames if ended.is_set() else graph.rows_done()
                    bar.update(rows - bar.n)
                    # Only after timeouts has the recording surely caught up with the frames.
                    if not judged and base.said().count("(timeouts:") >= _HOPELESS_TIMEOUTS:
                        judged = bool(_score(channels, recording, 0))
            detected = terminal.summary()["frames"]
        return _score(channels, recording, detected)
