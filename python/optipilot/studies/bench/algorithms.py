# SPDX-License-Identifier: GPL-3.0-or-later
"""Design, estimation and tracking as called from Python, beside NumPy."""

from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..._native import ULA, Array, design_pilots, estimate_channel
from ..._trackers import Tracker
from ..._types import ComplexArray, RealArray
from ...files import CANYON_MOTION, load_channels
from .baseline import NumpyLink
from .measure import Effort, Row, compare, interleave

NOISE_VARIANCE = 1e-3
_MICROSECONDS = 1e6
_PILOTS, _AHEAD = 16, 8

# Another tracker, made from the antennas, the pilots of a frame and the noise variance.
Peer = Callable[[int, int, float], Any]


class Case(NamedTuple):
    prior: RealArray
    channel: ComplexArray
    noise: ComplexArray


def _noise(rng: np.random.Generator, count: int) -> ComplexArray:
    return rng.normal(0, np.sqrt(NOISE_VARIANCE / 2), 2 * count).view(complex)


def spread_sines(paths: int) -> RealArray:
    """Evenly over the sector of ±60°."""
    sines: RealArray = np.sin(np.pi / 3) * (2 * np.arange(paths) + 1.0 - paths) / paths
    return sines


def draw_cases(antennas: int, paths: int, count: int) -> list[Case]:
    """Paths of equal power at 30 dB, each known to within a quarter of a beamwidth."""
    rng, array = np.random.default_rng(1), ULA(antennas)
    cases = []
    for _ in range(count):
        sines = spread_sines(paths) + rng.uniform(-0.2, 0.2, paths) / (paths + 1)
        prior = sines + rng.uniform(-0.25, 0.25, paths) * array.beamwidth
        gains = np.exp(2j * np.pi * rng.random(paths)) / np.sqrt(paths)
        channel = array.steering(np.arcsin(sines)) @ gains
        cases.append(Case(np.arcsin(prior), channel, _noise(rng, 2 * paths)))
    return cases


def time_core(cases: list[Case]) -> float:
    """Median µs of a design and an estimate. The air between them is not timed."""
    array, seconds = ULA(len(cases[0].channel)), []
    for prior, channel, noise in cases:
        power = float(len(noise))
        start = perf_counter()
        pilots = design_pilots(array, prior, "robust", power)
        designed = perf_counter()
        observations = channel @ pilots.conj() + noise
        observed = perf_counter()
        estimate_channel(array, pilots, observations, prior)
        seconds.append(perf_counter() - observed + designed - start)
    return _MICROSECONDS * float(np.median(seconds))


def time_numpy(cases: list[Case]) -> float:
    link, seconds = NumpyLink(len(cases[0].channel)), []
    for prior, channel, noise in cases:
        power = float(len(noise))
        start = perf_counter()
        pilots = link.design(prior, power)
        designed = perf_counter()
        observations = channel @ pilots.conj() + noise
        observed = perf_counter()
        link.estimate(pilots, observations, prior)
        seconds.append(perf_counter() - observed + designed - start)
    return _MICROSECONDS * float(np.median(seconds))


def time_tracker(
    channels: ComplexArray, peer: Peer | None = None, array: Array | None = None, **settings: Any
) -> RealArray:
    """µs of each frame's pilots(), update() and predict(), soundings included."""
    rng, antennas = np.random.default_rng(1), channels.shape[1]
    if peer is None:
        tracker = Tracker(array or ULA(antennas), NOISE_VARIANCE, pilot_budget=_PILOTS, **settings)
    else:
        tracker = peer(antennas, _PILOTS, NOISE_VARIANCE)
    seconds = []
    for channel in channels:
        start = perf_counter()
        pilots = tracker.pilots()
        designed = perf_counter()
        observations = np.einsum("n,nt", channel, pilots.conj()) + _noise(rng, pilots.shape[1])
        observations *= np.exp(2j * np.pi * rng.random())
        observed = perf_counter()
        tracker.update(observations)
        tracker.predict(_AHEAD)
        seconds.append(perf_counter() - observed + designed - start)
    return _MICROSECONDS * np.array(seconds)


def estimate_rows(effort: Effort) -> Iterator[Row]:
    cases = draw_cases(64, 4, effort.of(300))
    core, numpy = interleave(effort, lambda: time_core(cases), lambda: time_numpy(cases))
    yield compare("design + estimate", "µs", core, "NumPy", numpy, speedup=True, at_least=15)


def tracker_rows(effort: Effort, peer: Peer | None = None) -> Iterator[Row]:
    motion = load_channels(CANYON_MOTION)
    channels = motion.read(0, effort.of(motion.frames)).astype(complex)
    trackers: list[Peer | None] = [None] if peer is None else [None, peer]
    steps = interleave(effort, *(partial(time_tracker, channels, each) for each in trackers))
    # Every repeat does the same work in a frame, so its median there is free of interruptions.
    frames = np.median(steps[0], axis=0)
    yield Row("tracker step, p50", float(np.median(frames)), "µs")
    if peer is None:
        yield Row("tracker step, mean", float(frames.mean()), "µs")
    else:
        ours, theirs = (np.median(each, axis=0).mean(keepdims=True) for each in steps)
        yield compare(
            "tracker step, mean", "µs", ours, peer.__name__, theirs, speedup=True, at_least=20
        )
    yield Row("tracker step, p99", float(np.percentile(frames, 99)), "µs")
