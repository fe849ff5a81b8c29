# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of beamforming loss against SNR."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ..results.plotting import STRATEGY_COLOURS, new_figure
from .snr_range import LEAST_LOSS_DB, SNRS_DB, Extension

_LABELS = {"robust": ("designed pilots", "o"), "random": ("random pilots", "s")}
_TICKS_DB = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)


def draw_losses(
    curves: Mapping[str, Sequence[float]],
    extensions: Sequence[Extension],
    antennas: int,
    title: str,
) -> Figure:
    """A curve for each strategy, and an arrow between them at each stated loss."""
    figure = new_figure(8, 5)
    axes = figure.subplots()
    axes.set_yscale("log")
    axes.set_yticks(_TICKS_DB, [f"{each:g}" for each in _TICKS_DB])
    axes.yaxis.set_minor_locator(NullLocator())
    for strategy, losses in curves.items():
        label, marker = _LABELS[strategy]
        shown = np.maximum(losses, LEAST_LOSS_DB)
        axes.plot(SNRS_DB, shown, color=STRATEGY_COLOURS[strategy], marker=marker, label=label)
    blind_db = 10 * math.log10(antennas)
    axes.axhline(blind_db, color="#777777", linestyle=":", label="a beam in a random direction")
    for each in extensions:
        if math.isfinite(each.least_db):
            ends = (each.designed.most_db, each.loss_db), (each.random.least_db, each.loss_db)
            axes.annotate("", *ends, arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0})
        axes.annotate(
            f"At a loss of {each.loss_db:g} dB,\n{each.verdict()}",
            (SNRS_DB[-1], each.loss_db),
            ha="right",
            va="center",
            fontsize=9,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
        )
    lowest = max(min(min(losses) for losses in curves.values()), LEAST_LOSS_DB)
    axes.set(
        title=title,
        xlabel="SNR of a perfectly aimed beam (dB)",
        ylabel="beamforming loss (dB); lower is better",
        xticks=SNRS_DB,
        ylim=(min(lowest, 1) / 1.5, 1.5 * blind_db),
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    return figure
