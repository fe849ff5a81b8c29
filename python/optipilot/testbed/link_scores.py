# SPDX-License-Identifier: GPL-3.0-or-later
"""A recorded link beside the true channels, which only a simulation has."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._native import FIRST_IN_USE_FRAME, Band, correction_weights
from .._settings import Shifters
from ..files import Calibration
from ..files.recording import Message, Recording
from ..results.scores import Scorer, Scores
from ..results.tally import UNNAMED, Tally
from .known_channels import tone_responses
from .scene import ENDLESS, Scene

NO_FRAME = "the user found no frame; raise --snr-db, or lessen the impairments"


class _Truth:
    """A user's channel in a frame, as the station meets it: shape (probes, antennas)."""

    def __init__(
        self, scenes: Sequence[Scene], band: Band | None, calibration: Calibration | None
    ) -> None:
        self._scenes = scenes
        self._weights: Any = correction_weights(calibration.gains) if calibration else 1
        undone: Any = 0 if calibration is None or calibration.skew is None else calibration.skew
        self._skew = tone_responses(band, band.probes, scenes[0].skew - undone) if band else 1
        self._tones = [
            tone_responses(band, band.probes, range(scene.read(0, 1).shape[1])) if band else None
            for scene in scenes
        ]

    def __call__(self, frame: int, user: int) -> Any:
        row, tones = self._scenes[user].read(frame, 1) * self._weights, self._tones[user]
        return row if tones is None else tones @ row[0] * self._skew


def _measured(recording: Recording, frames: int, start: int) -> Tally:
    tally = Tally(recording.array.antennas, start)
    tally.delivered.expects_receipts = recording._has_packets
    for message in recording.messages():
        if message["frame"] < frames:
            tally.add_message(message["port"], message)
    return tally.with_final_outages()


def first_frames(recording: Path, users: int) -> list[int | None]:
    """The first frame that each user found."""
    firsts: dict[int, int] = {}
    for message in Recording(recording).messages():
        if message["port"] == "feedback" and not message.get("lost"):
            firsts.setdefault(message.get("user", 0), message["frame"])
        if len(firsts) == users:
            break
    return [firsts.get(user) for user in range(users)]


def score_link(
    scenes: Sequence[Scene],
    frames: int,
    recording: Path,
    calibration: Calibration | None,
    band: Band | None,
    shifters: Shifters,
) -> tuple[Scores, Tally]:
    """The figures against the true channels, and those that the link measured itself.

    `nmse_db` is over the frames that were estimated, and the in-use figures over all. Both leave
    out the first frames in which the users stand still. The truth holds the array's errors, and
    the `calibration` that corrects them.
    """
    start, users = scenes[0].start % ENDLESS, len(scenes)
    truth, tally = _Truth(scenes, band, calibration), _measured(Recording(recording), frames, start)
    scorer = Scorer(users, shifters, unknown_gain=True)
    first = unscored = start + FIRST_IN_USE_FRAME  # the first frame that the in-use sums lack

    def add_sent(frame: int, sent: Message) -> None:
        is_start_up = frame - start < tally.first_frame_of(sent.get("strategy", UNNAMED))
        scorer.add_sent(np.array([truth(frame, user) for user in range(users)]), sent, is_start_up)

    for message in Recording(recording).messages():
        frame, port, user = message["frame"], message["port"], message.get("user", 0)
        if frame >= frames:
            continue
        if port == "score" and frame >= first:
            scorer.add_evm(message)
        elif port == "estimate" and frame >= start:
            h, pilots = truth(frame, user), message["pilots"].shape[1]
            scorer.add_estimates(h, message["channel"].reshape(h.shape), pilots, user)
        elif port == "sent" and frame >= unscored:
            for missing in range(unscored, frame):
                add_sent(missing, {})
            add_sent(frame, message)
            unscored = frame + 1
    for missing in range(unscored, frames):
        add_sent(missing, {})
    if math.isnan((scores := scorer.scores(frames)).nmse_db):
        raise ValueError(NO_FRAME)
    return scores, tally
