# SPDX-License-Identifier: GPL-3.0-or-later
"""Options and output that several commands share."""

import json
import math
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from .. import STRATEGIES


class Finite(click.FloatRange):
    """A range that NaN cannot slip through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value} is not a number.", param, ctx)
        return number


class ListOf(click.ParamType):
    """Values with commas between. For numbers, START:STOP:STEP counts up to and including STOP."""

    name = "list"

    def __init__(self, item: click.ParamType) -> None:
        self._item = item

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        words = [word for part in split_list(value) for word in self._expand(part, param, ctx)]
        if not words:
            self.fail("the list is empty.", param, ctx)
        return [self._item.convert(word, param, ctx) for word in words]

    def _expand(
        self, part: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> list[str]:
        if ":" not in part:
            return [part]
        try:
            start, stop, step = map(Decimal, part.split(":"))
            count = int((stop - start) // step) + 1
        except (ValueError, ArithmeticError):
            count = 0
        if not 0 < count <= 10_000:
            self.fail(f"{part} is not START:STOP:STEP with 1 to 10,000 values.", param, ctx)
        return [str(start + k * step) for k in range(count)]


def split_list(text: str) -> list[str]:
    plain = text.replace("−", "-").replace("°", "").strip("[] ")
    return plain.replace(",", " ").split()


PATH = click.Path(path_type=Path)

snr_db = click.option(
    "--snr-db", type=Finite(-100, 200), default=30.0, help="Of one pilot symbol, at the mean ‖h‖²."
)
strategy = click.option(
    "--strategy", type=click.Choice(STRATEGIES), default="robust", help="How pilots are designed."
)
reacquire_every = click.option(
    "--reacquire-every",
    type=click.IntRange(1),
    help="Frames from one full sounding to the next.  [default: the tracker decides]",
)
pilot_budget = click.option(
    "--pilot-budget", type=click.IntRange(2), default=16, help="Mean pilot symbols a frame."
)
seed = click.option("--seed", type=click.IntRange(0), default=1, help="Of all that is random.")
spacing = click.option(
    "--spacing", type=Finite(1e-3, 1e3), default=0.5, help="Between antennas, in wavelengths."
)
feedback_bits = click.option(
    "--feedback-bits", type=int, default=32, help="For each real part: 2 to 16, or 32 for floats."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def print_json(values: Mapping[str, Any]) -> None:
    """JSON has no NaN or infinity: they become null."""
    strict = json.loads(json.dumps(values), parse_constant=lambda _: None)
    click.echo(json.dumps(strict))
