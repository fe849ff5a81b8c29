# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's picture: spectral efficiency against SNR, and as a share of the most there can be."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..results.plotting import STRATEGY_COLOURS, new_figure

Curves = Mapping[str, Sequence[Mapping[str, Any]]]

_WEAK_DB = 10  # up to which the first panel goes, or the curves would merge


def draw_demo(curves: Curves, labels: Mapping[str, str], title: str) -> Figure:
    """`curves` holds a study's points for each method, by rising SNR. One method is `perfect`."""
    figure = new_figure(10, 4.2)
    weak, share = figure.subplots(1, 2)
    snrs_db = np.array([each["snr_db"] for each in curves["perfect"]])
    most = np.array([each["spectral_efficiency"] for each in curves["perfect"]])
    panels = (weak, snrs_db <= _WEAK_DB, np.ones_like(most)), (share, most > 0, 100 / most)
    for (method, points), marker in zip(curves.items(), "os^ ", strict=True):
        means = np.array([each["spectral_efficiency"] for each in points])
        limits = np.transpose([each["spectral_efficiency_interval"] for each in points])
        colour, line = STRATEGY_COLOURS[method], "--" if method == "perfect" else "-"
        for axes, shown, scale in panels:
            x, y = snrs_db[shown], (means * scale)[shown]
            axes.plot(x, y, line, color=colour, marker=marker, label=labels[method])
            axes.fill_between(x, *(limits * scale)[:, shown], color=colour, alpha=0.15, linewidth=0)
    for axes, shown, _ in panels:
        axes.set(xlabel="SNR of a perfectly aimed beam (dB)", xticks=snrs_db[shown])
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.3)
    weak.set(title="Weak users", ylabel="spectral efficiency (bit/s/Hz)")
    share.set(title="All SNRs", ylabel="spectral efficiency (% of perfect knowledge's)")
    share.legend(loc="lower right")
    figure.suptitle(f"{title}. Bands are 95% intervals.", fontsize=10)
    return figure
