# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station and a user as processes of their own, with the simulated air between them."""

import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..files import Calibration, Channels, load_calibration
from ..files.output import replacing
from ..files.recording import Recording
from ..results.tally import Tally
from ..studies.running import progress_bar, running
from .air import Air, AirSettings, frame_samples
from .children import started
from .link_scores import NO_FRAME, LinkScores, score_link
from .scene import Scene

_HOPELESS_TIMEOUTS = 8


@dataclass(frozen=True)
class LinkResult:
    scores: LinkScores
    tally: Tally
    station: dict[str, Any]  # its own summary
    user: dict[str, Any]
    log: str  # the base station's
    calibration: Calibration | None


def run_link(
    stored: Channels,
    air: AirSettings,
    station: Mapping[str, Any],
    user: Mapping[str, Any],
    label: str,
) -> LinkResult:
    """One frame for each row, and over again while a file is being sent.

    `station` and `user` are options of their commands.
    """
    sends = station.get("send") is not None
    channels = Scene(stored, air, station.get("spacing", 0.5), air.seed, repeat=sends)
    frames = 0 if sends else channels.frames
    with tempfile.TemporaryDirectory(prefix="optipilot-") as name:
        folder = Path(name)
        sent, heard, feedback = (f"ipc://{folder / each}" for each in ("tx", "rx", "fb"))
        recording = Path(station.get("record") or folder / "recording")
        graph = Air(channels, air, frame_samples(station["frame_length"]), sent, heard, feedback)
        calibration = None if station.get("calibrate_at_deg") is None else folder / "array.json"
        station = {
            **station,
            **{"antennas": channels.antennas, "frames": frames},
            **{"address": sent, "feedback": feedback, "record": recording},
            "save_calibration": calibration,
            "check_every": 0,  # its requests would race with the frames, and runs would not repeat
        }
        # A user that is killed leaves its unfinished file in this folder, which goes with it.
        received = folder / "received" if sends else None
        user_options = {**user, "address": heard, "feedback": feedback, "receive": received}
        with (
            running(graph) as ended,
            started(folder, "user", user_options) as terminal,
            progress_bar(frames, label) as bar,
        ):
            while "listening" not in terminal.said():
                terminal.has_ended(0.02)
            with started(folder, "base-station", station) as base:
                # A lockstep frame without feedback waits for its timeout, so give up early.
                judged = station["timing"] != "lockstep"
                while not base.has_ended(0.1):
                    terminal.check()
                    graph.tend()
                    bar.update((frames if ended.wait(0) else graph.rows_done()) - bar.n)
                    # Only after timeouts has the recording surely caught up with the frames.
                    if not judged and base.said().count("(timeouts:") >= _HOPELESS_TIMEOUTS:
                        if not any("channel" in each for each in Recording(recording).messages()):
                            raise ValueError(NO_FRAME)
                        judged = True
                summaries = base.summary(), terminal.summary()
        if calibration and not calibration.exists():
            raise ValueError(
                "the calibration failed or did not end; raise --snr-db or --still-frames"
            )
        scored = score_link(channels, frames or summaries[0]["frames"], recording, calibration)
        if received and user.get("receive"):
            with replacing(user["receive"]) as scratch:
                shutil.copyfile(received, scratch)
        return LinkResult(
            *scored, *summaries, base.said(), load_calibration(calibration) if calibration else None
        )
