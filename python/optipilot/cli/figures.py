# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot figures"""

from pathlib import Path

import click
import numpy as np

from ..studies.running import progress_bar
from . import options


@click.command()
@click.option(
    "-o", "--output", type=options.PATH, default="optipilot-figures", help="Folder to write to."
)
@click.option("--draws", type=click.IntRange(10, 10**4), default=1000, help="For each point.")
@options.seed
def figures(output: Path, draws: int, seed: int) -> None:
    """Draw the paper's figures, and what the gains' phases cost its pilots."""
    from ..results.plotting import check_picture, save_figure
    from ..studies.figures import FIGURES

    if output.exists() and not output.is_dir():
        raise ValueError(f"{output} is a file; expected a folder for --output")
    output.mkdir(parents=True, exist_ok=True)
    for name in FIGURES:
        check_picture(output / f"{name}.png")
    with progress_bar(len(FIGURES), "figures", "figure") as bar:
        for name, draw in FIGURES.items():
            path = output / f"{name}.png"
            save_figure(draw(np.random.default_rng(seed), draws), path)
            bar.write(str(path))
            bar.update()
