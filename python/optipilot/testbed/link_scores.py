# SPDX-License-Identifier: GPL-3.0-or-later
"""A recorded link beside the true channels, which only a simulation has."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._native import FIRST_IN_USE_FRAME, correction_weights
from .._types import RealArray
from ..files import load_calibration
from ..files.recording import Recording
from ..results.tally import UNNAMED, Tally
from ..studies.scores import beamforming_loss_db, energies, ratio_db, scaled_errors
from .scene import ENDLESS, Scene

NO_FRAME = "the user found no frame; raise --snr-db, or lessen the impairments"


@dataclass(frozen=True)
class LinkScores:
    frames: int
    nmse_db: float
    mean_pilots: float
    in_use_nmse_db: float
    beamforming_loss_db: float
    mean_age_frames: float  # from the newest report to the frame that was precoded on it
    strategies: dict[str, dict[str, float]]


def score_link(
    channels: Scene, frames: int, recording: Path, calibration: Path | None = None
) -> tuple[LinkScores, Tally]:
    """Each channel is taken after the complex scale that fits it best.

    `nmse_db` is over the frames that were estimated, and the in-use figures over those sent. The
    Tally is what the link measured itself. All leave out the user's still spell. The truth holds
    the array's errors and `calibration`.
    """
    start, tally = channels.start % ENDLESS, Tally(channels.antennas)
    weights = correction_weights(load_calibration(calibration).gains) if calibration else 1
    error = energy = pilots = count = ages = aged = 0.0
    unscored = start + FIRST_IN_USE_FRAME  # the first frame that the in-use sums lack
    unsent = 0.0  # the energy of frames that the recording lacks
    # Error, energy, pilots and frames.
    in_use: dict[str, RealArray] = defaultdict(lambda: np.zeros(4))

    def truth(frame: int) -> Any:
        return channels.read(frame, 1)[0] * weights

    def true_energy(first: int, end: int) -> float:
        return sum(float(energies(truth(k))) for k in range(first, end))

    for message in Recording(recording).messages():
        frame, port = message["frame"], message["port"]
        if port == "feedback" or not start <= frame < frames:
            continue
        if port == "score":
            tally.add(message | {"frame": frame - start})
        elif port == "estimate":
            h = truth(frame)
            error += float(scaled_errors(h, message["channel"]))
            energy += float(energies(h))
            pilots, count = pilots + message["pilots"].shape[1], count + 1
        elif frame >= unscored:
            h, unsent, unscored = truth(frame), unsent + true_energy(unscored, frame), frame + 1
            missed = scaled_errors(h, message.get("in_use", 0 * h))
            symbols = message["pilots"].shape[1]
            in_use[message.get("strategy", UNNAMED)] += np.array([missed, energies(h), symbols, 1])
            if (age := message.get("in_use_age", [None])[0]) is not None:
                ages, aged = ages + age, aged + 1
    if not energy:
        raise ValueError(NO_FRAME)
    total = sum(in_use.values(), np.zeros(4))[:2] + unsent + true_energy(unscored, frames)
    scores = LinkScores(
        frames=frames,
        nmse_db=ratio_db(error, energy),
        mean_pilots=pilots / count,
        in_use_nmse_db=ratio_db(*total),
        beamforming_loss_db=beamforming_loss_db(ratio_db(*total)),
        mean_age_frames=ages / aged if aged else math.nan,
        strategies={
            name: {"in_use_nmse_db": ratio_db(*sums[:2]), "mean_pilots": sums[2] / sums[3]}
            for name, sums in in_use.items()
        },
    )
    return scores, tally
