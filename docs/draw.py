# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the frame, the loop, the pilots' beams and the search into docs/figures."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio import optipilot as op
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

ComplexArray = NDArray[np.complex128]
RealArray = NDArray[np.float64]

ARRAY = op.ULA(64)
PATHS_DEG = np.array([-20.0, 5.0, 31.0])
POWERS = np.array([0.6, 0.1, 0.3])
DOPPLERS = np.array([0.0, -0.03, 0.05])  # radians a frame
GRID_DEG = np.linspace(-60, 60, 1201)
BLUE, ORANGE, GREEN, GREY = "#cfe2f3", "#fcd9a8", "#d5ead0", "#eeeeee"


def channel(frame: int) -> ComplexArray:
    gains = np.sqrt(POWERS) * np.exp(1j * DOPPLERS * frame)
    return np.asarray(ARRAY.steering(np.radians(PATHS_DEG)) @ gains)


def track(strategy: str, snr_db: float, frames: int) -> Iterator[tuple[ComplexArray, op.Tracker]]:
    """Each frame's pilots, and the tracker once it has that frame's report."""
    rng, noise_variance = np.random.default_rng(1), 10 ** (-snr_db / 10)
    tracker = op.Tracker(ARRAY, strategy=strategy, noise_variance=noise_variance)
    for frame in range(frames):
        pilots = tracker.pilots()
        noise = rng.normal(scale=np.sqrt(noise_variance / 2), size=(pilots.shape[1], 2)) @ [1, 1j]
        phase = np.exp(2j * np.pi * rng.random())
        tracker.update(phase * pilots.conj().T @ channel(frame) + noise)
        yield pilots, tracker


def pattern(pilots: ComplexArray) -> RealArray:
    """The pilots' energy towards each azimuth, over that of isotropic pilots."""
    heard = pilots.conj().T @ ARRAY.steering(np.radians(GRID_DEG))
    return np.asarray(len(pilots) * np.sum(abs(heard) ** 2, axis=0) / np.sum(abs(pilots) ** 2))


def decibels(power: RealArray) -> RealArray:
    return np.asarray(10 * np.log10(np.maximum(power, 1e-9)))


def canvas(width: float, height: float) -> tuple[Figure, Axes]:
    """Axes without a frame, whose unit is an inch."""
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    return figure, axes


def label(axes: Axes, x: float, y: float, text: str) -> None:
    axes.text(x, y, text, ha="center", va="center")


def box(axes: Axes, x: float, y: float, width: float, text: str, colour: str) -> None:
    axes.add_patch(Rectangle((x, y - 0.3), width, 0.6, facecolor=colour, edgecolor="black"))
    label(axes, x + width / 2, y, text)


def arrow(
    axes: Axes, start: tuple[float, float], end: tuple[float, float], style: str = "->"
) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": style, "shrinkA": 0, "shrinkB": 0})


def draw_frame() -> Figure:
    figure, axes = canvas(9, 2.2)
    fields = (
        (0.2, 1.5, "preamble\n128", BLUE),
        (1.7, 1.5, "header\n128", BLUE),
        (3.2, 1.6, "pilots\nT", ORANGE),
        (4.8, 1.3, "references\n16", GREEN),
        (6.1, 2.7, "payload\nthe rest", GREEN),
    )
    for x, width, text, colour in fields:
        box(axes, x, 1.25, width, text, colour)
    arrow(axes, (3.2, 1.75), (8.8, 1.75), "<->")
    label(axes, 6, 1.95, "frame_length symbols")
    for left, right, text in (
        (0.2, 3.2, "broad and narrow beams,\nat peak power"),
        (3.2, 4.8, "one beam for\neach symbol"),
        (4.8, 8.8, "precoded on the\npredicted channel"),
    ):
        arrow(axes, (left, 0.75), (right, 0.75), "<->")
        label(axes, (left + right) / 2, 0.4, text)
    return figure


def draw_loop() -> Figure:
    figure, axes = canvas(9.6, 3.3)
    chain = ("Precoder", "Pilot\nInserter", "channel\nor radios", "Pilot\nExtractor", "Equalizer")
    colours = (BLUE, BLUE, GREY, GREEN, GREEN)
    for place, (text, colour) in enumerate(zip(chain, colours, strict=True)):
        box(axes, 1 + 1.6 * place, 2.4, 1.2, text, colour)
    for place in range(6):
        arrow(axes, (0.6 + 1.6 * place, 2.4), (1 + 1.6 * place, 2.4))
    box(axes, 1, 1.2, 2.8, "Channel Tracker", BLUE)
    arrow(axes, (1.6, 1.5), (1.6, 2.1))
    arrow(axes, (3.2, 2.1), (3.2, 1.5))
    arrow(axes, (6.4, 2.1), (6.4, 1.2), "-")
    arrow(axes, (6.4, 1.2), (3.8, 1.2))
    arrow(axes, (1.6, 0.4), (1.6, 0.9))
    arrow(axes, (3.2, 0.9), (3.2, 0.4))
    for x, y, text in (
        (2.4, 3.0, "Base station"),
        (7.2, 3.0, "User"),
        (0.35, 2.4, "data"),
        (9.25, 2.4, "data"),
        (0.85, 1.8, "pilots: next M,\nand predicted h"),
        (4.05, 1.8, "sent: this frame's M"),
        (5.2, 1.0, "feedback: y = Mᴴh + n"),
        (1.5, 0.25, "azimuths: hints"),
        (3.3, 0.25, "estimate: to probes"),
    ):
        label(axes, x, y, text)
    return figure


def draw_beams() -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    one, many = figure.subplots(1, 2, width_ratios=(2, 3), sharey=True)
    pair = op.design_pilots(ARRAY, [0.0])
    for symbol, name in enumerate(("sum beam", "difference beam")):
        one.plot(GRID_DEG, decibels(pattern(pair[:, [symbol]])), f"C{2 * symbol + 2}", label=name)
    one.set(title="The two pilots for a path at 0°", xlim=(-6, 6), ylim=(-15, 26))
    one.set_ylabel("gain over isotropic pilots (dB)")
    for strategy, name in (("robust", "designed"), ("random", "random")):
        patterns = [pattern(pilots) for pilots, _ in track(strategy, 20, 300)]
        many.plot(GRID_DEG, decibels(np.mean(patterns[100:], axis=0)), label=name)
    many.plot(PATHS_DEG, [17] * 3, "kv", label="paths")
    many.set(title="The tracker's pilots for three paths, averaged", xlim=(-60, 60))
    for axes in (one, many):
        axes.set_xlabel("azimuth (degrees)")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", ncols=3)
    return figure


def draw_search() -> Figure:
    figure = Figure(figsize=(9, 5.2), layout="constrained")
    beams, loss = figure.subplots(2, 1, height_ratios=(3, 1), sharex=True)
    frames, patterns, matches, found = 220, [], [], []
    for frame, (pilots, tracker) in enumerate(track("robust", 0, frames)):
        patterns.append(decibels(pattern(pilots)))
        found += [(frame, azimuth) for azimuth in np.degrees(tracker.azimuths)]
        h, estimate = channel(frame + 1), tracker.predict(ahead=1).channel
        matches.append(abs(np.vdot(estimate, h) / np.linalg.norm(estimate) / np.linalg.norm(h)))
    extent = (-0.5, frames - 0.5, GRID_DEG[0], GRID_DEG[-1])
    image = beams.imshow(
        np.transpose(patterns), "Blues", aspect="auto", origin="lower", extent=extent, vmin=0
    )
    figure.colorbar(image, label="gain over isotropic pilots (dB)")
    beams.plot(*np.transpose(found), ".", color="C1", markersize=3, label="tracked paths")
    beams.plot([frames + 1] * 3, PATHS_DEG, "k<", label="true paths")
    beams.set(ylabel="azimuth (degrees)", xlim=(-0.5, frames + 3), ylim=extent[2:])
    beams.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    loss.plot(-decibels(np.square(matches)))
    loss.set(xlabel="frame", ylabel="beamforming\nloss (dB)", ylim=(0, 10))
    loss.grid(alpha=0.3)
    return figure


def main() -> None:
    pictures = {"frame": draw_frame, "loop": draw_loop, "beams": draw_beams, "search": draw_search}
    for name, draw in pictures.items():
        draw().savefig(Path(__file__).parent / "figures" / f"{name}.png", dpi=100)


if __name__ == "__main__":
    main()
