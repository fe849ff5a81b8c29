# SPDX-License-Identifier: GPL-3.0-or-later
"""Options and output that several commands share."""

import functools
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from .. import _own
from .._native import ANTENNA_LIMIT, DELAY_LIMIT
from ..files import Channels, CrossPolarization, load_channels
from ..files.channels import array_of
from ..files.shipped import shipped_file
from ..files.tables.axes import names_polarization
from ..files.tables.shape import COLUMNS
from ..files.tables.table import FRAME_LIMIT
from ..files.tables.text import DECIMALS, plain, python_number, split_typed
from ..files.walks import has_paths
from .flags import array_options
from .flags.groups import is_given

_LONGEST_LIST = 10_000


class Finite(click.FloatRange):
    """A range that NaN cannot slip through. It takes −20,5° for -20.5."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, str):
            if re.fullmatch(r"\s*[-+]?[1-9]\d{0,2},\d{3}\s*", plain(value)):
                self.fail(
                    f"the comma in {value} may mark thousands; use a point or none.", param, ctx
                )
            spelled = python_number(plain(value))
            if re.fullmatch(r"[-+.\deE]+", spelled) and value.count(",") < 2:
                if "," in value and "°" not in value:
                    click.echo(f"note: {value} is read as one number, {spelled}", err=True)
                value = spelled
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value} is not a number.", param, ctx)
        return number


class Hertz(Finite):
    """A rate or a frequency, which may be written 250k, 1M or 2.45GHz."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        form = r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?) ?([kKMgG]?)(?i:hz|s/s|sps)?"
        if not (found := re.fullmatch(form, plain(str(value)).strip())):
            self.fail(f"{value} is not a number such as 250k, 1M, 2.45G or 1e6.", param, ctx)
        number = Finite().convert(found[1], param, ctx)
        scaled = Decimal(str(number)).scaleb(3 * " KMG".index(found[2].upper() or " "))
        return super().convert(float(scaled), param, ctx)


class ListOf(click.ParamType):
    """Values with commas between, or with semicolons between and decimal commas.

    For numbers, START:STOP:STEP counts up to and including STOP.
    """

    name = "list"

    def __init__(self, item: click.ParamType) -> None:
        self._item = item

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        words: list[str] = []
        for part in split_typed(value):
            words += self._expand(part.replace(",", "."), param, ctx)
            if len(words) > _LONGEST_LIST:
                self.fail(f"the list has over {_LONGEST_LIST:,} values.", param, ctx)
        if not words:
            self.fail("the list is empty.", param, ctx)
        return [self._item.convert(word, param, ctx) for word in words]

    def _expand(
        self, part: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> list[str]:
        if ":" not in part:
            return [part]
        try:
            start, stop, step = map(Decimal, part.replace("°", "").split(":"))
            count = int((stop - start) // step) + 1
        except (ValueError, ArithmeticError):
            count = 0
        if not 0 < count <= _LONGEST_LIST:
            self.fail(f"{part} is not START:STOP:STEP with 1 to 10,000 values.", param, ctx)
        return [str(start + k * step) for k in range(count)]


class Strategy(click.Choice):
    """A built-in one, or file.py:name. Whoever runs it loads the file.

    An oracle passes even where it is not offered, so that the command can say why it cannot run.
    """

    def __init__(self, offers_oracles: bool = False) -> None:
        super().__init__((*_own.BUILT_IN, *_own.BASELINES))
        self._offered = (*self.choices, *(_own.ORACLES if offers_oracles else ()))

    def get_metavar(self, *_: Any, **__: Any) -> str:
        return f"[{'|'.join(self.choices)}|FILE.py:NAME]"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value not in (*self.choices, *_own.ORACLES) and not _own.is_own(value):
            offered = ", ".join(self._offered)
            self.fail(f"{value!r} is not one of {offered}, or FILE.py:NAME.", param, ctx)
        return value


class Strategies(click.ParamType):
    name = "list"

    def __init__(self, offers_oracles: bool = False) -> None:
        self._each = Strategy(offers_oracles)
        self.choices = self._each.choices

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not (words := _own.split(value)):
            self.fail("the list is empty.", param, ctx)
        return [self._each.convert(word, param, ctx) for word in words]


PATH = click.Path(path_type=Path)
FRAME_COUNT = click.IntRange(1, FRAME_LIMIT)
PILOT_BUDGET = click.IntRange(2, 10**6)

snr_db = click.option(
    "--snr-db", type=Finite(-100, 200), default=30.0, help="Of one pilot symbol, at the mean ‖h‖²."
)
seed = click.option(
    "--seed", type=click.IntRange(0, 2**63 - 1), default=1, help="Of all that is random."
)
spacing = click.option(
    "--spacing", type=Finite(1e-3, 1e3), default=0.5, help="Between antennas, in wavelengths."
)
feedback_bits = click.option(
    "--feedback-bits", type=int, default=32, help="For each real part: 2 to 16, or 32 for floats."
)
anchor_deg = click.option(
    "--anchor-deg",
    type=Finite(-180, 180),
    help="The strongest path's azimuth at the start, which gives a self-calibration true angles.",
)
processes = click.option(
    "--processes", type=click.IntRange(1, 1024), help="Local ones.  [default: all cores]"
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
variable = click.option("--variable", help="Which array, in a file that holds several.")
decimal = click.option(
    "--decimal", type=click.Choice(DECIMALS), help="The mark in a text file, if it is unclear."
)

_FILE_OPTIONS = {
    "antennas": click.option(
        "--antennas",
        type=click.IntRange(1, ANTENNA_LIMIT),
        help="Of the array: a raw file's row length, or the first so many of any other file.",
    ),
    "variable": variable,
    "antenna_axis": click.option(
        "--antenna-axis", type=int, help="0 if the file has a row for each antenna, 1 if a column."
    ),
    "axes": click.option(
        "--axes",
        metavar="A,B,…",
        help="What each axis of the array is: frame, antenna, polarization, parts (re and im), "
        "sum, or the index to take. For example frame,user=0,antenna,subcarrier=12.",
    ),
    "columns": click.option(
        "--columns",
        type=click.Choice(COLUMNS),
        help="Real columns are re,im,re,im,…; all re then all im; real channels; or "
        "modulus,phase,modulus,phase,….",
    ),
    "skip_columns": click.option(
        "--skip-columns", type=click.IntRange(0), help="Leading ones to drop, such as a time."
    ),
    "decimal": decimal,
    "polarizations": array_options.polarizations,
    "interleaved": click.option(
        "--interleaved/--no-interleaved",
        default=None,
        help="The file has the two polarisations of each position together, as QuaDRiGa's do.  "
        "[default: as in --array's file]",
    ),
}

_POLARIZATION_OPTIONS = {
    "cross_polar_db": click.option(
        "--cross-polar-db",
        type=Finite(-200, math.inf),
        default=CrossPolarization.cross_polar_db,
        help="The cross-polar ratio of FILE's paths, on two polarisations; inf if nothing crosses.",
    ),
    "slant_deg": click.option(
        "--slant-deg",
        type=Finite(-360, 360),
        default=0.0,
        help="Of the user's antenna, from the vertical. The panel's are at +45° and −45°.",
    ),
    "slant_step_deg": click.option(
        "--slant-step-deg",
        type=Finite(-180, 180),
        default=0.0,
        help="By which the user's antenna turns in each frame of FILE.",
    ),
}
FILE_OPTION_NAMES = (*_FILE_OPTIONS, *_POLARIZATION_OPTIONS)


def feedback_delay(default: int = 1) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return click.option(
        "--feedback-delay",
        type=click.IntRange(1, DELAY_LIMIT),
        default=default,
        metavar="D",
        help="Frame k's pilots and precoder know the reports up to frame k − D.",
    )


def _own_or_shipped(name: str, others: Iterable[object]) -> Path:
    if (shipped := shipped_file(name)) is None:
        return Path(name)
    if any(isinstance(each, Path) and each == Path(name) for each in others):
        raise ValueError(f"{name} is an input, and an output would hide it; name another")
    click.echo(f"note: {name} is the one that comes with optipilot", err=True)
    return shipped


def _loaded(paths: Sequence[Path], chosen: dict[str, Any]) -> list[Channels]:
    """Takes the options that it reads out of `chosen`."""
    layout = {name: chosen.pop(name) for name in _FILE_OPTIONS}
    layout |= {"allow_more": True, "spacing": chosen["spacing"]}
    if (name := chosen.pop("array")) is not None:
        found = array_options.described_array(
            name, layout["antennas"], layout["spacing"], layout["polarizations"]
        )
        layout["array"] = found.array
        if layout["interleaved"] is None and found.is_interleaved:
            is_stored = layout["variable"] or layout["axes"] or not any(map(has_paths, paths))
            layout["interleaved"] = bool(is_stored) and not names_polarization(
                layout["axes"] or "0"
            )
    ratio_db, *angles_deg = (chosen.pop(name) for name in _POLARIZATION_OPTIONS)
    slant, step = map(math.radians, angles_deg)
    seed = click.get_current_context().params["seed"]
    channels = [
        load_channels(
            file, **layout, polarization=CrossPolarization(ratio_db, slant, step, seed ^ k)
        )
        for k, file in enumerate(paths)
    ]
    for name in filter(is_given, _POLARIZATION_OPTIONS):
        if not any(each.polarization and array_of(each).polarizations > 1 for each in channels):
            raise ValueError(
                f"--{name.replace('_', '-')} needs --polarizations 2, and a file of paths"
            )
    return channels


def read_files(
    files: Sequence[str], chosen: dict[str, Any]
) -> tuple[tuple[Path, ...], list[Channels]]:
    """Takes the options that it reads out of `chosen`, and prints the notes on each file."""
    paths = tuple(_own_or_shipped(name, chosen.values()) for name in files)
    channels = _loaded(paths, chosen)
    for file, each in zip(paths, channels, strict=True):
        for note in (*each.notes, *array_options.order_doubts(file, each)):
            click.echo(f"note: {note}", err=True)
    return paths, channels


def channel_files(
    command: Callable[..., Any], read: Callable[..., Any] = read_files
) -> Callable[..., Any]:
    """Add FILE... and the options on how to read them. The command gets `files` and `channels`.

    It must have --spacing, and gets --array only as the channels' `array`. With another
    way to `read` them, FILE may be left out.
    """

    @functools.wraps(command)
    def with_channels(files: tuple[str, ...], **chosen: Any) -> Any:
        paths, channels = read(files, chosen)
        return command(files=paths, channels=channels, **chosen)

    for option in reversed((_FILE_OPTIONS | _POLARIZATION_OPTIONS).values()):
        option(with_channels)
    array_options.array(with_channels)
    required = read is read_files
    metavar = "FILE..." if required else "[FILE]..."
    argument = click.argument(
        "files", type=click.Path(), nargs=-1, required=required, metavar=metavar
    )
    return argument(with_channels)


def print_json(values: Mapping[str, Any]) -> None:
    """JSON has no NaN or infinity: they become null."""
    strict = json.loads(json.dumps(values), parse_constant=lambda _: None)
    click.echo(json.dumps(strict))
