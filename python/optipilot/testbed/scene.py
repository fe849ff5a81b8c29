# SPDX-License-Identifier: GPL-3.0-or-later
"""Stored channels as an imperfect array meets them, after a spell with a still user."""

import math
from dataclasses import dataclass

import numpy as np

from .._native import Array
from .._types import ComplexArray, RealArray, Samples
from ..blocks.multipath import RINGING, TapChannels, is_continuous
from ..files import Channels, CrossPolarization

ENDLESS = 1 << 40  # rows

_REFLECTION_APART = 0.6  # in the sine of its azimuth
_DRIFT_FRAMES = 1000


@dataclass(frozen=True)
class SceneSettings:
    array_spread_db: float = 0.0  # levels are uniform within ± this
    array_phase_deg: float = 0.0  # and phases
    array_drift_deg: float = 0.0  # and their change in 1,000 frames
    array_skew: float = 0.0  # samples from the earliest antenna to the latest
    dead_antenna: int | None = None
    still_at_deg: float | None = None  # the user stands there in line of sight
    still_frames: int = 0  # before it follows the file; 0 for always
    reflection_db: float | None = None  # beside that line of sight
    block_fading: bool = False  # the channel is constant within a frame, even if the user moves


class Scene(Channels):
    """Each row lasts `hold` frames. The file's begin at row `start`, and go round if `repeat`.

    With `rows`, so many of the file's are played, and they go round if it has fewer.
    For OFDM, a row is an impulse response of shape (taps, antennas).
    """

    def __init__(
        self,
        stored: Channels | TapChannels,
        settings: SceneSettings,
        array: Array,
        seed: int,
        hold: int = 1,
        repeat: bool = False,
        rows: int | None = None,
    ) -> None:
        self._stored, self.antennas, self.notes = stored, stored.antennas, stored.notes
        levels, phases, drifts, skews = np.random.default_rng([seed, 1]).uniform(
            -1, 1, (4, self.antennas)
        )
        self._gains = 10 ** (settings.array_spread_db * levels / 20) * np.exp(
            1j * math.radians(settings.array_phase_deg) * phases
        )
        self._drifts = math.radians(settings.array_drift_deg) * drifts * hold / _DRIFT_FRAMES
        self.skew: RealArray = settings.array_skew * (skews - skews.mean()) / (np.ptp(skews) or 1)
        if (dead := settings.dead_antenna) is not None:
            if dead >= self.antennas:
                raise ValueError(f"--dead-antenna is {dead}; expected 0 to {self.antennas - 1}")
            self._gains[dead] = 0
        self.moves = not settings.block_fading and is_continuous(stored)
        self._still = _line_of_sight(array, settings, stored.polarization)
        self.has_taps = isinstance(stored, TapChannels)
        if self.has_taps:
            self._still = np.outer(np.arange(stored.read(0, 1).shape[1]) == RINGING, self._still)
        still_rows = -(-settings.still_frames // hold) or ENDLESS
        self.start = 0 if settings.still_at_deg is None else still_rows
        self.frames = ENDLESS if repeat else (rows or stored.frames) + self.start % ENDLESS

    def read(self, first: int, count: int) -> Samples:
        numbers = np.arange(first, min(first + count, self.frames))
        rows = np.repeat(self._still[None], len(numbers), axis=0)
        done = min(max(self.start - first, 0), len(rows))
        row = (first + done - self.start) % self._stored.frames
        lap = self._stored.read(row, len(rows) - done)
        rest = self._stored.read(0, min(len(rows) - done - len(lap), row))
        rows[done:] = np.resize(np.concatenate([lap, rest]), rows[done:].shape)
        gains = self._gains * np.exp(1j * np.outer(numbers, self._drifts))
        heard: Samples = (rows * (gains[:, None] if self.has_taps else gains)).astype(np.complex64)
        return heard


class OneTap:
    """A scene on one carrier, as the impulse responses that multipath_replay plays."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self.antennas, self.frames = scene, scene.antennas, scene.frames

    def read(self, first: int, count: int) -> Samples:
        return self._scene.read(first, count)[:, None]


def _line_of_sight(
    array: Array, settings: SceneSettings, polarization: CrossPolarization | None
) -> ComplexArray:
    if settings.still_at_deg is None and (
        settings.still_frames or settings.reflection_db is not None
    ):
        raise ValueError("--still-frames and --reflection-db need --still-at-deg")
    sine = math.sin(math.radians(settings.still_at_deg or 0))
    sines = [sine, sine - math.copysign(_REFLECTION_APART, sine)]
    echo = 0 if settings.reflection_db is None else 10 ** (settings.reflection_db / 20)
    gains = np.array([1, 1j * echo])
    if array.polarizations > 1:
        jones_vectors = (polarization or CrossPolarization()).jones_vectors(np.array([[0, 1]]))
        gains = (jones_vectors[0].T * gains).ravel()
    channel: ComplexArray = array.steering(np.arcsin(sines)) @ gains
    return channel
