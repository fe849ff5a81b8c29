# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the drops that are not done yet, first those that choose each method's variant."""

import hashlib
import re
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ... import _own
from .. import workers
from ..running import progress_bar
from .drop import Job, Run, run_job
from .plan import TUNING_DROPS, Outcome, Point, Scenario
from .stations import variants_of
from .summary import summarise
from .tables import DropKey, Tables, drop_key

_MOST_NEIGHBOURS = 1000


def _source_of(choice: Any) -> str | None:
    """What tells one version of a user's method from another. None if nothing does."""
    if not isinstance(choice, str):
        return None
    digest = hashlib.sha256()
    files = [Path(each).expanduser() for each in re.findall(r"(?:^|\+\s*)([^+]+\.py):\w+", choice)]
    for file in files:
        for each in sorted(file.parent.glob("*.py"))[:_MOST_NEIGHBOURS]:
            digest.update(each.read_bytes() if each.is_file() else b"")
    return digest.hexdigest()[:12] if _own.is_own(choice) else ""


class Runner:
    def __init__(self, scenario: Scenario, choices: Sequence[Any], tables: Tables | None) -> None:
        self._scenario, self._tables = scenario, tables
        self._choices: dict[str, Any] = {}
        for choice in choices:
            name = _own.entry(choice, either=True).name
            if self._choices.setdefault(name, choice) != choice:
                raise ValueError(f"two of the methods are named {name}; rename one")
        self._variants = {name: variants_of(each) for name, each in self._choices.items()}
        self._sources = {name: _source_of(each) for name, each in self._choices.items()}
        self._done = tables.read_drops(scenario.fingerprint) if tables else {}

    def run(
        self,
        points: Sequence[Point],
        drops: int,
        export: Path | None,
        processes: int,
        scheduler: str | None,
    ) -> list[dict[str, Any]]:
        """The figures of each point and method. Differences are against the first method."""
        if None in self._sources.values() and not scheduler:  # no other process could import it
            processes = 1
        candidates = [
            Run(name, self._choices[name], variant)
            for name, variants in self._variants.items()
            for variant in range(len(variants) if len(variants) > 1 else 0)
        ]
        self._work(dict.fromkeys(points, candidates), TUNING_DROPS, None, processes, scheduler)
        chosen = {point: [self._best(name, point) for name in self._choices] for point in points}
        self._work(chosen, range(drops), export, processes, scheduler)
        figures = []
        for point, runs in chosen.items():
            outcomes = [self._outcomes(run, point, range(drops)) for run in runs]
            for run, own in zip(runs, outcomes, strict=True):
                variant = self._variants[run.name][run.variant]
                about = {
                    "drops": drops,
                    "variant": " ".join(f"{k}={v}" for k, v in variant.items()),
                }
                about |= {"reference": runs[0].name}
                figures.append(
                    self._settings(run.name, point) | about | summarise(own, outcomes[0])
                )
        if self._tables:
            self._tables.add_points(figures)
        return figures

    def _settings(self, name: str, point: Point) -> dict[str, Any]:
        scenario = self._scenario
        return {
            "method": name,
            **point._asdict(),
            "channel": scenario.channel,
            "antennas": scenario.array.antennas,
            "subcarriers": scenario.band.subcarriers if scenario.band else 1,
            "frames": scenario.frames,
            "frame_length": scenario.frame_length,
            "seed": scenario.seed,
            "scenario": scenario.fingerprint,
        }

    def _key(self, run: Run, point: Point, drop: int) -> DropKey:
        source = self._sources[run.name]
        return drop_key(self._scenario.fingerprint, run.name, source, run.variant, *point, drop)

    def _outcomes(self, run: Run, point: Point, drops: range) -> list[Outcome]:
        return [self._done[self._key(run, point, drop)] for drop in drops]

    def _best(self, name: str, point: Point) -> Run:
        runs = [Run(name, self._choices[name], k) for k in range(len(self._variants[name]))]

        def efficiency(run: Run) -> float:
            outcomes = self._outcomes(run, point, TUNING_DROPS)
            return float(np.mean([each.spectral_efficiency for each in outcomes]))

        return max(runs, key=efficiency) if len(runs) > 1 else runs[0]

    def _can_resume(self, run: Run, point: Point) -> bool:
        """A user's method may read other files, so only an unfinished study keeps its drops."""
        source = self._sources[run.name]
        is_finished = self._tables and self._tables.has_point(self._settings(run.name, point))
        return source == "" or (source is not None and not is_finished)

    def _work(
        self,
        runs: dict[Point, list[Run]],
        drops: range,
        export: Path | None,
        processes: int,
        scheduler: str | None,
    ) -> None:
        jobs = []
        for point, wanted in runs.items():
            kept = [not export and self._can_resume(run, point) for run in wanted]
            for drop in drops:
                waiting = tuple(
                    run
                    for run, keeps in zip(wanted, kept, strict=True)
                    if not (keeps and self._key(run, point, drop) in self._done)
                )
                jobs += [Job(self._scenario, point, drop, waiting, export)] if waiting else []
        results = workers.on_any(run_job, jobs, processes, scheduler)
        label = "choosing variants" if drops == TUNING_DROPS else "study"
        with closing(results), progress_bar(len(jobs), label, "drop") as bar:
            for job, outcomes in results:
                keys = (self._key(run, job.point, job.drop) for run in job.runs)
                self._done |= (finished := dict(zip(keys, outcomes, strict=True)))
                if self._tables:
                    self._tables.add_drops(finished)
                bar.update()
