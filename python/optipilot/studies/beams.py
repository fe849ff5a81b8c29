# SPDX-License-Identifier: GPL-3.0-or-later
"""Where pilots send their energy."""

import numpy as np
from matplotlib.figure import Figure

from .._native import Array
from .._types import ComplexArray, RealArray
from ..results.angles import AngleMap
from ..results.plotting import new_figure

_MOST_IN_LEGEND = 10


def draw_beams(
    array: Array, pilots: ComplexArray, azimuths: RealArray, elevations: RealArray, title: str
) -> Figure:
    """Each symbol's pattern or, over two angles, that of all together."""
    angles = AngleMap(array)
    if "elevation" not in angles.degrees:
        return _over_azimuth(array, pilots, np.arcsin(np.sin(azimuths) * np.cos(elevations)), title)
    gains_db = 10 * np.log10(
        angles.power(pilots.T) * array.antennas / np.sum(abs(pilots) ** 2) + 1e-12
    )
    figure = new_figure(9, 5)
    axes = figure.subplots()
    top = gains_db.max()
    mesh = axes.pcolormesh(
        *angles.degrees.values(), gains_db, vmin=top - 25, vmax=top, shading="gouraud", cmap="magma"
    )
    figure.colorbar(mesh, ax=axes, label="mean gain over one antenna (dB)")
    axes.plot(np.degrees(azimuths), np.degrees(elevations), "c+", markersize=10, label="paths")
    axes.set(xlabel="azimuth from broadside (°)", ylabel="elevation (°)", title=title)
    axes.set(xticks=angles.ticks("azimuth", 13), yticks=angles.ticks("elevation", 7))
    axes.legend(fontsize="small")
    return figure


def _over_azimuth(array: Array, pilots: ComplexArray, azimuths: RealArray, title: str) -> Figure:
    grid = np.linspace(-np.pi / 2, np.pi / 2, int(np.clip(16 * array.antennas, 1441, 4001)))
    # Relative to one antenna that sends the same mean energy per symbol.
    gains = np.abs(pilots.conj().T @ array.steering(grid)) ** 2 / np.mean(np.abs(pilots) ** 2)
    gains = gains.reshape(len(gains), array.polarizations, -1).sum(axis=1)
    gains_db = 10 * np.log10(gains + 1e-12)

    figure = new_figure(9, 4)
    axes = figure.subplots()
    for symbol, pattern in enumerate(gains_db):
        halves = np.linalg.norm(pilots[:, symbol].reshape(array.polarizations, -1), axis=1)
        alone = np.flatnonzero(halves > 1e-6 * halves.max()).tolist() if len(halves) > 1 else []
        label = f"symbol {symbol}" + (f", polarisation {alone[0]}" if len(alone) == 1 else "")
        axes.plot(
            np.degrees(grid), pattern, "--" if alone == [1] else "-", linewidth=1, label=label
        )
    for azimuth in azimuths:
        axes.axvline(np.degrees(azimuth), color="black", linestyle=":", linewidth=1)
    top = gains_db.max() + 2
    axes.set(xlim=(-90, 90), ylim=(top - 32, top), xticks=range(-90, 91, 15), title=title)
    axes.set(xlabel="azimuth from broadside (°)", ylabel="gain over one antenna (dB)")
    axes.grid(alpha=0.3)
    if len(gains) <= _MOST_IN_LEGEND:
        axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return figure
