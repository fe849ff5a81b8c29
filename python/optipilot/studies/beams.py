# SPDX-License-Identifier: GPL-3.0-or-later
"""Where pilots send their energy."""

import numpy as np
from matplotlib.figure import Figure

from .._native import ULA
from .._types import ComplexArray, RealArray
from ..results.plotting import new_figure

_MOST_IN_LEGEND = 10


def draw_beams(array: ULA, pilots: ComplexArray, azimuths: RealArray, title: str) -> Figure:
    grid = np.linspace(-np.pi / 2, np.pi / 2, int(np.clip(16 * array.antennas, 1441, 4001)))
    # Relative to one antenna that sends the same mean energy per symbol.
    gains = np.abs(pilots.conj().T @ array.steering(grid)) ** 2 / np.mean(np.abs(pilots) ** 2)
    gains_db = 10 * np.log10(gains + 1e-12)

    figure = new_figure(9, 4)
    axes = figure.subplots()
    for symbol, pattern in enumerate(gains_db):
        axes.plot(np.degrees(grid), pattern, linewidth=1, label=f"symbol {symbol}")
    for azimuth in azimuths:
        axes.axvline(np.degrees(azimuth), color="black", linestyle=":", linewidth=1)
    top = gains_db.max() + 2
    axes.set(xlim=(-90, 90), ylim=(top - 32, top), xticks=range(-90, 91, 15), title=title)
    axes.set(xlabel="azimuth from broadside (°)", ylabel="gain over one antenna (dB)")
    axes.grid(alpha=0.3)
    if len(gains) <= _MOST_IN_LEGEND:
        axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return figure
