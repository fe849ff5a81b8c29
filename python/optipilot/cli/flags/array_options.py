# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that say what the antennas are."""

from pathlib import Path

import click

from ..._native import ULA, Array
from ...files import Channels
from ...files.arrays import doubts_about, named_array
from ...studies.plane_waves import likelier_array

array = click.option(
    "--array",
    metavar="ROWSxCOLUMNS|FILE",
    help="A planar array, such as 4x16, or a file of x, y and z in wavelengths.  [default: a ULA]",
)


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
