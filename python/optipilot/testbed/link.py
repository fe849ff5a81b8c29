# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station and a user as processes of their own, with the simulated air between them."""

import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._native import Band
from .._settings import Shifters
from ..blocks.multipath import TapChannels
from ..files import Calibration, Channels, load_calibration
from ..files.output import replacing
from ..files.recording import Recording
from ..results.scores import Scores
from ..results.tally import Tally
from ..studies.running import progress_bar, running
from .air import Air, AirSettings, frame_samples
from .children import Child, started
from .failed_recording import set_aside_on_failure
from .known_channels import Told, save_known
from .link_scores import NO_FRAME, score_link
from .scene import Scene

_HOPELESS_TIMEOUTS = 8


@dataclass(frozen=True)
class LinkResult:
    scores: Scores
    tally: Tally
    station: dict[str, Any]  # its own summary
    users: list[dict[str, Any]]
    log: str  # the base station's
    calibration: Calibration | None


def _band_options(band: Band | None) -> dict[str, Any]:
    names = "subcarriers", "cyclic_prefix", "occupied"
    known = {name: getattr(band, name) for name in names if band}
    return known | {"subcarrier_spacing_hz": band and band.spacing_hz}


def _await_end(
    base: Child,
    terminals: Sequence[Child],
    graph: Air,
    show: Callable[[], None],
    recording: Path | None,
) -> None:
    """In lockstep, a frame without feedback waits for its timeout. So it gives up early, if the
    `recording` has no estimate by then."""
    while not base.has_ended(0.1):
        for terminal in terminals:
            terminal.check()
        graph.tend()
        show()
        # Only after timeouts has the recording surely caught up with the frames.
        if recording and base.said().count("(timeouts:") >= _HOPELESS_TIMEOUTS:
            if not any("channel" in each for each in Recording(recording).messages()):
                raise ValueError(NO_FRAME)
            recording = None


def run_link(
    stored: Sequence[Channels | TapChannels],
    air: AirSettings,
    station: Mapping[str, Any],
    user: Mapping[str, Any],
    label: str,
    band: Band | None = None,
    told: Told | None = None,
) -> LinkResult:
    """A user for each of `stored`: one frame for each row, and over again while a file is sent or
    until the station's `frames`.

    `station` and `user` are options of their commands. Over a band, `told` makes from each user's
    true taps and its number those that the station is to precode on.
    """
    sends = station.get("send") is not None
    scenes = [
        Scene(
            each,
            air,
            station.get("spacing", 0.5),
            air.seed,
            repeat=sends,
            rows=station.get("frames"),
        )
        for each in stored
    ]
    frames = 0 if sends else min(scene.frames for scene in scenes)
    with ExitStack() as whole_run:
        folder = Path(whole_run.enter_context(tempfile.TemporaryDirectory(prefix="optipilot-")))
        sent, feedback = (f"ipc://{folder / each}" for each in ("tx", "fb"))
        whole_run.enter_context(set_aside_on_failure(station.get("record"), sent))
        children = whole_run.enter_context(ExitStack())
        heard = [f"ipc://{folder}/rx{number}" for number in range(len(scenes))]
        recording = Path(station.get("record") or folder / "recording")
        graph = Air(
            scenes, air, frame_samples(station["frame_length"], band), sent, heard, feedback, band
        )
        saved = None if station.get("calibrate_at_deg") is None else folder / "array.json"
        station = {
            **station,
            **{"antennas": scenes[0].antennas, "frames": frames, "users": len(scenes)},
            **{"address": sent, "feedback": feedback, "record": recording, **_band_options(band)},
            "save_calibration": saved,
            "check_every": 0,  # its requests would race with the frames, and runs would not repeat
        }
        if told:
            station["known_channels"] = folder / "known.npz"
            known = [told(scene.read(0, frames), number) for number, scene in enumerate(scenes)]
            save_known(station["known_channels"], known, air.snr_db)
        # A user that is killed leaves its unfinished file in this folder, which goes with it.
        received = folder / "received" if sends else None
        ended, terminals = children.enter_context(running(graph)), []
        for number, address in enumerate(heard):
            own = {"user": number, "address": address, "receive": None if number else received}
            options = {**user, **own, "feedback": feedback, **_band_options(band)}
            terminals.append(children.enter_context(started(folder, "user", options)))
        for terminal in terminals:
            while "listening" not in terminal.said():
                terminal.has_ended(0.02)
        with started(folder, "base-station", station) as base, progress_bar(frames, label) as bar:

            def show() -> None:
                bar.update((frames if ended.wait(0) else graph.rows_done()) - bar.n)

            _await_end(
                base, terminals, graph, show, recording if station["timing"] == "lockstep" else None
            )
            summary, users = base.summary(), [terminal.summary() for terminal in terminals]
        children.close()
        if cause := summary["recording_error"]:
            place = "--record" if recording.parent != folder else "TMPDIR"
            raise ValueError(
                f"the link cannot be scored, since its recording in {recording} ends early: "
                f"{cause}; make room, or point {place} at another disk"
            )
        if saved and not saved.exists():
            raise ValueError(
                "the calibration failed or did not end; raise --snr-db or --still-frames"
            )
        calibration = load_calibration(saved) if saved else None
        shifters = Shifters(
            station.get("phase_bits"), station.get("chains"), bool(station.get("subarrays"))
        )
        scored = score_link(
            scenes, frames or summary["frames"], recording, calibration, band, shifters
        )
        if received and user.get("receive"):
            with replacing(user["receive"]) as scratch:
                shutil.copyfile(received, scratch)
        return LinkResult(*scored, summary, users, base.said(), calibration)
