# SPDX-License-Identifier: GPL-3.0-or-later
"""Azimuths on the command line: a typed list or a file."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..._native import PATH_LIMIT
from ...files import load_azimuths
from .. import options

Azimuths = list[float] | Path


class _AzimuthsOrFile(options.ListOf):
    """What reads as a list is one, even if a file has that name."""

    name = "list|file"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return super().convert(value, param, ctx)
        except (click.BadParameter, ValueError):
            if os.path.lexists(value) or re.search(r"/|\.[A-Za-z]{2}", value):
                return Path(value)
            raise


AZIMUTHS = _AzimuthsOrFile(options.Finite(-360, 360))

hints = click.option(
    "--azimuths-deg",
    type=AZIMUTHS,
    multiple=True,
    help="Where to look for the user first, as in --azimuths-deg=-20,5,31, or a file of them. "
    "Repeat it for further users, in their order.",
)


def hint_files(given: Sequence[Azimuths]) -> list[Path]:
    """The inputs among them, which no output may replace."""
    return [each for each in given if isinstance(each, Path)]


def hints_deg(given: Sequence[Azimuths], users: int) -> tuple[tuple[float, ...], ...]:
    """The azimuths of user 0, user 1 and so on, for as many users as have any."""
    if len(given) > users:
        raise ValueError(
            f"--azimuths-deg is given {len(given)} times for {users} user{'s' * (users > 1)}; "
            "give it once for each, with commas between one user's azimuths"
        )
    lists = [
        np.degrees(load_azimuths(each)).round(9).tolist() if isinstance(each, Path) else each
        for each in given
    ]
    if (longest := max(map(len, lists), default=0)) > PATH_LIMIT:
        raise ValueError(f"--azimuths-deg has {longest:,} azimuths; the limit is {PATH_LIMIT}")
    return tuple(map(tuple, lists))
