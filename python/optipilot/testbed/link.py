# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station and a user as processes of their own, with the simulated air between them."""

import shutil
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..blocks.multipath import TapChannels
from ..files import Calibration, Channels, load_calibration
from ..files.output import replacing
from ..results.scores import Scores
from ..results.tally import Tally
from ..studies.running import progress_bar, running
from .air import Air, AirSettings, frame_samples, frames_due
from .children import Progress, Ready, Result, started
from .failed_recording import set_aside_on_failure
from .known_channels import Told, save_known
from .link_scores import NO_FRAME, first_frames, score_link
from .scene import Scene
from .station import StationJob
from .user import UserJob

_HOPELESS_TIMEOUTS = 8
_POLL_S = 0.05


@dataclass(frozen=True)
class LinkResult:
    scores: Scores
    tally: Tally
    station: dict[str, Any]  # its own summary
    users: list[dict[str, Any]]
    calibration: Calibration | None
    warnings: list[tuple[str, str]]  # whose, and the line
    timed_out: bool  # the station gave up waiting for a report or a receipt


def run_link(
    stored: Sequence[Channels | TapChannels],
    air: AirSettings,
    station: StationJob,
    user: UserJob,
    label: str,
    told: Told | None = None,
) -> LinkResult:
    """A user for each of `stored`: one frame for each row, and over again while a file is sent or
    until the station's `frames`. The jobs get their addresses here.

    Over a band, `told` makes from each user's true taps and its number those that the station is
    to precode on.
    """
    settings, band, sends = station.settings, user.band, station.send is not None
    rows = settings.frames or min(each.frames for each in stored)
    scenes = [Scene(each, air, station.array, air.seed, repeat=sends, rows=rows) for each in stored]
    frames = 0 if sends else scenes[0].frames
    is_lockstep = settings.timing == "lockstep"
    with ExitStack() as whole_run:
        folder = Path(whole_run.enter_context(tempfile.TemporaryDirectory(prefix="optipilot-")))
        sent, feedback = (f"ipc://{folder / each}" for each in ("tx", "fb"))
        whole_run.enter_context(set_aside_on_failure(station.record, sent))
        children = whole_run.enter_context(ExitStack())
        heard = [f"ipc://{folder}/rx{number}" for number in range(len(scenes))]
        recording = station.record or folder / "recording"
        row_samples = frame_samples(settings.frame_length, band)
        graph = Air(scenes, air, row_samples, sent, heard, feedback, band, settings.headroom_db)
        saved = None if station.calibrate_at_deg is None else folder / "array.json"
        station = replace(
            # The requests of a calibration check would race with the frames.
            station.changed(frames=frames, check_every=0),
            radio=replace(station.radio, address=sent),
            feedback=feedback,
            record=recording,
            save_calibration=saved,
            known_channels=folder / "known.npz" if told else None,
            awaits_reports=is_lockstep and not (air.drop_every and air.drop_length),
        )
        if told and station.known_channels:
            known = [told(scene.read(0, frames), number) for number, scene in enumerate(scenes)]
            save_known(station.known_channels, known, air.snr_db)
        # A user that is killed leaves its unfinished file in this folder, which goes with it.
        received = folder / "received" if sends else None
        user = replace(user, due=frames_due(air, row_samples)) if is_lockstep else user
        ended, terminals = children.enter_context(running(graph)), []
        for number, address in enumerate(heard):
            radio, file = replace(user.radio, address=address), None if number else received
            job = replace(user, radio=radio, number=number, feedback=feedback, receive=file)
            terminals.append(children.enter_context(started(f"user {number}", job, folder)))
        for terminal in terminals:
            terminal.wait_for(Ready)
        base = children.enter_context(started("base station", station, folder))
        with progress_bar(frames, label) as bar:
            while not (base.latest(Result, _POLL_S) or ended.wait(0)):
                for terminal in terminals:
                    terminal.latest(Result)  # which raises if it has failed
                graph.poll()
                bar.update(graph.rows_done() - bar.n)
                # Each frame without feedback waits for its timeout, so give up early.
                seen = base.latest(Progress)
                if seen and seen.timeouts >= _HOPELESS_TIMEOUTS and not seen.estimates:
                    raise ValueError(NO_FRAME)
        # Each end takes in all that was sent to it, so no figure depends on when it is stopped.
        users = [each.finish(graph.samples_sent(k)) for k, each in enumerate(terminals)]
        packets = sum(each["packets"] for each in users)
        summary, last = base.finish(packets), base.wait_for(Progress)
        timed_out = bool(last.timeouts) or (not sends and last.packets < packets)
        warnings = [(each.name, line) for each in (base, *terminals) for line in each.log()]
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
        calibration, shifters = (
            load_calibration(saved) if saved else None,
            settings.tracker.shifters,
        )
        scored = score_link(
            scenes, frames or summary["frames"], recording, calibration, band, shifters
        )
        for each, first in zip(users, first_frames(recording, len(users)), strict=True):
            each["first_frame"] = first
        if received and user.receive:
            with replacing(user.receive) as scratch:
                shutil.copyfile(received, scratch)
        timed_out &= station.awaits_reports
        scores, tally = scored
        if failed := [name for name, each in tally.strategies.items() if each.has_failed]:
            scores = scores.withheld(failed)
        return LinkResult(scores, tally, summary, users, calibration, warnings, timed_out)
