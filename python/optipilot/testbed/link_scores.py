# SPDX-License-Identifier: GPL-3.0-or-later
"""A recorded link beside the true channels, which only a simulation has."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from .._native import FIRST_IN_USE_FRAME, Band, correction_weights
from .._settings import Shifters
from .._types import RealArray
from ..files import Calibration
from ..files.recording import Recording
from ..results.outages import Outages
from ..results.tally import UNNAMED, Tally
from ..studies.scores import beamforming_loss_db, energies, ratio_db, scaled_errors
from .known_channels import tone_responses
from .scene import ENDLESS, Scene

NO_FRAME = "the user found no frame; raise --snr-db, or lessen the impairments"


@dataclass(frozen=True)
class UserScores:
    in_use_nmse_db: float
    predicted_in_use_nmse_db: float
    evm_db: float
    rate: float  # the mean of log₂(1 + 1/EVM²) over the frames, with 0 for one that was missed


@dataclass(frozen=True)
class LinkScores:
    frames: int
    nmse_db: float
    mean_pilots: float
    in_use_nmse_db: float
    beamforming_loss_db: float
    mean_age_frames: float  # from the newest report to the frame that was precoded on it
    strategies: dict[str, dict[str, float]]
    users: list[UserScores]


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


def score_link(
    scenes: Sequence[Scene],
    frames: int,
    recording: Path,
    calibration: Calibration | None,
    band: Band | None,
    shifters: Shifters,
) -> tuple[LinkScores, Tally]:
    """Each channel is taken after the complex scale that fits it best, on each subcarrier.

    `nmse_db` is over the frames that were estimated, and the in-use figures over those sent. The
    Tally is what the link measured itself. All leave out the users' still spell. The truth holds
    the array's errors, and the `calibration` that corrects them.
    """
    start, users, antennas = scenes[0].start % ENDLESS, len(scenes), scenes[0].antennas
    truth, tally, outages = _Truth(scenes, band, calibration), Tally(antennas), Outages()
    error = energy = pilots = count = ages = aged = shifted = 0.0
    first = unscored = start + FIRST_IN_USE_FRAME  # the first frame that the in-use sums lack
    # For each user: the error and energy in use, the predicted ones, and its summed rate.
    totals = np.zeros((users, 5))
    # For each strategy: error, energy, pilots and frames.
    in_use: dict[str, RealArray] = defaultdict(lambda: np.zeros(4))

    def count_unsent(end: int) -> None:
        for frame, user in product(range(unscored, end), range(users)):
            totals[user, :2] += energies(truth(frame, user)).mean()

    for message in Recording(recording).messages():
        frame, port, user = message["frame"], message["port"], message.get("user", 0)
        if frame < frames:
            outages.add(port, message)
        if port == "feedback" or not start <= frame < frames:
            continue
        if port == "score":
            tally.add(message | {"frame": frame - start})
            if frame >= first and message.get("evm_error"):
                totals[user, 4] += math.log2(1 + message["evm_symbols"] / message["evm_error"])
        elif port == "estimate":
            h = truth(frame, user)
            error += float(scaled_errors(h, message["channel"].reshape(h.shape)).mean())
            energy += float(energies(h).mean())
            pilots, count = pilots + message["pilots"].shape[1], count + 1
        elif frame >= unscored:
            count_unsent(frame)
            h, unscored = np.array([truth(frame, k) for k in range(users)]), frame + 1
            used = message.get("in_use", 0 * h).reshape(h.shape)
            predicted = np.array(message.get("in_use_error", [None] * users), float)
            known = np.isfinite(predicted)
            parts = scaled_errors(h, used).mean(axis=1), energies(h).mean(axis=1)
            # The prediction is in the receiver's units, and so is a share of the channel in use.
            shares = np.where(
                known, predicted / (predicted + energies(used).mean(axis=1) + 1e-300), 0
            )
            totals[:, :4] += np.transpose([*parts, shares * parts[1], known * parts[1]])
            if shifters:  # what their beams lose beyond the estimates' errors
                beams = np.apply_along_axis(shifters.matched_to, -1, used)
                shifted += float(scaled_errors(h, beams).sum() - parts[0].sum())
            sums = *np.sum(parts, axis=1), message["pilots"].shape[1], 1
            in_use[message.get("strategy", UNNAMED)] += np.array(sums)
            if (age := message.get("in_use_age", [None])[0]) is not None:
                ages, aged = ages + age, aged + 1
    if not energy:
        raise ValueError(NO_FRAME)
    count_unsent(frames)
    for user, silent in outages.at_end().items():
        tally.add_final_outage(user, range(silent.start - start, silent.stop - start))
    in_use_nmse_db = ratio_db(totals[:, 0], totals[:, 1])
    scores = LinkScores(
        frames=frames,
        nmse_db=ratio_db(error, energy),
        mean_pilots=pilots / count,
        in_use_nmse_db=in_use_nmse_db,
        beamforming_loss_db=beamforming_loss_db(
            ratio_db(totals[:, 0].sum() + shifted, totals[:, 1])
        ),
        mean_age_frames=ages / aged if aged else math.nan,
        strategies={
            name: {"in_use_nmse_db": ratio_db(*sums[:2]), "mean_pilots": sums[2] / sums[3]}
            for name, sums in in_use.items()
        },
        users=[
            UserScores(
                ratio_db(*own[:2]),
                ratio_db(*own[2:4]),
                tally.users[user]["evm"].db().value if user in tally.users else math.nan,
                own[4] / (frames - first) if frames > first else math.nan,
            )
            for user, own in enumerate(totals)
        ],
    )
    return scores, tally
