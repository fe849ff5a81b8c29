# SPDX-License-Identifier: GPL-3.0-or-later
"""A strategy's first frames: how long it took to acquire the channel, and when they are over."""

import math
from collections import deque

import numpy as np

from .._native import FIRST_IN_USE_FRAME

#: Of beamforming gain. At low SNR, a tracker that has not found the paths loses about 1 dB.
ACQUIRED_LOSS_DB = 0.5

_ACQUIRED_NMSE = 1 - 10 ** (-ACQUIRED_LOSS_DB / 10)
# One frame's checks are too noisy to tell. The noisier they are, the more frames it takes until
# their mean lies so many standard errors below that loss.
_HELD_FRAMES, _STANDARD_ERRORS = (8, 16, 32, 64), 3.5


class StartUp:
    """It counts the strategy's own frames that the user answered, since it learns from no other."""

    def __init__(self) -> None:
        self.end: float = math.inf  # the frame after its first FIRST_IN_USE_FRAME own frames
        self.acquisition_frames = math.nan  # before it first held the loss within ACQUIRED_LOSS_DB
        self._frames: set[int] = set()
        self._checked = 0
        self._recent: deque[float] = deque(maxlen=_HELD_FRAMES[-1])  # errors beyond that loss

    def add_frame(self, frame: int) -> None:
        """A frame may come again, with another score."""
        if self.end == math.inf:
            self._frames.add(frame)
            if len(self._frames) == FIRST_IN_USE_FRAME:
                self.end = max(self._frames) + 1

    def add_error(self, error: float, energy: float) -> None:
        if not math.isnan(self.acquisition_frames):
            return
        self._checked += 1
        self._recent.append(error - _ACQUIRED_NMSE * energy)
        recent = np.array(self._recent)
        for count in (count for count in _HELD_FRAMES if count <= len(recent)):
            held = recent[-count:]
            if held[0] < 0 and held.mean() + _STANDARD_ERRORS * held.std(ddof=1) / count**0.5 < 0:
                self.acquisition_frames = self._checked - count
