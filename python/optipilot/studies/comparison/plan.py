# SPDX-License-Identifier: GPL-3.0-or-later
"""What a study runs. A drop's result depends on these values alone."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ... import __version__
from ..._native import FIRST_IN_USE_FRAME, Array, Band
from ..._types import Samples
from ...channels import draw
from ...files.walks import WidebandChannels

#: The drops on which a method's variant is chosen. No figure counts them.
TUNING_DROPS = range(-4, 0)


def first_counted(feedback_delay: int) -> int:
    """A method may sound until its first report comes. The last sounding's report is as late."""
    return max(FIRST_IN_USE_FRAME, 2 * feedback_delay)


class Point(NamedTuple):
    """The settings that can be swept."""

    snr_db: float
    pilot_budget: int
    feedback_bits: int
    feedback_delay: int
    speed_mps: float | None  # None with files
    users: int


class Outcome(NamedTuple):
    """Of one method on one drop, as means over the frames that count."""

    spectral_efficiency: float
    error: float  # in use, after the best complex scale
    energy: float
    mean_pilots: float
    feedback_bits_per_frame: float  # of one user
    failed_share: float  # of the frames or, if more, of the reports in which a call failed
    failure: str  # the first one's cause


@dataclass(frozen=True)
class Scenario:
    """What all points share."""

    channel: str  # a model's name, or the files' names
    array: Array
    band: Band | None
    frames: int
    frame_length: int
    frame_s: float
    seed: int
    random_phase: bool
    model: dict[str, Any]  # further arguments of the draw
    files: tuple[Samples | WidebandChannels, ...] = ()

    def seeds(self, drop: int, user: int) -> list[int]:
        """For the channel, the noise and the method."""
        sequence = np.random.SeedSequence([self.seed, drop - TUNING_DROPS.start, user])
        return [int(each >> np.uint64(1)) for each in sequence.generate_state(3, np.uint64)]

    def truth(self, point: Point, drop: int, user: int) -> Samples:
        """Shape (frames, antennas, subcarriers), with one subcarrier on one carrier."""
        stored: Any = self.files and self.files[(drop + user) % len(self.files)]
        if not self.files:
            motion = {"speed_mps": point.speed_mps, "frame_s": self.frame_s, **self.model}
            seed = self.seeds(drop, user)[0]
            stored = draw(
                self.channel, self.array, self.frames, band=self.band, seed=seed, **motion
            )
        rows: Samples = stored if isinstance(stored, np.ndarray) else stored.read(0, self.frames)
        return rows[: self.frames].reshape(self.frames, -1, self.array.antennas).swapaxes(1, 2)

    @cached_property
    def fingerprint(self) -> str:
        """It differs wherever the results may."""
        digest = hashlib.sha256(self.array.positions.round(9).tobytes())
        described = {**vars(self), "files": None, "release": __version__}
        digest.update(repr(sorted(described.items())).encode())
        for each in self.files:
            rows = (
                each[: self.frames] if isinstance(each, np.ndarray) else each.read(0, self.frames)
            )
            digest.update(rows.tobytes())
        return digest.hexdigest()[:12]
