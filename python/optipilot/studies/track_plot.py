# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures of tracking runs: the channel's angles, and the errors along it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from .._native import FIRST_IN_USE_FRAME, Array
from .._types import RealArray, Samples
from ..results.angles import AngleMap
from ..results.plotting import STRATEGY_COLOURS, new_figure
from ..results.scores import Frames, energies, scaled_errors

_SMOOTHING = 16  # frames
_MOST_COLUMNS = 2000  # of the angle spectrum: more than the picture has pixels
_MOST_IN_LEGEND = 10


def draw_track(run: Frames, names: Sequence[str], array: Array, title: str) -> Figure:
    """One run, with a name for each of its users."""
    grid = AngleMap(array, 721)
    heights = [2] * len(grid.degrees) + [3, 1]
    figure = new_figure(9, 0.4 + sum(heights))
    *angles, errors, pilots = figure.subplots(
        len(heights), sharex=True, gridspec_kw={"height_ratios": heights}
    )
    _draw_angles(figure, angles, run.truths, grid, title)
    energy = energies(run.truths).mean(axis=-1)
    in_use = scaled_errors(run.truths, run.in_use).mean(axis=-1)
    if len(names) == 1:
        own, colour = energies(run.estimates - run.truths).mean(axis=-1), STRATEGY_COLOURS["robust"]
        errors.plot(_smoothed_db(own, energy), color="#999999", label="on the reported frame")
        errors.plot(_smoothed_db(in_use, energy), color=colour, label="in use")
        predicted = _smoothed_db(run.predicted_errors, energy)
        errors.plot(predicted, color="black", linestyle=":", label="in use, as predicted")
    else:
        errors.plot(_smoothed_db(in_use, energy), label=[f"{name}, in use" for name in names])
    _label_errors(errors, len(names) <= _MOST_IN_LEGEND)
    pilots.plot(run.pilot_lengths, color="black", linewidth=0.8, drawstyle="steps-mid")
    pilots.set(xlabel="frame", ylabel="pilots", ylim=(0, 1.1 * run.pilot_lengths.max()))
    pilots.grid(alpha=0.3)
    return figure


def _draw_angles(
    figure: Figure, panels: Sequence[Axes], truths: Samples, grid: AngleMap, title: str
) -> None:
    _, _, subcarriers, antennas = truths.shape
    shown = truths[:: 1 + len(truths) // _MOST_COLUMNS] / np.sqrt(subcarriers)
    profiles = [grid.profiles(channels.reshape(-1, antennas)) for channels in shown]
    for axes, (name, degrees) in zip(panels, grid.degrees.items(), strict=True):
        image = axes.imshow(
            10 * np.log10(np.transpose([each[name] for each in profiles]) + 1e-12),
            origin="lower",
            aspect="auto",
            extent=(0, len(truths), degrees[0], degrees[-1]),
            vmin=-30,
            vmax=5,
            cmap="magma",
        )
        figure.colorbar(image, ax=axes, label="power (dB)", pad=0.01)
        axes.set(ylabel=f"{name} (°)", yticks=grid.ticks(name, 5))
    panels[0].set(title=title)


def _smoothed_db(errors: RealArray, energy: RealArray) -> RealArray:
    """Over the frames whose error is known. A gap where none is."""
    sums = [
        uniform_filter1d(np.where(np.isfinite(errors), each, 0), _SMOOTHING, axis=0)
        for each in (errors, energy)
    ]
    with np.errstate(all="ignore"):
        smoothed: RealArray = 10 * np.log10(sums[0] / sums[1])
    return smoothed


def _label_errors(axes: Axes, legend: bool) -> None:
    axes.axvspan(0, min(FIRST_IN_USE_FRAME, axes.get_xlim()[1]), color="black", alpha=0.06, lw=0)
    axes.set(ylabel=f"NMSE over {_SMOOTHING} frames (dB)")
    axes.grid(alpha=0.3)
    if legend:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=3, fontsize=8, frameon=False)
