# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot demo"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..files import CANYON_MOTION, load_channels
from ..studies.scores import Frames
from ..studies.tracking import TrackSettings, track
from . import options, wording


@click.command()
@click.option("--plot", type=options.PATH, default="optipilot-demo.png", help="Picture to write.")
@options.snr_db
@click.option(
    "--reacquire-every",
    type=options.FRAME_COUNT,
    default=4,
    help="Frames from one full sounding to the next, in the paper's workflow.",
)
@click.option("--pilot-budget", type=options.PILOT_BUDGET, default=16, help="Mean pilots a frame.")
@options.seed
@options.feedback_delay(8)
def demo(plot: Path, reacquire_every: int, **chosen: Any) -> None:
    """Compare five ways to know the channel of a walker in a street canyon, on late feedback."""
    from ..results.plotting import STRATEGY_COLOURS, check_picture, save_figure
    from ..studies.track_plot import draw_comparison

    check_picture(plot, [CANYON_MOTION])
    channels, designed = load_channels(CANYON_MOTION), TrackSettings(**chosen)
    random = replace(designed, strategy="random")
    rows = {
        "designed pilots": (designed, STRATEGY_COLOURS["robust"]),
        "random pilots": (random, STRATEGY_COLOURS["random"]),
        # As many random pilots as antennas are a unitary matrix.
        "full sounding": (replace(random, pilot_budget=channels.antennas), "#009E73"),
        "paper's workflow": (replace(designed, reacquire_every=reacquire_every), "#E69F00"),
        "least squares": (
            replace(designed, strategy="least-squares"),
            STRATEGY_COLOURS["least-squares"],
        ),
    }
    about = (
        f"{channels.antennas} antennas, SNR {designed.snr_db:g} dB, "
        f"{wording.delay_text(designed.feedback_delay)}"
    )
    lines = [
        f"Ray-traced street canyon at 28 GHz, {channels.frames} frames of 1 ms: {about}\n",
        f"{'':<18}{'pilots/frame':>13}{'in-use NMSE (dB)':>18}{'beam loss (dB)':>16}"
        f"{'frames/s':>10}",
    ]
    runs = {}
    for name, (settings, colour) in rows.items():
        trace: list[Frames] = []
        result = track(channels, settings, trace)
        lines.append(
            f"{name:<18}{result.mean_pilots:>13.1f}{result.in_use_nmse_db:>18.1f}"
            f"{result.beamforming_loss_db:>16.2f}{result.frames_per_second:>10.0f}"
        )
        label = f"{name}: {result.in_use_nmse_db:.1f} dB on {result.mean_pilots:.0f} pilots"
        runs[label] = Frames.joined(trace), colour
    click.echo("\n".join(lines))
    click.echo(f"\n{wording.IN_USE_MEANING} The first three rows differ only in their pilots.")
    save_figure(draw_comparison(runs, f"A walk in a street canyon: {about}"), plot)
    click.echo(f"Plot: {plot}")
