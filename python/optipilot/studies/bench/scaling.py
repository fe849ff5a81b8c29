# SPDX-License-Identifier: GPL-3.0-or-later
"""How the costs grow with the antennas and the paths."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..._native import ULA
from .algorithms import draw_cases, spread_sines, time_core, time_tracker
from .graphs import station_rate
from .measure import Effort, Row, compare, interleave, median

_ANTENNAS = (16, 64, 256, 640, 1024)
_PATHS = (1, 2, 4, 8, 16)


def _estimate_cost(effort: Effort, antennas: int, paths: int) -> float:
    return time_core(draw_cases(antennas, paths, effort.of(100)))


def _tracker_cost(effort: Effort, antennas: int, paths: int) -> float:
    """On paths that turn by up to 0.02 rad a frame, and drift by 1/1,000 of a beamwidth."""
    array, paces = ULA(antennas), np.cos(1.0 + np.arange(paths))
    channels = [
        array.steering(np.arcsin(spread_sines(paths) + 1e-3 * array.beamwidth * frame * paces))
        @ np.exp(0.02j * frame * paces)
        for frame in range(effort.of(200))
    ]
    return median(time_tracker(np.array(channels) / np.sqrt(paths)))


def _sample_cost(effort: Effort, antennas: int) -> float:
    """Of a Base Station, on frames that are long enough to sound the largest array."""
    frames = effort.of(100_000 // max(antennas, 64))
    return 1e3 / station_rate(frames, antennas, 1, frame_length=2048)


def _over_antennas(
    effort: Effort, name: str, unit: str, cost: Callable[[int], float]
) -> Iterator[Row]:
    repeats = interleave(effort, *(partial(cost, antennas) for antennas in _ANTENNAS))
    costs = dict(zip(_ANTENNAS, repeats, strict=True))
    for antennas, values in costs.items():
        label = f"{name}, {antennas} antennas"
        if antennas == 640:
            yield compare(label, unit, values, "64 antennas", costs[64], at_most=12)
        else:
            yield Row(label, median(values), unit)


def scaling_rows(effort: Effort) -> Iterator[Row]:
    for name, cost in (("design + estimate", _estimate_cost), ("tracker step", _tracker_cost)):
        yield from _over_antennas(effort, name, "µs", partial(cost, effort, paths=4))
        repeats = interleave(effort, *(partial(cost, effort, 64, paths) for paths in _PATHS))
        for paths, values in zip(_PATHS, repeats, strict=True):
            yield Row(f"{name}, paths: {paths}", median(values), "µs")
    yield from _over_antennas(effort, "Base Station sample", "ns", partial(_sample_cost, effort))
