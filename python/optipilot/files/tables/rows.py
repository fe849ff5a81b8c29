# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels as they come from a table: a row for each frame."""

from collections.abc import Callable
from dataclasses import dataclass

from ..._native import ANTENNA_LIMIT
from ..._types import ComplexArray
from .table import FRAME_LIMIT, Refusal

SAMPLES_AT_A_TIME = 1 << 16


@dataclass(frozen=True)
class Rows:
    """Frames, to be read a piece at a time."""

    frames: int
    antennas: int
    read: Callable[[slice], ComplexArray]
    step: int
    """How many frames to read at a time."""
    notes: tuple[str, ...] = ()
    """What was assumed, for the user to see."""


def check_limits(name: str, frames: int, antennas: int) -> None:
    if antennas > ANTENNA_LIMIT:
        raise Refusal(f"{name} has {antennas} antennas; the limit is {ANTENNA_LIMIT}")
    if frames > FRAME_LIMIT:
        raise Refusal(f"{name} has {frames:,} frames; the limit is {FRAME_LIMIT:,}")
