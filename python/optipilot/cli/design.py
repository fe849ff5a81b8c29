# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot design"""

import math
from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import _native as native
from .._settings import TrackerSettings
from ..files import load_azimuths
from ..files.pilots import check_pilot_file, save_pilots
from ..files.tables.text import python_number
from ..studies.trials import fold, strategy_crb
from . import options
from .flags import array_options
from .flags.azimuth_options import AZIMUTHS, Azimuths
from .flags.settings_options import tracker_options

_COMPLEX = click.types.FuncParamType(lambda word: complex(python_number(word)))


@click.command()
@click.option("--antennas", type=int, help="Of a uniform linear array.  [default: 64]")
@array_options.array
@array_options.polarizations
@options.spacing
@click.option(
    "--azimuths-deg",
    type=AZIMUTHS,
    required=True,
    help="From broadside, as in --azimuths-deg=-20,5,31, or a file of them.",
)
@click.option(
    "--elevations-deg",
    type=options.ListOf(options.Finite(-90, 90)),
    help="From the horizon, one for each azimuth.  [default: all 0]",
)
@options.variable
@options.decimal
@click.option(
    "--gains",
    type=options.ListOf(_COMPLEX),
    help="As in 1,0.5j,-1+1j. For the CRB and for minimal pilots. On two polarisations, all "
    "paths' on one and then on the other.  [default: all 1]",
)
@tracker_options("design")
@click.option(
    "--power", type=options.Finite(1e-30, 1e30), default=1.0, help="Energy of the whole sequence."
)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    multiple=True,
    default=[f"optipilot-pilots.{suffix}" for suffix in ("npy", "mat", "cf32")],
    help="A .npy, .mat or raw .cf32 file to write. May be repeated.",
)
@click.option("--plot", type=options.PATH, default="optipilot-beams.png", help="Picture to write.")
@options.as_json
def design(
    antennas: int | None,
    array: str | None,
    polarizations: int | None,
    spacing: float,
    azimuths_deg: Azimuths,
    elevations_deg: list[float] | None,
    variable: str | None,
    decimal: str | None,
    gains: list[complex] | None,
    tracker: TrackerSettings,
    power: float,
    output: tuple[Path, ...],
    plot: Path,
    as_json: bool,
) -> None:
    """Design pilots for known directions, save them and draw their beams."""
    from ..results.plotting import check_picture, save_figure
    from ..studies.beams import draw_beams

    if isinstance(azimuths_deg, Path):
        inputs = [azimuths_deg]
        given = load_azimuths(azimuths_deg, variable=variable, decimal=decimal)
    elif variable or decimal:
        raise ValueError(
            "--variable and --decimal are for a file; type decimal commas as '20,5; 31'"
        )
    else:
        inputs, given = [], np.radians(azimuths_deg)
    for path in output:
        check_pilot_file(path, inputs)
    check_picture(plot, inputs)
    strategy, shifters = str(tracker.strategy), tracker.shifters
    geometry = array_options.chosen_array(
        array, 64 if antennas is None and not array else antennas, spacing, polarizations
    )
    antennas, azimuths = int(geometry.antennas), given if array else fold(given)
    elevations = np.radians(elevations_deg) if elevations_deg else None
    betas = np.array(gains or [1] * len(azimuths) * geometry.polarizations, dtype=complex)

    def designed(kind: str, **limits: Any) -> tuple[Any, float]:
        found = native.design_pilots(
            geometry, azimuths, kind, power, betas, elevations=elevations, **limits
        )
        return found, power * strategy_crb(geometry, kind, found, azimuths, betas, elevations)

    pilots, bound = designed(strategy, **shifters.keywords())
    optimal = "minimal" if strategy in ("robust", "random") else strategy
    loss_db = 10 * math.log10(bound / designed(optimal)[1]) if shifters else None
    papr_db = 10 * np.log10(np.max(np.abs(pilots) ** 2) / np.mean(np.abs(pilots) ** 2))

    for path in output:
        save_pilots(path, pilots, azimuths, elevations)
    title = f"{strategy} pilots on {antennas} antennas" + f", through {shifters}" * bool(shifters)
    rises = 0 * azimuths if elevations is None else elevations
    save_figure(draw_beams(geometry, pilots, azimuths, rises, title), plot)
    written = [str(path) for path in (*output, plot)]
    shown = np.degrees(azimuths).round(9).tolist()
    if as_json:
        options.print_json(
            {"length": pilots.shape[1], "crb": bound / power, "papr_db": papr_db, "files": written}
            | {"azimuths_deg": shown, "elevations_deg": elevations_deg, "loss_db": loss_db}
        )
        return
    crb = f"{bound:.4f} σ²/P" if np.isfinite(bound) else "infinite: the paths cannot be told apart"
    risen = (
        f"elevations       {', '.join(f'{each:g}°' for each in elevations_deg)}\n"
        if elevations_deg
        else ""
    )
    lost = f"loss             {loss_db:.2f} dB against the paper's optimum\n" if shifters else ""
    click.echo(
        f"{title}\n"
        f"azimuths         {', '.join(f'{each:g}°' for each in shown)}\n"
        f"{risen}length           {pilots.shape[1]} symbols\n"
        f"CRB              {crb} (least squares: {antennas**2} σ²/P)\n"
        f"{lost}peak to average  {papr_db:.1f} dB\n"
        f"wrote            {', '.join(written)}"
    )
    if strategy == "minimal" and gains is None and len(azimuths) > 1:
        click.echo("This CRB holds for gains of equal phase only; see --gains.", err=True)
