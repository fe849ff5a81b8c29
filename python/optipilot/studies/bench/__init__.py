# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed and memory, each beside a baseline that is measured in the same run."""

from collections.abc import Callable, Iterable

from . import algorithms, arrays, experiment, memory, ofdm, scaling, streams, users
from .measure import FULL, QUICK, Effort, Row, describe_machine

SECTIONS: dict[str, Callable[[Effort], Iterable[Row]]] = {
    "estimate": algorithms.estimate_rows,
    "tracker": algorithms.tracker_rows,
    "stream": streams.station_rows,
    "terminal": streams.terminal_rows,
    "loop": streams.loop_rows,
    "scaling": scaling.scaling_rows,
    "arrays": arrays.array_rows,
    "ofdm": ofdm.ofdm_rows,
    "users": users.users_rows,
    "experiment": experiment.experiment_rows,
    "memory": memory.memory_rows,
}

__all__ = ["FULL", "QUICK", "SECTIONS", "Effort", "Row", "describe_machine"]
