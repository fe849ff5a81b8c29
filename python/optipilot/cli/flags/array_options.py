# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that say what the antennas are."""

from pathlib import Path

import click

from ..._native import Array
from ...files import Channels
from ...files.arrays import NamedArray, doubts_about, line_of, named_array
from ...studies.plane_waves import has_mixed_polarizations, likelier_array

array = click.option(
    "--array",
    metavar="ROWSxCOLUMNS|FILE",
    help="A planar array, such as 4x16, or a file of x, y and z in wavelengths.  [default: a ULA]",
)
polarizations = click.option(
    "--polarizations",
    type=click.IntRange(1, 2),
    help="2 for a cross-polarised panel, with two antennas at each position. --antennas counts "
    "both.  [default: 1]",
)


def described_array(
    name: str, antennas: int | None, spacing: float, polarizations: int | None, quiet: bool = False
) -> NamedArray:
    """From --array. It says what that array cannot tell apart."""
    found = named_array(name, spacing, polarizations)
    if antennas not in (None, found.array.antennas):
        raise ValueError(f"--antennas is {antennas}, and --array has {found.array.antennas}")
    for doubt in () if quiet else (*found.notes, *doubts_about(found.array)):
        click.echo(f"note: {doubt}", err=True)
    return found


def chosen_array(
    name: str | None,
    antennas: int | None,
    spacing: float,
    polarizations: int | None = None,
    quiet: bool = False,
) -> Array:
    """From --array, or else the ULA of --antennas."""
    if name is not None:
        return described_array(name, antennas, spacing, polarizations, quiet).array
    if antennas is None:
        raise ValueError("give --antennas for a ULA, or --array")
    return line_of(antennas, spacing, polarizations or 1)


def order_doubts(file: Path, channels: Channels) -> list[str]:
    if has_mixed_polarizations(channels):
        return [
            f"the polarisations in {file} seem to be mixed up; give --interleaved if the two of "
            "each position stand together, as QuaDRiGa saves them, and otherwise --no-interleaved"
        ]
    if (other := likelier_array(channels)) is None:
        return []
    return [
        f"the antennas in {file} seem to be numbered down each column, which is MATLAB's order; "
        f"--array {other.rows}x{other.columns} reads them so, with horizontal and vertical "
        "exchanged, and a file of positions keeps the true angles"
    ]
