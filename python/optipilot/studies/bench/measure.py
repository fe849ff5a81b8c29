# SPDX-License-Identifier: GPL-3.0-or-later
"""What a benchmark reports, and how it measures on a machine that has other work."""

import os
import platform
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from ..._types import RealArray


@dataclass(frozen=True)
class Effort:
    repeats: int
    share: float  # of each measurement's full size

    def of(self, size: int) -> int:
        return max(1, round(size * self.share))


FULL = Effort(repeats=5, share=1.0)
QUICK = Effort(repeats=1, share=0.01)


@dataclass(frozen=True)
class Row:
    """A figure. Its limits apply to `ratio` if it has a baseline, and otherwise to `value`."""

    name: str
    value: float
    unit: str
    against: str | None = None
    baseline: float | None = None
    ratio: float | None = None
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        judged = self.value if self.ratio is None else self.ratio
        if self.at_least is not None:
            return judged >= self.at_least
        return None if self.at_most is None else judged <= self.at_most


def interleave(effort: Effort, *measurements: Callable[[], Any]) -> list[RealArray]:
    """Each measurement's repeats. They take turns, so that a busy spell slows them all."""
    rounds = [[measure() for measure in measurements] for _ in range(effort.repeats)]
    return [np.array(repeats, dtype=float) for repeats in zip(*rounds, strict=True)]


def median(values: RealArray) -> float:
    return float(np.median(values))


def compare(
    name: str,
    unit: str,
    values: RealArray,
    against: str,
    baselines: RealArray,
    *,
    speedup: bool = False,
    at_least: float | None = None,
    at_most: float | None = None,
) -> Row:
    """Medians over the repeats. The ratio is value/baseline, or its inverse for a `speedup`."""
    value, baseline = median(values), median(baselines)
    ratio = baseline / value if speedup else value / baseline
    return Row(name, value, unit, against, baseline, ratio, at_least, at_most)


def describe_machine() -> dict[str, Any]:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    return {
        "processor": model[1] if model else platform.machine(),
        "cores": os.cpu_count(),
        "gnuradio": gr.version(),
        "numpy": np.__version__,
    }
