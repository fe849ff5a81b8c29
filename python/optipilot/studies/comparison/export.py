# SPDX-License-Identifier: GPL-3.0-or-later
"""One method's drop as a data set for training. docs/reference/commands.md has the format."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import ComplexArray, Samples
from ...files.output import save_arrays
from .plan import Point, Scenario

_FORMAT_VERSION = 1


class Trace:
    def __init__(self, truths: Sequence[Samples], point: Point) -> None:
        self._truths, self._point = truths, point
        self._sent: list[tuple[int, ComplexArray, list[ComplexArray], Any]] = []

    def add(
        self, frame: int, pilots: ComplexArray, reports: list[ComplexArray], subcarriers: Any
    ) -> None:
        self._sent.append((frame, pilots, reports, subcarriers))

    def save(self, folder: Path, method: str, drop: int, scenario: Scenario) -> None:
        """Has the frames whose future lies within the drop. Pilots are padded with zeros."""
        point, delay = self._point, self._point.feedback_delay
        frames = max(scenario.frames - delay, 0)
        sent = [each for each in self._sent if each[0] < frames]
        width = max((each[1].shape[1] for each in sent), default=0)
        pilots = np.zeros((frames, scenario.array.antennas, width), np.complex64)
        observations = np.zeros((frames, point.users, width), np.complex64)
        lengths, places = np.zeros(frames, int), np.zeros((frames, width), int)
        for frame, own, reports, subcarriers in sent:
            count = lengths[frame] = own.shape[1]
            pilots[frame, :, :count], observations[frame, :, :count] = own, reports
            places[frame, :count] = subcarriers
        truth = np.stack(self._truths, axis=1)
        truth = truth if scenario.band else truth[..., 0]
        settings = {key: value for key, value in point._asdict().items() if value is not None}
        mark = hashlib.sha256(repr((scenario.fingerprint, method, point)).encode()).hexdigest()[:8]
        name = re.sub(r"[^\w-]+", "_", method)[-40:]
        save_arrays(
            folder / f"{name}-{mark}-{drop:05d}.npz",
            _FORMAT_VERSION,
            pilots=pilots,
            pilot_lengths=lengths,
            observations=observations,
            channel=truth[:frames],
            future_channel=truth[delay:],
            noise_variance=10 ** (-point.snr_db / 10),
            method=method,
            drop=drop,
            **({"pilot_subcarriers": places} if scenario.band else {}),
            **settings,
        )
