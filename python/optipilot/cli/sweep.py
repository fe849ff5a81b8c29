# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot sweep"""

import itertools
import math
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from .. import STRATEGIES, _own
from .._native import ANTENNA_LIMIT, PATH_LIMIT
from .._settings import TrackerSettings
from ..files.output import check_output
from ..studies import workers
from ..studies.running import progress_bar
from ..studies.sweep import Point, simulate
from ..studies.sweep_table import add_row, read_table
from . import options
from .flags.settings_options import tracker_options

_MOST_POINTS = 100_000


def _axis(flag: str, item: click.ParamType, default: str, text: str) -> Callable[[Any], Any]:
    return click.option(flag, type=options.ListOf(item), default=default, help=text)


@click.command()
@_axis("--snr-db", options.Finite(-100, 200), "0:40:10", "Of one pilot symbol.")
@_axis("--angle-error-deg", options.Finite(0, 90), "0,1", "The prior is uniform within ± this.")
@_axis("--paths", click.IntRange(1, PATH_LIMIT), "3", "Of equal power, within ±60°.")
@_axis("--antennas", click.IntRange(1, ANTENNA_LIMIT), "64", "Half a wavelength apart.")
@click.option(
    "--strategy",
    type=options.Strategies(),
    default=",".join(STRATEGIES),
    help="Pilots to compare. An entry may be FILE.py:NAME, or STRATEGY+ESTIMATOR.",
)
@tracker_options("sweep")
@click.option("--trials", type=click.IntRange(2, 10**7), default=500, help="For each point.")
@options.seed
@click.option(
    "-o", "--output", type=options.PATH, default="optipilot-sweep.csv", help="Table to write."
)
@click.option("--plot", type=options.PATH, help="Picture to write.  [default: beside the table]")
@options.processes
@options.scheduler
def sweep(
    trials: int,
    seed: int,
    output: Path,
    plot: Path | None,
    processes: int | None,
    scheduler: str | None,
    tracker: TrackerSettings,
    **axes: list[Any],
) -> None:
    """Simulate every combination of the listed settings.

    A list is written 1,2,4 or START:STOP:STEP. Each point is saved as it finishes. Points that the
    table already has are not run again, unless they use a function of yours.
    """
    from ..results.plotting import check_picture, save_figure
    from ..studies.sweep_plot import draw_sweep

    plot = plot or output.with_suffix(".png")
    check_output(output)
    check_picture(plot)
    if plot.resolve() == output.resolve():
        raise ValueError(f"the table and the picture are both {output}; name the table .csv")
    if tracker.estimator:
        axes["strategy"] = [f"{each}+{tracker.estimator}" for each in axes["strategy"]]
    _own.entries(None, None, axes["strategy"])  # refuses a bad one before any work
    lists = [sorted(set(axes[name])) for name in Point._fields if name in axes]
    if (size := math.prod(map(len, lists))) > _MOST_POINTS:
        raise ValueError(f"the sweep has {size:,} points; the limit is {_MOST_POINTS:,}")
    points = [Point._make([*values, trials, seed]) for values in itertools.product(*lists)]

    table = read_table(output)
    waiting = [
        point for point in points if point not in table or point.strategy not in _own.BUILT_IN
    ]
    results = workers.on_any(simulate, waiting, processes, scheduler)
    with closing(results), progress_bar(len(waiting), "sweep", "point") as bar:
        for point, outcome in results:
            table[point] = outcome
            add_row(output, point, outcome)
            bar.update()
    save_figure(draw_sweep({point: table[point] for point in points}), plot)
    click.echo(f"{size} points, {size - len(waiting)} of them already done: {output}, {plot}")
