# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot demo"""

from pathlib import Path
from typing import Any

import click

from .. import STRATEGIES
from ..files import DEMO_WALK, load_channels
from ..studies import tracking
from . import options


@click.command()
@click.option("--plot", type=options.PATH, default="optipilot-demo.png", help="Picture to write.")
@options.snr_db
@options.reacquire_every
@options.pilot_budget
@options.seed
def demo(plot: Path, **chosen: Any) -> None:
    """Compare the four pilot strategies on a walk through a street canyon."""
    from ..studies.demo import draw_demo
    from ..studies.plotting import check_picture, save_figure

    check_picture(plot, [DEMO_WALK])
    channels = load_channels(DEMO_WALK)
    results = {
        strategy: tracking.track(
            channels, tracking.TrackSettings(strategy=strategy, **chosen), traced=True
        )
        for strategy in STRATEGIES
    }
    click.echo(
        f"Ray-traced street canyon at 28 GHz: {channels.frames} frames, "
        f"{channels.antennas} antennas, SNR {chosen['snr_db']:g} dB\n\n"
        f"{'strategy':<18}{'pilots/frame':>13}{'NMSE (dB)':>11}{'frames/s':>10}"
    )
    for strategy, result in results.items():
        click.echo(
            f"{strategy:<18}{result.mean_pilots:>13.1f}{result.nmse_db:>11.1f}"
            f"{result.frames_per_second:>10.0f}"
        )
    save_figure(draw_demo(channels, results, chosen["snr_db"]), plot)
    click.echo(f"\nPlot: {plot}")
