# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop on one drop: pilots, noise, late feedback and prediction."""

import random
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._types import ComplexArray, Samples
from ...results.scores import Scorer, energies
from .export import Trace
from .plan import Outcome, Point, Scenario, first_counted
from .stations import Station, fed_back, station_for


class Run(NamedTuple):
    name: str
    choice: Any  # a name, a class, a function or a pair
    variant: int = 0


@dataclass(frozen=True, eq=False)
class Job:
    scenario: Scenario
    point: Point
    drop: int
    runs: tuple[Run, ...]
    export: Path | None = None


def run_job(job: Job) -> list[Outcome]:
    """Every method sees the same channels."""
    scenario, point = job.scenario, job.point
    truths = [scenario.truth(point, job.drop, user) for user in range(point.users)]
    for each in truths:
        each.flags.writeable = False
    seed, outcomes = scenario.seeds(job.drop, 0)[2], []
    for run in job.runs:
        trace = Trace(truths, point) if job.export else None
        with _seeded(seed):
            station = station_for(run.choice, run.variant, scenario, point, truths, seed)
            outcomes.append(_closed_loop(station, truths, job, trace))
        if trace and job.export:
            trace.save(job.export, run.name, job.drop, scenario)
    return outcomes


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """A method that draws from the global generators still gives the same on any worker."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002


def _closed_loop(
    station: Station, truths: Sequence[Samples], job: Job, trace: Trace | None
) -> Outcome:
    scenario, point, band = job.scenario, job.point, job.scenario.band
    users, frames, noise = range(point.users), scenario.frames, 10 ** (-point.snr_db / 10)
    draws = [np.random.default_rng(scenario.seeds(job.drop, user)[1]) for user in users]
    turns = [
        each.random(frames) * (scenario.random_phase and not station.is_oracle) for each in draws
    ]
    scored = band.probes if band else [0]

    @cache
    def subcarriers(count: int) -> Any:
        return band.pilot_elements(count) % band.subcarriers if band else [0]

    def hear(user: int, frame: int, pilots: ComplexArray) -> ComplexArray:
        count = pilots.shape[1]
        clean = np.sum(pilots.conj() * truths[user][frame][:, subcarriers(count)], axis=0)
        added = np.sqrt(noise / 2) * draws[user].standard_normal(2 * count).view(complex)
        return np.asarray(np.exp(2j * np.pi * turns[user][frame]) * clean + added)

    in_use = np.zeros((frames, point.users, len(scored), scenario.array.antennas), complex)
    lengths, bits, failed = np.zeros(frames), np.zeros(frames), np.zeros(frames, bool)
    refused: list[bool] = []  # for each report, as a method may sound only now and then
    on_the_way: deque[tuple[int, ComplexArray, list[ComplexArray]]] = deque()
    for frame in range(frames):
        failures = len(station.failures)
        if on_the_way and on_the_way[0][0] == frame - point.feedback_delay:
            sent, pilots, heard = on_the_way.popleft()
            bits[frame] = sum(station.update(user, sent, pilots, heard[user]) for user in users)
            refused.append(len(station.failures) > failures)
        pilots = station.pilots(frame)
        for user in users:
            known = station.predict(user, frame)
            in_use[frame, user] = (known[:, scored] if known.shape[1] > 1 else known).T
        lengths[frame], failed[frame] = pilots.shape[1], len(station.failures) > failures
        if pilots.size:
            on_the_way.append(
                (frame, pilots, heard := [hear(user, frame, pilots) for user in users])
            )
            if trace:
                reports = [fed_back(each, point.feedback_bits)[0] for each in heard]
                trace.add(frame, pilots, reports, subcarriers(pilots.shape[1]))

    counted, scorer = slice(first_counted(point.feedback_delay), None), Scorer(point.users)
    true = np.stack([each[counted][:, :, scored].swapaxes(1, 2) for each in truths], axis=1)
    scorer.add_served(true, in_use[counted], lengths[counted], noise, scenario.frame_length)
    scores, energy = scorer.scores(frames), float(energies(true).mean())
    return Outcome(
        scores.spectral_efficiency,
        energy * 10 ** (scores.in_use_nmse_db / 10) if energy else 0.0,
        energy,
        scores.mean_pilots,
        float(bits[counted].mean()) / point.users,
        max(float(failed.mean()), float(np.mean(refused or [False]))),
        station.failures[0] if station.failures else "",
    )
