# SPDX-License-Identifier: GPL-3.0-or-later
"""The pictures of an experiment. A report and a live view draw the same ones."""

import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._native import FIRST_IN_USE_FRAME
from .._types import RealArray
from .history import History
from .plotting import STRATEGY_COLOURS, colours_of, literal
from .ratios import CONFIDENCE
from .timeline import Timeline

_FRAMES_A_POINT = 8  # of each strategy, at least
_FRAMES_A_GOODPUT_POINT = 32  # at least, since a packet can span tens of frames
_MOST_GOODPUT_POINTS = 64
_SPECTRUM_RANGE_DB = 35
_PLAIN = STRATEGY_COLOURS["robust"]


class Panel(NamedTuple):
    name: str  # of its file
    title: str
    caption: str
    draw: Callable[[Axes, History], None]
    has_content: Callable[[History], bool]


def _db(values: RealArray) -> RealArray:
    decibels: RealArray = 10 * np.log10(np.where(values > 0, values, np.nan))
    return decibels


def _merge(timeline: Timeline, history: History) -> int:
    turns = max(len(history.tally.strategies), 1)
    return math.ceil(_FRAMES_A_POINT * turns / timeline.width)


def _middles(timeline: Timeline, merge: int) -> RealArray:
    edges = timeline.edges(merge)
    middles: RealArray = (edges[:-1] + edges[1:]) / 2
    return middles


def _curve(timeline: Timeline, name: Hashable, history: History) -> tuple[RealArray, RealArray]:
    merge = _merge(timeline, history)
    x, y = timeline.sums(name, merge).T
    return _middles(timeline, merge), x / np.where(y > 0, y, np.nan)


def _along(axes: Axes, history: History, label: str) -> None:
    first, last = history.frames
    axes.set(xlabel="frame", ylabel=label, xlim=(first, max(last + 1, first * (1 + 1e-9))))
    axes.grid(alpha=0.3)
    _legend(axes, 2)


def _legend(axes: Axes, markerscale: float) -> None:
    """Above the axes, where it hides nothing."""
    if axes.get_legend_handles_labels()[0]:
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncol": 2, "frameon": False}
        axes.legend(fontsize="small", markerscale=markerscale, borderaxespad=0, **place)


def _has(figure: str) -> Callable[[History], bool]:
    return lambda history: any(
        (figure, name) in history.tally.timeline for name in history.tally.strategies
    )


def _by_strategy(
    figure: str, label: str, shown: Callable[[RealArray, History], Any] = lambda y, _: _db(y)
) -> Callable[[Axes, History], None]:
    def draw(axes: Axes, history: History) -> None:
        for name, colour in colours_of(history.tally.strategies).items():
            if (figure, name) in history.tally.timeline:
                x, y = _curve(history.tally.timeline, (figure, name), history)
                axes.plot(x, shown(y, history), ".-", ms=2, lw=1, c=colour, label=literal(name))
        _along(axes, history, label)

    return draw


def _comparison(axes: Axes, history: History) -> None:
    colours, names = colours_of(history.tally.strategies), history.tally.ranking()
    is_rate = history.tally.main_figure() == "rate"
    for row, name in enumerate(names):
        figures = history.tally.strategies[name]
        value, low, high = figures["rate"] if is_rate else figures["nmse"].db()
        if low == -math.inf:  # an upper limit
            axes.plot(high, row, "<", color=colours[name])
        else:
            margins = np.nan_to_num([[value - low], [high - value]])
            axes.errorbar(value, row, xerr=margins, fmt="o", capsize=5, color=colours[name])
    pilots = [history.tally.strategies[name]["pilots"].value for name in names]
    broken = [literal(name).replace(".py:", ".py:\n", 1) for name in names]
    labels = [f"{name} ({n:.1f})" for name, n in zip(broken, pilots, strict=True)]
    axes.set_yticks(range(len(names)), labels, fontsize="small")
    label = "spectral efficiency (bit/symbol)" if is_rate else "in-use NMSE (dB)"
    axes.set(xlabel=label, ylim=(len(names) - 0.5, -0.5))
    axes.grid(alpha=0.3, axis="x")


def _has_goodput(history: History) -> bool:
    delivered = history.tally.delivered
    return delivered.air_length > 0 and any(user in delivered.timeline for user in delivered.newest)


def _efficiency(axes: Axes, history: History) -> None:
    if _has_goodput(history):
        delivered = history.tally.delivered
        first, end = FIRST_IN_USE_FRAME, max(history.frames[1] - history.in_flight, 0) + 1
        points = min(max((end - first) // _FRAMES_A_GOODPUT_POINT, 1), _MOST_GOODPUT_POINTS)
        edges = np.linspace(first, end, points + 1)
        total = np.zeros(points)
        for user in delivered.newest:
            bits, skipped = delivered.timeline.between(user, edges).T
            frames = np.diff(edges) - skipped
            total += bits / np.where(frames > 0, frames, np.nan) / delivered.air_length
        axes.plot((edges[:-1] + edges[1:]) / 2, total, "k.--", ms=2, lw=1, label="goodput")
    _by_strategy("rate", "bit/symbol", lambda y, _: y)(axes, history)
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])


def _predicted(axes: Axes, history: History) -> None:
    x, y = _curve(history.timeline, "predicted", history)
    axes.plot(x, _db(y), ".-", ms=2, lw=1, color=_PLAIN)
    _along(axes, history, "predicted NMSE (dB)")


def _pilots(axes: Axes, history: History) -> None:
    if _has("pilots")(history):
        _by_strategy("pilots", "pilots a frame", lambda y, _: y)(axes, history)
    else:
        axes.plot(*_curve(history.timeline, "pilots", history), ".-", ms=2, lw=1, color=_PLAIN)
        _along(axes, history, "pilots a frame")
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])


def _spectrum(axes: Axes, history: History, angle: str = "azimuth") -> None:
    merge = math.ceil(max(len(history.tally.strategies), 1) / history.timeline.width)
    power = history.timeline.sums(angle, merge)
    peaks = power.max(axis=1, keepdims=True)
    levels = _db(np.maximum(power, 1e-12 * peaks) / np.where(peaks > 0, peaks, np.nan))
    grid = history.angles.degrees[angle]
    sides = np.append(grid, 2 * grid[-1] - grid[-2]) - (grid[1] - grid[0]) / 2
    mesh = axes.pcolormesh(
        history.timeline.edges(merge),
        sides,
        levels.T,
        vmin=-_SPECTRUM_RANGE_DB,
        vmax=0,
        rasterized=True,
    )
    axes.figure.colorbar(mesh, ax=axes, label="dB below the peak")
    axes.set(xlabel="frame", ylabel=f"{angle} (°)", yticks=history.angles.ticks(angle, 7))


def _constellation(axes: Axes, history: History) -> None:
    colours = colours_of(history.tally.strategies)
    for name in dict.fromkeys([*reversed(history.tally.ranking()), *history.symbols]):
        if name in history.symbols:
            points = np.array(history.symbols[name].points)
            style = {"ms": 2, "color": colours[name], "rasterized": True}
            axes.plot(points.real, points.imag, ".", label=literal(name), **style)
    axes.set(xlabel="in phase", ylabel="quadrature", xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect=1)
    _legend(axes, 4)


def _losses(axes: Axes, history: History) -> None:
    timeline, tally = history.timeline, history.tally
    if "sent" in timeline and "feedback" in timeline:
        merge = _merge(timeline, history)
        due = timeline.sums("sent", merge)[:, 0] * max(len(history.users), 1)
        heard = timeline.sums("feedback", merge)[:, 0] / np.where(due > 0, due, np.nan)
        lost = 100 * np.maximum(1 - heard, 0)
        if history.in_flight:
            lost[timeline.edges(merge)[1:] > history.frames[1] - history.in_flight + 1] = np.nan
        axes.plot(_middles(timeline, merge), lost, lw=1.5, color="#D55E00", label="reports")
    if _has("packet_errors")(history):
        merge = _merge(tally.timeline, history)
        each = [tally.timeline.sums(("packet_errors", name), merge) for name in tally.strategies]
        bad, sent = np.sum(each, axis=0).T
        share = 100 * bad / np.where(sent > 0, sent, np.nan)
        axes.plot(_middles(tally.timeline, merge), share, "--", lw=1, color=_PLAIN, label="packets")
    _along(axes, history, "lost (%)")
    top = max(axes.get_ylim()[1], 5)
    axes.set_ylim(-0.04 * top, top)


PANELS = (
    Panel(
        "comparison",
        "Comparison",
        f"Each strategy in this run, with its {CONFIDENCE} interval, and its pilots a frame in "
        "brackets. An arrow is an upper limit.",
        _comparison,
        lambda history: len(history.tally.ranking()) > 1,
    ),
    Panel(
        "efficiency",
        "Spectral efficiency",
        "Each strategy's Shannon rate after the overhead. The goodput, where it is known, is the "
        "payload that arrived, over all strategies and users.",
        _efficiency,
        lambda history: _has("rate")(history) or _has_goodput(history),
    ),
    Panel(
        "error",
        "Error in use",
        "Of the channel that data was sent on, measured by the check symbols. A gap is a stretch "
        "without reports, or with an error too small to measure.",
        _by_strategy("nmse", "in-use NMSE (dB)"),
        _has("nmse"),
    ),
    Panel(
        "predicted",
        "Predicted error",
        "What the estimator expected of each estimate on its own frame. It is not a measurement.",
        _predicted,
        lambda history: "predicted" in history.timeline and not _has("nmse")(history),
    ),
    Panel(
        "spectrum",
        "Angle spectrum",
        "Of the estimated channel; in a comparison, of the first strategy's.",
        _spectrum,
        lambda history: "azimuth" in history.timeline,
    ),
    Panel(
        "elevation",
        "Elevation spectrum",
        "The same over the elevation. Each picture has the highest power along the other angle.",
        lambda axes, history: _spectrum(axes, history, "elevation"),
        lambda history: "elevation" in history.timeline,
    ),
    Panel(
        "constellation",
        "Constellation",
        "Equalised data symbols at the user, from all along the run.",
        _constellation,
        lambda history: bool(history.symbols),
    ),
    Panel(
        "losses",
        "Losses",
        "Frames whose report never arrived, and packets that the user missed or could not decode.",
        _losses,
        lambda history: _has("packet_errors")(history)
        or ("sent" in history.timeline and "feedback" in history.timeline),
    ),
    Panel(
        "gain",
        "Beamforming gain",
        "Of a beam on the channel in use, over one mean antenna at the same power.",
        _by_strategy("nmse", "gain (dB)", lambda y, run: _db(run.antennas * (1.0 - y.clip(0)))),
        _has("nmse"),
    ),
    Panel("evm", "EVM", "Of the data, at the user.", _by_strategy("evm", "EVM (dB)"), _has("evm")),
    Panel(
        "snr",
        "SNR",
        "Of the beamformed symbols, at the user.",
        _by_strategy("snr", "SNR (dB)"),
        _has("snr"),
    ),
    Panel(
        "pilots",
        "Pilots",
        "Symbols a frame, soundings included and check symbols not.",
        _pilots,
        lambda history: _has("pilots")(history) or "pilots" in history.timeline,
    ),
)


def panels_of(history: History) -> list[Panel]:
    return [panel for panel in PANELS if panel.has_content(history)]
