# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that say what the antennas are, and what lies before them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..._native import ULA, Array
from ..._settings import Shifters
from ...files import Channels
from ...files.arrays import doubts_about, named_array
from ...studies.plane_waves import likelier_array

Command = Callable[..., Any]

array = click.option(
    "--array",
    metavar="ROWSxCOLUMNS|FILE",
    help="A planar array, such as 4x16, or a file of x, y and z in wavelengths.  [default: a ULA]",
)
self_calibration = click.option(
    "--self-calibration/--no-self-calibration",
    default=True,
    help="Learn the antennas' gains while tracking, if they differ.",
)


def shifters(command: Command) -> Command:
    """Add the options that `shifters_in` reads."""
    click.option("--subarrays", is_flag=True, help="Each chain reaches only its own antennas.")(
        command
    )
    click.option(
        "--chains", type=click.IntRange(1, 64), help="Radio chains before those.  [default: 1]"
    )(command)
    return click.option(
        "--phase-bits", type=click.IntRange(1, 8), help="Steer with phase shifters of so many bits."
    )(command)


def shifters_in(chosen: dict[str, Any]) -> Shifters:
    found = Shifters(chosen["phase_bits"], chosen["chains"], chosen["subarrays"])
    if not found and (found.chains or found.subarrays):
        raise ValueError("--chains and --subarrays need --phase-bits")
    return found


def chosen_array(
    name: str | None, antennas: int | None, spacing: float, quiet: bool = False
) -> Array:
    """From --array, or else the ULA of --antennas. It says what a named one cannot tell apart."""
    if name is None:
        if antennas is None:
            raise ValueError("give --antennas for a ULA, or --array")
        return ULA(antennas, spacing)
    found, notes = named_array(name, spacing)
    if antennas not in (None, found.antennas):
        raise ValueError(f"--antennas is {antennas}, and --array has {found.antennas}")
    for doubt in () if quiet else (*notes, *doubts_about(found)):
        click.echo(f"note: {doubt}", err=True)
    return found


def order_doubts(file: Path, channels: Channels) -> list[str]:
    if (other := likelier_array(channels)) is None:
        return []
    return [
        f"the antennas in {file} seem to be numbered down each column, which is MATLAB's order; "
        f"--array {other.rows}x{other.columns} reads them so, with horizontal and vertical "
        "exchanged, and a file of positions keeps the true angles"
    ]
