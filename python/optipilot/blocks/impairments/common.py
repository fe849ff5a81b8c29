# SPDX-License-Identifier: GPL-3.0-or-later
"""What both kinds of impairment use."""

import numpy as np
from gnuradio import gr

from ..._checks import whole_number
from ..._types import RealArray

SAMPLE = gr.sizeof_gr_complex
REACH = 8  # samples on each side of an interpolated one


def interpolator(times: RealArray, reach: int = REACH) -> RealArray:
    """A Kaiser-windowed sinc at times in samples. It is flat to 0.5 − 1.3/reach cycles a sample."""
    window = np.i0(8 * np.sqrt(np.maximum(1 - (times / reach) ** 2, 0))) / np.i0(8)
    taps: RealArray = np.sinc(times) * window * (np.abs(times) < reach)
    return taps


def seeded(seed: int) -> np.random.Generator:
    return np.random.default_rng(whole_number("seed", seed, 0, 2**63 - 1))
