# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's two figures with our estimators over the bounds, and the cost of gain phases."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import _native as native
from .. import theory
from .._types import RealArray
from ..results.plotting import STRATEGY_COLOURS, new_figure
from .trials import Trial, energy

_ARRAY = native.ULA(64)
_MODEL = theory.ULAModel(64)
_ERRORS_DEG = (0, 1, 5)
_PSNR_DB = np.arange(0, 51, 5)
_PSNR = 10 ** (_PSNR_DB / 10)
_WITH_GAINS_COLOUR = "#CC79A7"


def _db(values: RealArray) -> RealArray:
    return np.asarray(10 * np.log10(values))


def _bounds(trials: Sequence[Trial]) -> RealArray:
    """Relative bounds, of shape (trials, pSNR): the larger of the bias and the CRB."""
    return np.array([np.maximum(t.bias() / energy(t.channel), t.crb() / _PSNR) for t in trials])


def _errors(trials: Sequence[Trial], rng: np.random.Generator, error_deg: float) -> RealArray:
    """Simulated relative errors, of shape (trials, pSNR)."""
    doubt = np.radians(error_deg)

    def relative(trial: Trial) -> list[float]:
        size = energy(trial.channel)
        return [trial.error(rng, size / psnr, doubt) / size for psnr in _PSNR]

    return np.array([relative(trial) for trial in trials])


def _draw(axes: Axes, bound: RealArray, simulated: RealArray, colour: str, label: str) -> None:
    axes.plot(_PSNR_DB, _db(bound), color=colour, label=label)
    axes.plot(_PSNR_DB, _db(simulated), "o", color=colour, markersize=4, fillstyle="none")


def _finish(figure: Figure, title: str, legend_on: Axes) -> Figure:
    figure.suptitle(title)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    legend_on.legend(fontsize="small", loc="lower left")
    return figure


def one_path(rng: np.random.Generator, draws: int) -> Figure:
    figure = new_figure(10, 3.8)
    for axes, error_deg in zip(figure.subplots(1, 3, sharey=True), _ERRORS_DEG, strict=True):
        for strategy, label in (("angle-constrained",) * 2, ("minimal", "two pilots (the paper)")):
            trial = Trial(
                _ARRAY, np.radians([error_deg]), np.ones(1, complex), np.zeros(1), strategy
            )
            simulated = _errors([trial] * draws, rng, error_deg).mean(axis=0)
            _draw(axes, _bounds([trial])[0], simulated, STRATEGY_COLOURS[strategy], label)
        axes.set(title=f"Δ = {error_deg}°", xlabel="pSNR (dB)")
    figure.axes[0].set_ylabel("relative MSE (dB)")
    return _finish(
        figure, "One path. Lines: lower bounds. Circles: simulated estimators.", figure.axes[0]
    )


def _without_phases(trial: Trial) -> RealArray:
    """The bound on the paper's variation space, which leaves out the gains."""
    return np.asarray(native.crb(_ARRAY, trial.pilots, trial.azimuths, 1 + 0 * trial.gains) / _PSNR)


def multipath(rng: np.random.Generator, draws: int) -> Figure:
    channels = [theory.nyusim_paths(rng, max_clusters=7) for _ in range(draws)]
    figure = new_figure(10, 6.6)
    panels = figure.subplots(2, 3, sharex=True, sharey="row")
    for column, error_deg in zip(panels.T, _ERRORS_DEG, strict=True):
        offsets = [np.radians(rng.uniform(-1, 1, len(c.gains)) * error_deg) for c in channels]
        for strategy in ("angle-constrained", "minimal", "robust"):
            trials = [
                Trial(_ARRAY, c.azimuths, c.gains, c.azimuths + offset, strategy)
                for c, offset in zip(channels, offsets, strict=True)
            ]
            bounds, errors = _bounds(trials), _errors(trials, rng, error_deg)
            colour = STRATEGY_COLOURS[strategy]
            label = "the paper's pilots" if strategy == "minimal" else strategy
            for axes, summary in zip(column, (_finite_mean, _median), strict=True):
                _draw(axes, summary(bounds), summary(errors), colour, label)
                if strategy == "minimal":
                    paper = _db(summary(np.array([_without_phases(t) for t in trials])))
                    axes.plot(
                        _PSNR_DB, paper, "--", color=colour, label="…as the paper bounds them"
                    )
        column[0].set_title(f"Δ = {error_deg}°")
        column[1].set_xlabel("pSNR (dB)")
    panels[0, 0].set_ylabel("mean relative MSE (dB)")
    panels[1, 0].set_ylabel("median relative error (dB)")
    title = f"{draws:,} NYUSIM channels. Lines: lower bounds. Circles: simulated estimators."
    return _finish(figure, title, panels[1, 0])


def _finite_mean(values: RealArray) -> RealArray:
    """A draw that the pilots cannot identify has no bound to average."""
    return np.asarray(np.mean(values, axis=0, where=np.isfinite(values)))


def _median(values: RealArray) -> RealArray:
    return np.asarray(np.median(values, axis=0))


def gain_phases(rng: np.random.Generator, draws: int) -> Figure:
    figure = new_figure(10, 4)
    spread, errors = figure.subplots(1, 2)
    azimuths = np.radians([-42, -13, 11, 37])
    phases = np.exp(2j * np.pi * rng.random((draws, len(azimuths))))
    floors = [theory.min_crb(_MODEL.jacobian(_MODEL.parameters(g, azimuths))) for g in phases]
    for strategy, knows_gains, colour, label in (
        ("minimal", False, STRATEGY_COLOURS["minimal"], "the paper's pilots (6 symbols)"),
        ("minimal", True, _WITH_GAINS_COLOUR, "minimal, with the gains (6)"),
        ("robust", False, STRATEGY_COLOURS["robust"], "robust (8)"),
    ):
        trials = [Trial(_ARRAY, azimuths, g, azimuths, strategy, knows_gains) for g in phases]
        bounds = _bounds(trials)
        excess_db = np.sort(_db(bounds[:, 0] * _PSNR[0] / floors))
        spread.semilogy(excess_db, 1 - np.arange(draws) / draws, color=colour, label=label)
        _draw(errors, _median(bounds), _errors(trials, rng, 0).mean(axis=0), colour, label)
    spread.set(xlabel="CRB above Theorem 3's minimum (dB)", ylabel="share of draws that exceed it")
    errors.set(
        xlabel="pSNR (dB)",
        ylabel="relative MSE (dB)",
        title="Lines: median CRB. Circles: ML, mean.",
    )
    errors.title.set_fontsize("medium")
    spread.set_xscale("symlog", linthresh=0.1)
    spread.set_xticks([0, 0.1, 1, 10], ["0", "0.1", "1", "10"])
    return _finish(figure, "Four paths at known azimuths, with uniform gain phases", errors)


FIGURES: dict[str, Callable[[np.random.Generator, int], Figure]] = {
    "one-path": one_path,
    "multipath": multipath,
    "gain-phases": gain_phases,
}
