# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot demo"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from .._settings import TrackerSettings
from ..files import CANYON_MOTION, load_channels
from ..results.wording import as_lines
from ..studies.comparison.study import FRAME_LENGTH, study
from ..studies.snr_range import (
    SNRS_DB,
    STATED_EFFICIENCIES,
    STATED_LOSSES_DB,
    Crossing,
    Extension,
    crossing,
    needed_snr,
)
from ..studies.tracking import TrackResult, TrackSettings, track
from ..studies.workers import on_processes, usable_cores
from . import options, wording
from .flags.settings_options import tracker_options

_ANTENNAS, _DROPS = 64, 20
_METHODS = {
    "robust": "designed pilots",
    "random": "random pilots",
    "nr-etype2": "5G NR eType II",
    "perfect": "perfect knowledge",
}
_JSON_SETTINGS = ("snr_db", "pilot_budget", "seed", "feedback_delay")
_MOST_PROCESSES = 8  # each takes a second to start

_Curves = Mapping[str, Sequence[Mapping[str, Any]]]


@click.command()
@click.option("--plot", type=options.PATH, default="optipilot-demo.png", help="Picture to write.")
@click.option(
    "--snr-db",
    type=options.Finite(-100, 200),
    default=30.0,
    help="At which the last table compares five ways to know a channel.",
)
@tracker_options("demo")
@options.feedback_delay(8)
@options.as_json
def demo(
    plot: Path, snr_db: float, tracker: TrackerSettings, feedback_delay: int, as_json: bool
) -> None:
    """Compare designed pilots with random ones and with 5G NR, in bit/s/Hz."""
    from ..results.plotting import check_picture, save_figure
    from ..studies.demo_plot import draw_demo

    check_picture(plot, [CANYON_MOTION])
    processes = min(usable_cores(), _MOST_PROCESSES)
    periodic = TrackSettings(tracker, snr_db, feedback_delay=feedback_delay)
    rows = _five_ways(periodic, processes)
    points = study(
        "street",
        list(_METHODS),
        snr_db=SNRS_DB,
        pilot_budget=tracker.pilot_budget,
        feedback_delay=feedback_delay,
        frame_length=max(FRAME_LENGTH, 2 * (tracker.pilot_budget or 0)),
        drops=_DROPS,
        seed=tracker.seed,
        processes=processes,
    )
    curves = {name: [each for each in points if each["method"] == name] for name in _METHODS}
    about = (
        f"A user in a street: {_ANTENNAS} antennas, at most {tracker.pilot_budget} pilots in "
        f"{points[0]['frame_length']} symbols, {wording.delay_text(feedback_delay)}, {_DROPS} drops"
    )
    save_figure(draw_demo(curves, _METHODS, about), plot)
    if as_json:
        chosen = {key: periodic.keywords()[key] for key in _JSON_SETTINGS}
        figures = _figures(curves, rows) | {"points": points}
        return options.print_json(figures | chosen | {"plot": str(plot)})
    lines = [
        f"{about}.\n",
        *_efficiency_lines(curves),
        f"\nFive ways to know a ray-traced canyon's channel, at an SNR of {snr_db:g} dB:\n",
        *_comparison_lines(rows),
        f"Plot: {plot}",
    ]
    return click.echo("\n".join(lines))


def _track_canyon(settings: TrackSettings) -> TrackResult:
    return track(load_channels(CANYON_MOTION), settings)


def _five_ways(periodic: TrackSettings, processes: int) -> dict[str, TrackResult]:
    designed = periodic.changed(reacquire_every=None)
    random = designed.changed(strategy="random")
    ways = {
        "designed pilots": designed,
        "random pilots": random,
        # As many random pilots as antennas are a unitary matrix.
        "full sounding": random.changed(pilot_budget=_ANTENNAS),
        "paper's workflow": periodic,
        "least squares": designed.changed(strategy="least-squares"),
    }
    results = dict(on_processes(_track_canyon, list(dict.fromkeys(ways.values())), processes))
    return {name: results[each] for name, each in ways.items()}


def _column(curves: _Curves, key: str) -> dict[str, list[float]]:
    return {name: [each[key] for each in points] for name, points in curves.items()}


def _needed(curves: _Curves, wanted: float) -> dict[str, Crossing]:
    efficiencies = _column(curves, "spectral_efficiency")
    return {name: needed_snr(SNRS_DB, each, wanted) for name, each in efficiencies.items()}


def _extensions(curves: _Curves) -> list[Extension]:
    losses = _column(curves, "beamforming_loss_db")
    return [
        Extension(
            loss_db, *(crossing(SNRS_DB, losses[name], loss_db) for name in ("robust", "random"))
        )
        for loss_db in STATED_LOSSES_DB
    ]


def _snr_text(found: Crossing) -> str:
    if found.snr_db is not None:
        return f"{found.snr_db:.1f}"
    return f"below {SNRS_DB[0]}" if found.most_db == SNRS_DB[0] else f"above {SNRS_DB[-1]}"


def _span(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{each:.0f}" for each in (min(values), max(values))))


def _efficiency_lines(curves: _Curves) -> list[str]:
    rows = [["spectral efficiency (bit/s/Hz)", *_METHODS.values()]]
    for snr_db, *row in zip(SNRS_DB, *_column(curves, "spectral_efficiency").values(), strict=True):
        rows.append([f"  at an SNR of {snr_db} dB", *(f"{each:.2f}" for each in row)])
    rows.append(["range: the SNR needed (dB)", *[""] * len(curves)])
    for wanted in STATED_EFFICIENCIES:
        rows.append(
            [f"  for {wanted:g} bit/s/Hz", *map(_snr_text, _needed(curves, wanted).values())]
        )
    rows.append(["overhead, in each frame", *[""] * len(curves)])
    for title, key in ("pilots", "mean_pilots"), ("feedback bits", "feedback_bits_per_frame"):
        rows.append([f"  {title}", *map(_span, _column(curves, key).values())])
    beam = _extensions(curves)[0]
    return [
        *(line.rstrip() for line in as_lines(rows)),
        "\nThe pilots' share of the frame is taken off. NR spends as many pilots as suit it best.",
        f"A stricter measure of range than the rate is a beam that loses {beam.loss_db:g} dB.",
        f"By that, {beam.verdict()} against random ones.",
    ]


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


def _figures(curves: _Curves, rows: Mapping[str, TrackResult]) -> dict[str, Any]:
    keys = "mean_pilots", "in_use_nmse_db", "beamforming_loss_db", "frames_per_second"
    losses = _column(curves, "beamforming_loss_db")
    return {
        "snrs_db": SNRS_DB,
        "spectral_efficiency": _column(curves, "spectral_efficiency"),
        "needed_snr_db": [
            {"spectral_efficiency": wanted}
            | {name: each.snr_db for name, each in _needed(curves, wanted).items()}
            for wanted in STATED_EFFICIENCIES
        ],
        "designed_loss_db": losses["robust"],
        "random_loss_db": losses["random"],
        "range": [
            {
                "loss_db": each.loss_db,
                "designed_snr_db": each.designed.snr_db,
                "random_snr_db": each.random.snr_db,
                "least_extension_db": each.least_db,
                "most_extension_db": each.most_db,
            }
            for each in _extensions(curves)
        ],
        "comparison": {name: result.as_json(*keys) for name, result in rows.items()},
    }
