# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's picture: the walk's angles, and each strategy's error along it."""

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from .._native import ULA
from ..files import Channels
from .plotting import STRATEGY_COLOURS, new_figure
from .tracking import TrackResult

_SMOOTHING = 16


def draw_demo(channels: Channels, results: dict[str, TrackResult], snr_db: float) -> Figure:
    figure = new_figure(9, 5.2)
    angles, errors = figure.subplots(2, 1, sharex=True, height_ratios=[2, 3])

    azimuths_deg = np.linspace(-90, 90, 721)
    steering = ULA(channels.antennas).steering(np.radians(azimuths_deg))
    rows = channels.read(0, channels.frames)
    power_db = 10 * np.log10(np.abs(rows @ steering.conj()) ** 2 + 1e-12)
    image = angles.imshow(
        power_db.T,
        origin="lower",
        aspect="auto",
        extent=(0, channels.frames, -90, 90),
        vmin=-30,
        vmax=5,
        cmap="magma",
    )
    figure.colorbar(image, ax=angles, label="power (dB)", pad=0.01)
    angles.set(
        ylabel="azimuth (°)",
        yticks=range(-90, 91, 45),
        title=f"A walk round a street corner: {channels.antennas} antennas, SNR {snr_db:g} dB",
    )

    energy = np.sum(np.abs(rows) ** 2, axis=1)
    for strategy, result in results.items():
        error = 10 ** (result.frame_nmse_db / 10) * energy
        smoothed = uniform_filter1d(error, _SMOOTHING) / uniform_filter1d(energy, _SMOOTHING)
        errors.plot(
            10 * np.log10(smoothed),
            color=STRATEGY_COLOURS[strategy],
            label=f"{strategy}: {result.nmse_db:.1f} dB on {result.mean_pilots:.1f} pilots",
        )
    errors.set(xlabel="frame", ylabel=f"NMSE over {_SMOOTHING} frames (dB)")
    errors.grid(alpha=0.3)
    errors.legend(loc="upper left", fontsize="small")
    return figure
