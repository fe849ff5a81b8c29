# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectral efficiency against one setting of a study, at the width of a paper's column."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...results.plotting import colours_of, literal, new_figure, save_figure
from .plan import Point

Figures = Mapping[str, Any]

_AXES = {
    "snr_db": ("SNR (dB)", "{:g} dB"),
    "pilot_budget": ("pilot budget (a frame)", "{} pilots"),
    "feedback_bits": ("feedback of one user (kbit/s)", "{} bits"),
    "feedback_delay": ("feedback delay (frames)", "{} frames late"),
    "speed_mps": ("speed (m/s)", "{:.3g} m/s"),
    "users": ("users", "{} users"),
}
_MOST_PANELS, _ACROSS = 12, 3
_MARKERS = "os^vDP*X"
# Publishers refuse Type 3 fonts.
_STYLE: Any = {"font.size": 8, "pdf.fonttype": 42, "savefig.dpi": 200, "lines.markersize": 3.5}


def save_plots(points: Sequence[Figures], table: Path, frame_s: float) -> list[Path]:
    """A PNG and a PDF beside the table, for each setting that is swept."""
    swept = [name for name in Point._fields if len({each[name] for each in points}) > 1]
    written = []
    with rc_context(_STYLE):
        for name in swept:
            figure = draw_study(points, name, [each for each in swept if each != name], frame_s)
            for suffix in "png", "pdf":
                written.append(table.with_name(f"{table.stem}-{name.replace('_', '-')}.{suffix}"))
                save_figure(figure, written[-1])
    return written


def draw_study(
    points: Sequence[Figures], along: str, others: Sequence[str], frame_s: float
) -> Figure:
    """A panel for each combination of the `others`, up to 12. Bands are 95% intervals."""
    panels: dict[str, list[Figures]] = defaultdict(list)
    for each in points:
        panels[", ".join(_AXES[name][1].format(each[name]) for name in others)].append(each)
    titles = list(panels)[:_MOST_PANELS]
    across = min(len(titles), _ACROSS)
    down = math.ceil(len(titles) / across)
    methods = list(dict.fromkeys(each["method"] for each in points))
    figure = new_figure(3.5 * across, 2.5 * down + 0.16 * math.ceil(len(methods) / (3 * across)))
    for place, title in enumerate(titles):
        axes = figure.add_subplot(down, across, place + 1)
        _draw_panel(axes, panels[title], methods, along, frame_s)
        axes.set(title=title, xlabel=_AXES[along][0], ylabel="spectral efficiency (bit/s/Hz)")
    handles, labels = figure.axes[0].get_legend_handles_labels()
    legend = figure.legend(
        handles, labels, loc="lower center", ncol=3 * across, frameon=False, fontsize=7
    )
    height = legend.get_window_extent().height / figure.bbox.height
    figure.get_layout_engine().set(rect=(0, height + 0.01, 1, 0.99 - height))
    return figure


def _draw_panel(
    axes: Axes, points: Sequence[Figures], methods: Sequence[str], along: str, frame_s: float
) -> None:
    colours = colours_of(methods)
    for method, marker in zip(methods, cycle(_MARKERS)):
        own = sorted((each for each in points if each["method"] == method), key=lambda p: p[along])
        x = np.array([each[along] for each in own])
        if along == "feedback_bits":  # as each method really spent them
            x = np.array([each["feedback_bits_per_frame"] for each in own]) / frame_s / 1e3
        y = [each["spectral_efficiency"] for each in own]
        style = {"color": colours[method], "label": literal(method), "linewidth": 1.1}
        style["linestyle"] = "--" if method in ("lmmse", "perfect") else "-"
        if along == "feedback_bits" and not x.any():
            axes.axhline(np.mean(y), **style)
            continue
        axes.plot(x, y, marker=marker, **style)
        low, high = np.transpose([each["spectral_efficiency_interval"] for each in own])
        axes.fill_between(x, low, high, color=colours[method], alpha=0.15, linewidth=0)
    if along == "feedback_bits":
        axes.set_xscale("log")
    elif along in ("users", "pilot_budget", "feedback_delay"):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3, linewidth=0.5)
