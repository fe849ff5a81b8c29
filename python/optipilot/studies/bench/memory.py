# SPDX-License-Identifier: GPL-3.0-or-later
"""Resident memory of both stations, free-running over a million frames, from Linux's /proc."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from ..running import run_to_end
from .graphs import Loop
from .measure import Effort, Row

_STATUS = Path("/proc/self/status")


def _megabytes(field: str) -> float:
    status = _STATUS.read_text()
    return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6


def _watch(name: str, frames: int, frame_length: int) -> list[Row]:
    link = Loop(frames, 8, frame_length=frame_length)
    seen, resident = [0], [_megabytes("VmRSS")]

    def sample() -> int:
        seen.append(link.station.inserter.counters()["frames"])
        resident.append(_megabytes("VmRSS"))
        return seen[-1]

    run_to_end(link.graph, sample, frames, name)
    sample()
    growth = resident[-1] - float(np.interp(frames / 5, seen, resident))
    return [
        Row(f"{name}, peak", _megabytes("VmHWM"), "MB", at_most=200),
        Row(f"{name}, growth after 1/5", growth, "MB", at_most=2),
        Row(f"{name}, reports used", link.used_percent(), "%"),
    ]


def memory_rows(effort: Effort) -> Iterator[Row]:
    if not _STATUS.exists():
        yield Row("not measured without Linux's /proc", float("nan"), "MB")
        return
    # Frames of 128 come several times faster than the tracker can follow.
    for length in (1024, 128):
        # In a new process, whose peak owes nothing to the other sections.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield from pool.submit(_watch, f"frames of {length}", effort.of(10**6), length).result()
