# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures of tracking runs: the channel's angles, and the errors along it."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from .._native import FIRST_IN_USE_FRAME, ULA
from .._types import RealArray, Samples
from ..results.plotting import STRATEGY_COLOURS, new_figure
from .scores import Frames, energies, scaled_errors

_SMOOTHING = 16  # frames
_MOST_COLUMNS = 2000  # of the angle spectrum: more than the picture has pixels
_MOST_IN_LEGEND = 10


def draw_track(run: Frames, names: Sequence[str], spacing: float, title: str) -> Figure:
    """One run, with a name for each of its users."""
    figure = new_figure(9, 6.4)
    angles, errors, pilots = figure.subplots(
        3, 1, sharex=True, gridspec_kw={"height_ratios": [2, 3, 1]}
    )
    _draw_angles(figure, angles, run.truths, spacing, title)
    energy, in_use = energies(run.truths), scaled_errors(run.truths, run.in_use)
    if len(names) == 1:
        own, colour = energies(run.estimates - run.truths), STRATEGY_COLOURS["robust"]
        errors.plot(_smoothed_db(own, energy), color="#999999", label="on the reported frame")
        errors.plot(_smoothed_db(in_use, energy), color=colour, label="in use")
        predicted = _smoothed_db(run.predicted_errors, energy)
        errors.plot(predicted, color="black", linestyle=":", label="in use, as predicted")
    else:
        errors.plot(_smoothed_db(in_use, energy), label=[f"{name}, in use" for name in names])
    _label_errors(errors, "NMSE", len(names) <= _MOST_IN_LEGEND)
    pilots.plot(run.pilot_lengths, color="black", linewidth=0.8, drawstyle="steps-mid")
    pilots.set(xlabel="frame", ylabel="pilots", ylim=(0, 1.1 * run.pilot_lengths.max()))
    pilots.grid(alpha=0.3)
    return figure


def draw_comparison(runs: Mapping[str, tuple[Frames, str]], title: str) -> Figure:
    """Runs on one channel, by their labels and each with its colour."""
    figure = new_figure(9, 5.8)
    angles, errors = figure.subplots(2, 1, sharex=True, gridspec_kw={"height_ratios": [2, 3]})
    truths = next(iter(runs.values()))[0].truths
    _draw_angles(figure, angles, truths, 0.5, title)
    for label, (run, colour) in runs.items():
        error_db = _smoothed_db(scaled_errors(truths, run.in_use), energies(truths))
        errors.plot(error_db, color=colour, label=label)
    _label_errors(errors, "in-use NMSE", True)
    errors.set(xlabel="frame")
    return figure


def _draw_angles(figure: Figure, axes: Axes, truths: Samples, spacing: float, title: str) -> None:
    frames, users, antennas = truths.shape
    beams = ULA(antennas, spacing).steering(np.radians(np.linspace(-90, 90, 721))).conj()
    shown = truths[:: 1 + frames // _MOST_COLUMNS]
    power = sum(np.abs(shown[:, user] @ beams) ** 2 for user in range(users))
    image = axes.imshow(
        10 * np.log10(np.transpose(power) + 1e-12),
        origin="lower",
        aspect="auto",
        extent=(0, frames, -90, 90),
        vmin=-30,
        vmax=5,
        cmap="magma",
    )
    figure.colorbar(image, ax=axes, label="power (dB)", pad=0.01)
    axes.set(ylabel="azimuth (°)", yticks=range(-90, 91, 45), title=title)


def _smoothed_db(errors: RealArray, energy: RealArray) -> RealArray:
    """Over the frames whose error is known. A gap where none is."""
    sums = [
        uniform_filter1d(np.where(np.isfinite(errors), each, 0), _SMOOTHING, axis=0)
        for each in (errors, energy)
    ]
    with np.errstate(all="ignore"):
        smoothed: RealArray = 10 * np.log10(sums[0] / sums[1])
    return smoothed


def _label_errors(axes: Axes, quantity: str, legend: bool) -> None:
    axes.axvspan(0, min(FIRST_IN_USE_FRAME, axes.get_xlim()[1]), color="black", alpha=0.06, lw=0)
    axes.set(ylabel=f"{quantity} over {_SMOOTHING} frames (dB)")
    axes.grid(alpha=0.3)
    if legend:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=3, fontsize=8, frameon=False)
