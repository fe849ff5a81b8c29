# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed and memory, each beside a baseline that is measured in the same run."""

from collections.abc import Callable, Iterable

from . import algorithms
from .measure import FULL, QUICK, Effort, Row, describe_machine

SECTIONS: dict[str, Callable[[Effort], Iterable[Row]]] = {
    "estimate": algorithms.estimate_rows,
    "tracker": algorithms.tracker_rows,
}

__all__ = ["FULL", "QUICK", "SECTIONS", "Effort", "Row", "describe_machine"]
