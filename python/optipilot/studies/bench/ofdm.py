# SPDX-License-Identifier: GPL-3.0-or-later
"""How an OFDM update's cost grows with the subcarriers."""

from collections.abc import Iterator
from functools import partial
from time import perf_counter

import numpy as np

from ..._native import ULA, Band, Tracker, design_pilots, estimate_channel
from .algorithms import NOISE_VARIANCE, spread_sines
from .measure import Effort, Row, compare, interleave, median

_DELAYS_S = np.array([20e-9, 130e-9, 290e-9, 480e-9])


def _cost(effort: Effort, subcarriers: int, tracked: bool) -> float:
    """Median µs, on 64 antennas and four paths at 30 dB. The air is not timed."""
    array, band, rng = ULA(64), Band(subcarriers, 120e3), np.random.default_rng(1)
    azimuths, seconds = np.arcsin(spread_sines(4)), []
    tracker = Tracker(array, NOISE_VARIANCE, pilot_budget=128, band=band)
    for _ in range(effort.of(60)):
        paths = array.steering(azimuths) * np.exp(2j * np.pi * rng.random(4)) / 2
        start = perf_counter()
        pilots = (
            tracker.pilots() if tracked else design_pilots(array, azimuths, power=32, band=band)
        )
        designed = perf_counter()
        responses = band.response(_DELAYS_S)[band.pilot_elements(pilots.shape[1]) % subcarriers]
        seen = np.einsum("nt,nl,tl->t", pilots.conj(), paths, responses)
        seen += rng.normal(0, np.sqrt(NOISE_VARIANCE / 2), 2 * len(seen)).view(complex)
        observed = perf_counter()
        if tracked:
            tracker.update(seen)
        else:
            estimate_channel(array, pilots, seen, azimuths, band=band)
        seconds.append(perf_counter() - observed + designed - start)
    return 1e6 * float(np.median(seconds))


def ofdm_rows(effort: Effort) -> Iterator[Row]:
    for name, tracked in (("design + estimate", False), ("tracker step", True)):
        few, many = interleave(effort, *(partial(_cost, effort, k, tracked) for k in (256, 2560)))
        yield Row(f"{name}, 256 subcarriers", median(few), "µs")
        yield compare(f"{name}, 2,560 subcarriers", "µs", many, "256", few, at_most=12)
