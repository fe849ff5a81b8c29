# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot study"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from .._native import DELAY_LIMIT, USER_LIMIT, Array
from ..channels import drawing
from ..files import Channels
from ..files.channels import array_of, paths_of
from ..files.output import check_output
from ..files.walks import WidebandChannels
from ..results.wording import as_lines
from ..studies import workers
from ..studies.comparison import study as comparison
from ..studies.comparison.plan import Point
from . import options
from .flags import channel_options
from .flags.band_options import BandChoice, band_options
from .flags.channel_options import ChannelChoice
from .topics import STUDY, GroupedCommand, TopicOption

_COLUMNS = {"beamforming_loss_db": 2, "in_use_nmse_db": 1, "mean_pilots": 1}
_COLUMNS |= {"feedback_bits_per_frame": 0}  # with their digits
_PREFIX_DRAWS = 16  # of a model, whose delays the cyclic prefix must hold


def _option(flag: str, kind: Any, default: Any, text: str, **more: Any) -> Callable[[Any], Any]:
    return click.option(
        flag, cls=TopicOption, topic=STUDY, type=kind, default=default, help=text, **more
    )


def _list(flag: str, item: click.ParamType, default: Any, text: str) -> Callable[[Any], Any]:
    return _option(flag, options.ListOf(item), default and str(default), text)


def _read(files: Sequence[str], chosen: dict[str, Any]) -> tuple[tuple[Path, ...], list[Channels]]:
    """Without files, the command gets the `array` on which to draw."""
    if files and chosen["model"]:
        raise ValueError(f"--channel takes the place of FILE; leave out it or {files[0]}")
    if files:
        return options.read_files(files, chosen)
    chosen["array"] = channel_options.array_for_model(chosen)
    return (), []


class _Command(GroupedCommand):
    usual_model = "street"  # without FILE or --channel


@click.command(cls=_Command)
@channel_options.model_options
@partial(options.channel_files, read=_read)
@_option(
    "--methods",
    options.Strategies(offers_oracles=True),
    ",".join(comparison.METHODS),
    "Strategies, baselines, or your own as FILE.py:NAME. Differences are against the first.",
)
@_list("--snr-db", options.Finite(-100, 200), "0,5,10", "Of one symbol on a perfect beam.")
@_list(
    "--pilot-budget",
    options.PILOT_BUDGET,
    None,
    "Mean pilots a frame.  [default: 3/4 of the antennas, and 16 at most; for OFDM, 48]",
)
@_list("--feedback-bits", click.INT, 32, "For each real part: 2 to 16, or 32 for floats.")
@_list(
    "--feedback-delay",
    click.IntRange(1, DELAY_LIMIT),
    comparison.FEEDBACK_DELAY,
    "Frame k knows the reports up to frame k less this.",
)
@_list("--speed-mps", channel_options.SPEED, None, f"The users'.  [default: {drawing.SPEED_MPS:g}]")
@_list("--users", click.IntRange(1, USER_LIMIT), 1, "Served at once, by zero forcing.")
@_option("--drops", click.IntRange(1, 10**6), comparison.DROPS, "Channels for each point.")
@_option(
    "--frames",
    options.FRAME_COUNT,
    None,
    f"Of a drop. Figures count from frame 50.  [default: {comparison.FRAMES}, or all of FILE]",
)
@_option(
    "--frame-length",
    click.IntRange(3, 2**20),
    None,
    f"Symbols, of which the pilots take their share.  [default: {comparison.FRAME_LENGTH}; for "
    "OFDM, the resource elements of 14 symbols]",
)
@click.option(
    "--random-phase/--no-random-phase", help="Give each report a new common phase, as `track` does."
)
@band_options
@options.spacing
@options.seed
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    default="optipilot-study.csv",
    help="The table. The drops' table and the plots are written beside it.",
)
@click.option(
    "--export", type=options.PATH, help="A folder for each drop's pilots, reports and truth."
)
@options.processes
@options.scheduler
@options.as_json
def study(
    files: tuple[Path, ...],
    channels: list[Channels],
    model: ChannelChoice | None,
    ofdm: BandChoice | None,
    spacing: float,
    output: Path,
    processes: int | None,
    as_json: bool,
    array: Array | None = None,
    **settings: Any,
) -> None:
    """Compare methods in the closed loop over many drops, and plot their spectral efficiency.

    The channels are drawn from --channel, by default a street. With FILE, each drop is the next
    file, with new noise. A list is written 1,2,4 or START:STOP:STEP, and every combination is run.
    Each drop is saved as it ends, so the same command resumes a study.
    """
    check_output(output, files)
    source: Any = channels
    if model and array:
        source = model.channel
        settings |= model.keywords() | {"array": array}
        if ofdm:
            draws = (
                drawing.draw_paths(source, array, 1, seed=seed, **model.keywords())
                for seed in range(_PREFIX_DRAWS)
            )
            settings["band"] = ofdm.holding(draws)
    else:
        settings["label"] = " ".join(file.name for file in files)
        for each in channels:
            each.array = array_of(each, spacing)
        if ofdm:
            paths = [paths_of(each, file) for file, each in zip(files, channels, strict=True)]
            band = ofdm.holding(paths)
            source = [WidebandChannels(each, band, array_of(channels[0])) for each in paths]
    points = comparison.study(
        source, output=output, processes=processes or workers.usable_cores(), **settings
    )
    for method, point in {each["method"]: each for each in points if each["failure"]}.items():
        withheld = ", so it gets no figures" * math.isnan(point["spectral_efficiency"])
        click.echo(
            f"note: {method} failed in {point['failed_share']:.0%} of its frames or reports"
            f"{withheld}: {point['failure']}",
            err=True,
        )
    if files and settings["drops"] > len(files):
        click.echo(
            "note: the files repeat with new noise, so the margins understate how channels differ",
            err=True,
        )
    if as_json:
        options.print_json({"points": points, "output": str(output)})
    else:
        click.echo("\n".join(_lines(points, output)))


def _with_margin(point: dict[str, Any], name: str, sign: str = "") -> str:
    value, high = point[name], point[f"{name}_interval"][1]
    if math.isnan(value):
        return "–"
    return f"{value:{sign}.2f}" + (f" ± {high - value:.2f}" if math.isfinite(high) else "")


def _lines(points: Sequence[dict[str, Any]], output: Path) -> list[str]:
    first = points[0]
    swept = [name for name in Point._fields if len({each[name] for each in points}) > 1]
    rows = [["method", *(f"--{name.replace('_', '-')}" for name in swept), "bit/s/Hz"]]
    rows[0] += [
        f"against {first['reference']}",
        "loss (dB)",
        "NMSE (dB)",
        "pilots",
        "feedback bits",
    ]
    for each in points:
        is_reference = each["method"] == each["reference"]
        rows.append(
            [
                each["method"],
                *(f"{each[name]:g}" for name in swept),
                _with_margin(each, "spectral_efficiency"),
                "" if is_reference else _with_margin(each, "spectral_efficiency_difference", "+"),
                *(
                    "–" if not each[name] > -200 else f"{round(each[name], digits) + 0:.{digits}f}"
                    for name, digits in _COLUMNS.items()
                ),
            ]
        )
    plots = f", and {output.with_suffix('')}-*.png and .pdf" if swept else ""
    return [
        f"{first['channel']}: {first['antennas']} antennas, {first['drops']} drops of "
        f"{first['frames']} frames. Margins are for 95%, over the drops.",
        *as_lines(rows),
        f"Wrote {output}{plots}.",
    ]
