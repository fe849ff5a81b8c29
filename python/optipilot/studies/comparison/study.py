# SPDX-License-Identifier: GPL-3.0-or-later
"""The study as a function."""

import itertools
import math
import os
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ... import _checks, _own
from ..._native import (
    DELAY_LIMIT,
    FIRST_IN_USE_FRAME,
    ULA,
    USER_LIMIT,
    Array,
    Band,
    quantized,
    usual_budget,
)
from ...channels.drawing import FRAME_S, NAMES, SPEED_MPS
from ...files import Channels
from ...files.channels import array_of
from ..notebook import Users, stored
from ..stored_link import band_of
from .plan import Point, Scenario, first_counted
from .runner import Runner
from .tables import Tables

METHODS = ("robust", "random", *_own.BASELINES, *_own.ORACLES)
SNRS_DB = (0.0, 5.0, 10.0)
FRAMES, DROPS, FRAME_LENGTH, FEEDBACK_DELAY = 250, 50, 200, 8

_BAND_BUDGET, _SLOT_SYMBOLS = 48, 14
_MOST_DROPS = 10**6  # of all points together


def _axis(name: str, given: ArrayLike, least: float, most: float) -> list[Any]:
    """Its distinct values, rising. They are whole numbers if `least` is."""
    values = sorted(set(_checks.reals(name, given).ravel().tolist()))
    is_whole = isinstance(least, int)
    for value in values or [math.nan]:
        if not least <= value <= most or (is_whole and value % 1):
            kind = "whole numbers" if is_whole else "numbers"
            raise ValueError(f"{name} has {value:g}; expected {kind} from {least:g} to {most:g}")
    return [int(value) for value in values] if is_whole else values


def study(
    channels: str | Users = "street",
    methods: _own.Choices = METHODS,
    *,
    snr_db: ArrayLike = SNRS_DB,
    pilot_budget: ArrayLike | None = None,
    feedback_bits: ArrayLike = 32,
    feedback_delay: ArrayLike = FEEDBACK_DELAY,
    speed_mps: ArrayLike | None = None,
    users: ArrayLike = 1,
    array: Array | None = None,
    band: Band | None = None,
    frames: int | None = None,
    frame_length: int | None = None,
    frame_s: float = FRAME_S,
    drops: int = DROPS,
    seed: int = 1,
    random_phase: bool = False,
    output: str | os.PathLike[str] | None = None,
    export: str | os.PathLike[str] | None = None,
    processes: int = 1,
    scheduler: str | None = None,
    label: str | None = None,
    **model: Any,
) -> list[dict[str, Any]]:
    """Compares methods as `optipilot study` does, and returns a dictionary for each of its points.

    `channels` is the name of a model, or stored channels as for `track`, of which each drop takes
    the next. `model` holds further arguments of `channels.draw`, such as `carrier_hz`. The six
    settings from `snr_db` on take lists, and every combination is run. Differences are against the
    first of the `methods`.

    With an `output`, the study saves its tables and plots there, and resumes from them. `label`
    names stored channels in those. `export` is a folder for each drop's data. A class or a function
    that is handed over itself runs in this process.
    """
    is_drawn = isinstance(channels, str) and channels in NAMES
    if is_drawn:
        name, files, array = str(channels), [], array or ULA(64)
        frames = FRAMES if frames is None else frames
    else:
        if isinstance(channels, str) and not (Path(channels).suffix or Path(channels).exists()):
            raise ValueError(f"channels is {channels!r}; expected a file, or {', '.join(NAMES)}")
        for each in (*model, *["speed_mps"] * (speed_mps is not None)):
            raise ValueError(f"{each} is for a channel model; stored channels have their own")
        files = stored(channels, array, band, math.inf)
        name, array, band = label or "stored", array_of(files[0]), band_of(files[0])
        shortest = min(each.frames for each in files)
        if (frames := shortest if frames is None else frames) > shortest:
            raise ValueError(f"frames is {frames}, and the shortest file has {shortest}")
    if _checks.count("frames", frames) <= FIRST_IN_USE_FRAME:
        raise ValueError(f"a drop has {frames} frames; figures count from {FIRST_IN_USE_FRAME}")
    length = frame_length or (_SLOT_SYMBOLS * band.occupied if band else FRAME_LENGTH)
    scenario = Scenario(
        name,
        array,
        band,
        frames,
        _checks.count("frame_length", length),
        _checks.positive("frame_s", frame_s),
        _checks.whole_number("seed", seed, 0, 2**63 - 1),
        bool(random_phase),
        model,
        tuple(each.read(0, frames) if isinstance(each, Channels) else each for each in files),
    )
    usual = _BAND_BUDGET if band else usual_budget(array.antennas)
    axes = [
        _axis("snr_db", snr_db, -100.0, 200.0),
        _axis("pilot_budget", usual if pilot_budget is None else pilot_budget, 2, length - 1),
        _axis("feedback_bits", feedback_bits, 2, 32),
        _axis("feedback_delay", feedback_delay, 1, DELAY_LIMIT),
        _axis("speed_mps", SPEED_MPS if speed_mps is None else speed_mps, 0.0, 1e3)
        if is_drawn
        else [None],
        _axis("users", users, 1, USER_LIMIT),
    ]
    if (first := first_counted(max(axes[3]))) >= frames:
        raise ValueError(
            f"feedback_delay has {max(axes[3])}, and a drop only {frames} frames; figures count "
            f"from {first}"
        )
    for bits in axes[2]:
        quantized([1], bits)  # refuses a bad number
    if files and axes[-1][-1] > len(files):
        raise ValueError(
            f"users has {axes[-1][-1]}; expected a file for each, and there are {len(files)}"
        )
    if math.prod(map(len, axes)) * _checks.count("drops", drops) > _MOST_DROPS:
        raise ValueError(f"the study has over {_MOST_DROPS:,} drops in all; sweep fewer settings")
    if not (choices := _own.listed("methods", [methods] if callable(methods) else methods)):
        raise ValueError(f"methods is empty; expected some of {', '.join(METHODS)}")

    table = Path(output) if output else None
    runner = Runner(scenario, choices, Tables(table) if table else None)
    if export:
        if Path(export).is_file():
            raise ValueError(f"export is the file {export}; expected a folder")
        Path(export).mkdir(parents=True, exist_ok=True)
    points = [Point(*values) for values in itertools.product(*axes)]
    figures = runner.run(points, drops, Path(export) if export else None, processes, scheduler)
    if table:
        from .plot import save_plots

        save_plots(figures, table, frame_s)
    return figures
