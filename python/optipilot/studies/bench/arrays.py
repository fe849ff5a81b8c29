# SPDX-License-Identifier: GPL-3.0-or-later
"""What a tracker step costs on other arrays than a calibrated ULA."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._native import ULA, UPA, Array
from ...blocks.impairments import random_gains
from ...files import CANYON_MOTION, load_channels
from .algorithms import time_tracker
from .measure import Effort, Row, compare, interleave


def _mean_step(effort: Effort, array: Array, gains: Any = 1, **settings: Any) -> float:
    motion = load_channels(CANYON_MOTION, array=array)
    channels = gains * motion.read(0, effort.of(motion.frames)).astype(complex)
    return float(time_tracker(channels, array=array, **settings).mean())


def array_rows(effort: Effort) -> Iterator[Row]:
    line, step = ULA(64), partial(_mean_step, effort)
    moved = UPA(8, 8).positions + np.random.default_rng(1).uniform(-0.1, 0.1, (64, 3))
    cases = {
        "ULA": (partial(step, line), 1.1),
        "ULA, uncalibrated": (partial(step, line, random_gains(64)), None),
        "ULA, 3-bit shifters": (partial(step, line, phase_bits=3), None),
        "2 × 32, cross-polarised": (partial(step, ULA(32, polarizations=2)), 2),
        "8 × 8": (partial(step, UPA(8, 8)), 3),
        "8 × 8, moved off its grid": (partial(step, Array(moved)), None),
    }
    plain, *others = interleave(
        effort, partial(step, line, self_calibration=False), *(each[0] for each in cases.values())
    )
    for (name, (_, limit)), steps in zip(cases.items(), others, strict=True):
        yield compare(
            f"mean step, {name}", "µs", steps, "no self-calibration", plain, at_most=limit
        )
