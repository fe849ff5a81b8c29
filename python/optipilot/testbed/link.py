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

from .._native import FIRST_IN_USE_FRAME, correction_weights
from ..files import Channels, load_calibration
from ..files.recording import Recording
from ..studies.running import progress_bar, running
from ..studies.scores import beamforming_loss_db, energies, ratio_db, scaled_errors
from .air import Air, AirSettings, frame_samples
from .scene import ENDLESS, Scene

_DATA_SYMBOLS = 128  # in a frame with a full sounding
_HOPELESS_TIMEOUTS = 8
_NO_FRAME = "the user found no frame; raise --snr-db, or lessen the impairments"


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


def _score(
    channels: Scene, recording: Path, detected: int, calibration: Path | None = None
) -> LinkResult:
    """Each channel is taken after the complex scale that fits it best.

    `nmse_db` is over the frames that were estimated, and the in-use figures over those sent.
    Both leave out the user's still spell. The truth holds the array's errors and `calibration`.
    """
    start = channels.start % ENDLESS
    weights = correction_weights(load_calibration(calibration).gains) if calibration else 1
    error = energy = pilots = count = 0.0
    in_use_error = in_use_energy = ages = aged = 0.0
    unscored = start + FIRST_IN_USE_FRAME  # the first frame that the in-use sums lack

    def truth(frame: int) -> Any:
        return channels.read(frame, 1)[0] * weights

    def true_energy(first: int, end: int) -> float:
        return sum(float(energies(truth(k))) for k in range(first, end))

    for message in Recording(recording).messages():
        frame = message["frame"]
        if message["port"] == "feedback" or not start <= frame < channels.frames:
            continue
        h = truth(frame)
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
        raise ValueError(_NO_FRAME)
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
    stored: Channels,
    air: AirSettings,
    station: Mapping[str, Any],
    user: Mapping[str, Any],
    label: str,
) -> LinkResult:
    """One frame for each row. `station` and `user` are options of their commands."""
    channels = Scene(stored, air, station.get("spacing", 0.5), air.seed)
    with tempfile.TemporaryDirectory(prefix="optipilot-") as name:
        folder = Path(name)
        sent, heard, feedback = (f"ipc://{folder / each}" for each in ("tx", "rx", "fb"))
        recording = Path(station.get("record") or folder / "recording")
        length = channels.antennas + _DATA_SYMBOLS
        graph = Air(channels, air, frame_samples(length), sent, heard, feedback)
        calibration = None if station.get("calibrate_at_deg") is None else folder / "array.json"
        station = {
            **{"timing": "lockstep", "feedback_delay": 1},
            **station,
            **{"antennas": channels.antennas, "frame_length": length, "frames": channels.frames},
            **{"address": sent, "feedback": feedback, "record": recording},
            "save_calibration": calibration,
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
                    graph.tend()
                    rows = channels.frames if ended.wait(0) else graph.rows_done()
                    bar.update(rows - bar.n)
                    # Only after timeouts has the recording surely caught up with the frames.
                    if not judged and base.said().count("(timeouts:") >= _HOPELESS_TIMEOUTS:
                        if not any("channel" in each for each in Recording(recording).messages()):
                            raise ValueError(_NO_FRAME)
                        judged = True
            detected = terminal.summary()["frames"]
        if calibration and not calibration.exists():
            raise ValueError(
                "the calibration failed or did not end; raise --snr-db or --still-frames"
            )
        return _score(channels, recording, detected, calibration)
