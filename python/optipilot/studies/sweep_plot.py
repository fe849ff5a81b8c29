# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's picture: NMSE against the setting with most values, a panel for each of the rest."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure

from ..results.plotting import colours_of, literal, new_figure
from .sweep import Outcome, Point

_LABELS = {
    "snr_db": "SNR (dB)",
    "angle_error_deg": "angle error (°)",
    "paths": "paths",
    "antennas": "antennas",
}
_MOST_PANELS = 36


def draw_sweep(table: dict[Point, Outcome]) -> Figure:
    across = max(_LABELS, key=lambda name: len({getattr(point, name) for point in table}))
    panels: dict[str, dict[str, list[tuple[float, ...]]]] = defaultdict(lambda: defaultdict(list))
    for point in sorted(table):
        rest = (
            f"{text} {getattr(point, name):g}" for name, text in _LABELS.items() if name != across
        )
        panels[", ".join(rest)][point.strategy].append((getattr(point, across), *table[point]))

    colours = colours_of(point.strategy for point in sorted(table))
    shown = list(panels)[:_MOST_PANELS]
    columns = int(np.ceil(np.sqrt(len(shown))))
    rows = -(-len(shown) // columns)
    figure = new_figure(max(7, 4 * columns), 0.8 + 3.2 * rows)
    for index, title in enumerate(shown):
        axes = figure.add_subplot(rows, columns, index + 1)
        for strategy, curve in panels[title].items():
            x, nmse_db, low_db, high_db, crb_db, _ = np.transpose(sorted(curve))
            colour, margins = colours[strategy], [nmse_db - low_db, high_db - nmse_db]
            axes.errorbar(
                x, nmse_db, margins, fmt=".-", capsize=3, color=colour, label=literal(strategy)
            )
            axes.plot(x, crb_db, ":", color=colour)
        axes.set(xlabel=_LABELS[across], ylabel="NMSE (dB)")
        axes.set_title(title, fontsize="medium")
        axes.grid(alpha=0.3)
    figure.axes[0].legend(fontsize="small")
    cut = f" The first {len(shown)} of {len(panels)} panels." if len(shown) < len(panels) else ""
    figure.suptitle(f"Bars: 95% confidence. Dotted: median CRB.{cut}", fontsize="medium")
    return figure
