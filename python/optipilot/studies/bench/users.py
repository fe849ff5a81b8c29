# SPDX-License-Identifier: GPL-3.0-or-later
"""Four users on one pilot sequence: the rate that they reach, and what it costs."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import numpy as np

from ..._native import FIRST_IN_USE_FRAME, ULA, design_shared_pilots
from ...files import CANYON_MOTION, DEMO_WALK, Channels, load_channels
from ..tracking import TrackSettings, run_loop
from ..users import track_users
from .algorithms import spread_sines
from .measure import Effort, Row, compare, interleave, median

_USERS = 4
_SETTINGS = TrackSettings().changed(pilot_budget=10 * _USERS)


def _walkers(file: Path, frames: int) -> list[Channels]:
    """A shipped file, each user at another point of it and turned to another direction."""
    walk = load_channels(file)
    rows = walk.read(0, walk.frames)
    turns = np.exp(1j * np.pi * np.outer(spread_sines(_USERS), np.arange(walk.antennas)))
    starts = np.linspace(0, walk.frames - frames, _USERS).astype(int)
    return [load_channels(rows[k:][:frames] * turn) for k, turn in zip(starts, turns, strict=True)]


def _design_ms() -> float:
    azimuths = np.arcsin(spread_sines(3 * _USERS)).reshape(3, _USERS).T
    start = perf_counter()
    design_shared_pilots(ULA(64), azimuths)
    return 1e3 * (perf_counter() - start)


def users_rows(effort: Effort) -> Iterator[Row]:
    frames = max(effort.of(400), int(FIRST_IN_USE_FRAME) + 10)
    # The walk's paths take new phases in every frame, which nothing can predict.
    for label, file, delay in ("walk", DEMO_WALK, 1), ("motion", CANYON_MOTION, 8):
        users = _walkers(file, frames)
        result = track_users(users, replace(_SETTINGS, feedback_delay=delay))
        name, rate = f"4 users, sum rate, {label}, delay {delay}", result.in_use_sum_rate
        perfect = result.in_use_perfect_sum_rate
        yield Row(
            name,
            rate,
            "bit/s/Hz",
            "perfect knowledge",
            perfect,
            rate / perfect,
            0.9 if delay > 1 else None,
        )
    yield Row("4 users, pilots a frame", result.mean_pilots, "symbols")

    def frame_us(served: list[Channels]) -> float:
        return 1e6 * run_loop(served, _SETTINGS, frames, lambda _: None).seconds / frames

    four, one, design = interleave(
        effort, lambda: frame_us(users), lambda: frame_us(users[:1]), _design_ms
    )
    yield compare("4 users, lockstep frame", "µs", four, "1 user", one)
    yield Row("4 users, static design", median(design), "ms")
