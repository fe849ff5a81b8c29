# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot demo"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from .._settings import TrackerSettings
from ..files import CANYON_MOTION, ROOM_MOTION, load_channels
from ..studies.running import progress_bar
from ..studies.snr_range import (
    SNRS_DB,
    STATED_LOSSES_DB,
    Crossing,
    Extension,
    crossing,
    mean_loss_db,
)
from ..studies.tracking import TrackResult, TrackSettings, track
from ..studies.workers import on_processes, usable_cores
from . import options, wording
from .flags.settings_options import tracker_options

_FILES = (CANYON_MOTION, ROOM_MOTION)
_JSON_SETTINGS = ("snr_db", "pilot_budget", "seed", "feedback_delay")
_MOST_PROCESSES = 8  # each takes a second to start

_Job = tuple[Path, TrackSettings]


def _track_file(job: _Job) -> TrackResult:
    return track(load_channels(job[0]), job[1])


def _run_all(jobs: Sequence[_Job]) -> dict[_Job, TrackResult]:
    distinct, results = list(dict.fromkeys(jobs)), {}
    processes = min(usable_cores(), _MOST_PROCESSES)
    with progress_bar(len(distinct), "flowgraphs", "run") as bar:
        for job, result in on_processes(_track_file, distinct, processes):
            results[job] = result
            bar.update()
    return results


@click.command()
@click.option("--plot", type=options.PATH, default="optipilot-demo.png", help="Picture to write.")
@click.option(
    "--snr-db",
    type=options.Finite(-100, 200),
    default=30.0,
    help="At which the second table compares five ways to know the channel.",
)
@tracker_options("demo")
@options.feedback_delay(8)
@options.as_json
def demo(
    plot: Path, snr_db: float, tracker: TrackerSettings, feedback_delay: int, as_json: bool
) -> None:
    """Show how far designed pilots extend the range of a moving user, on late feedback."""
    from ..results.plotting import check_picture, save_figure
    from ..studies.snr_range_plot import draw_losses

    check_picture(plot, _FILES)
    antennas = load_channels(CANYON_MOTION).antennas
    periodic = TrackSettings(tracker, snr_db, feedback_delay=feedback_delay)
    designed = periodic.changed(reacquire_every=None)
    random = designed.changed(strategy="random")
    ways = {
        "designed pilots": designed,
        "random pilots": random,
        # As many random pilots as antennas are a unitary matrix.
        "full sounding": random.changed(pilot_budget=antennas),
        "paper's workflow": periodic,
        "least squares": designed.changed(strategy="least-squares"),
    }
    points = {
        str(each.tracker.strategy): [each.changed(snr_db=point) for point in SNRS_DB]
        for each in (designed, random)
    }
    results = _run_all(
        [(CANYON_MOTION, each) for each in ways.values()]
        + [(file, each) for curve in points.values() for each in curve for file in _FILES]
    )
    curves = {
        strategy: [
            mean_loss_db([results[file, each].beamforming_loss_db for file in _FILES], antennas)
            for each in curve
        ]
        for strategy, curve in points.items()
    }
    extensions = [
        Extension(loss_db, *(crossing(SNRS_DB, losses, loss_db) for losses in curves.values()))
        for loss_db in STATED_LOSSES_DB
    ]
    rows = {name: results[CANYON_MOTION, each] for name, each in ways.items()}
    about = (
        f"{antennas} antennas, {tracker.pilot_budget} pilots a frame, "
        f"{wording.delay_text(feedback_delay)}"
    )
    title = f"A moving user in a street canyon and in a room\n{about}"
    save_figure(draw_losses(curves, extensions, antennas, title), plot)
    if as_json:
        chosen = {key: designed.keywords()[key] for key in _JSON_SETTINGS}
        return options.print_json(_figures(curves, extensions, rows) | chosen | {"plot": str(plot)})
    lines = [
        "A moving user, ray-traced in a street canyon at 28 GHz and in a room at 2.45 GHz:",
        f"{about}, a new common phase in each report\n",
        *_range_lines(curves, extensions),
        f"\nFive ways to know the canyon's channel, at an SNR of {snr_db:g} dB:\n",
        *_comparison_lines(rows),
        f"Plot: {plot}",
    ]
    return click.echo("\n".join(lines))


def _reach_text(found: Crossing) -> str:
    if found.snr_db is not None:
        return f"from an SNR of {found.snr_db:.1f} dB"
    if found.most_db == SNRS_DB[0]:
        return f"already at {SNRS_DB[0]} dB, the lowest SNR tried"
    return f"not even at {SNRS_DB[-1]} dB, the highest SNR tried"


def _range_lines(
    curves: Mapping[str, Sequence[float]], extensions: Sequence[Extension]
) -> list[str]:
    lines = [
        f"{'':<10}{'beamforming loss (dB)':>32}",
        f"{'SNR (dB)':>8}{'designed pilots':>18}{'random pilots':>16}",
        *(
            f"{snr_db:>8}{designed:>18.2f}{random:>16.2f}"
            for snr_db, designed, random in zip(SNRS_DB, *curves.values(), strict=True)
        ),
        "\nThe loss is the received power lost against perfect knowledge, as a mean over the two\n"
        "channels. No run counts as worse than a beam in a random direction.\n",
    ]
    for each in extensions:
        lines += [
            f"At a loss of {each.loss_db:g} dB, {each.verdict()}.",
            f"  designed pilots reach it {_reach_text(each.designed)}",
            f"  random pilots reach it {_reach_text(each.random)}",
        ]
    return lines


def _comparison_lines(rows: Mapping[str, TrackResult]) -> list[str]:
    return [
        f"{'':<18}{'pilots/frame':>13}{'in-use NMSE (dB)':>18}{'beam loss (dB)':>16}"
        f"{'frames/s':>10}",
        *(
            f"{name:<18}{result.mean_pilots:>13.1f}{result.in_use_nmse_db:>18.1f}"
            f"{result.beamforming_loss_db:>16.2f}{result.frames_per_second:>10.0f}"
            for name, result in rows.items()
        ),
        f"\n{wording.IN_USE_MEANING} The first three rows differ only in their pilots.",
    ]


def _figures(
    curves: Mapping[str, Sequence[float]],
    extensions: Sequence[Extension],
    rows: Mapping[str, TrackResult],
) -> dict[str, Any]:
    keys = "mean_pilots", "in_use_nmse_db", "beamforming_loss_db", "frames_per_second"
    return {
        "snrs_db": SNRS_DB,
        "designed_loss_db": curves["robust"],
        "random_loss_db": curves["random"],
        "range": [
            {
                "loss_db": each.loss_db,
                "designed_snr_db": each.designed.snr_db,
                "random_snr_db": each.random.snr_db,
                "least_extension_db": each.least_db,
                "most_extension_db": each.most_db,
            }
            for each in extensions
        ],
        "comparison": {name: result.as_json(*keys) for name, result in rows.items()},
    }
