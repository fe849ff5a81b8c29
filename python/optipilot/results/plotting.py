# SPDX-License-Identifier: GPL-3.0-or-later
"""The look that all plots share. Figures are drawn without a display."""

from collections.abc import Iterable
from itertools import cycle
from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from ..files.output import check_output, replacing

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
STRATEGY_COLOURS = {
    "least-squares": "#777777",
    "angle-constrained": "#E69F00",
    "minimal": "#009E73",
    "robust": "#0072B2",
    "random": "#CC79A7",
    "beam-sweep": "#B8A800",
    "nr-type1": "#E69F00",
    "nr-etype2": "#D55E00",
    "omp": "#009E73",
    "lmmse": "#777777",
    "perfect": "#000000",
}
_OWN_COLOURS = ("#D55E00", "#56B4E9", "#000000", "#B8A800", "#882255", "#117733")


def colours_of(strategies: Iterable[str]) -> dict[str, str]:
    names = dict.fromkeys(strategies)
    taken = {STRATEGY_COLOURS.get(name) for name in names}
    spare = cycle(each for each in _OWN_COLOURS if each not in taken)
    return {name: STRATEGY_COLOURS.get(name) or next(spare) for name in names}


def literal(text: str) -> str:
    """A label that Matplotlib shows as it is: no mathematics, and not hidden from a legend."""
    short = text if len(text) <= 40 else f"…{text[-39:]}"
    shown = "".join(each if each.isprintable() else "?" for each in short).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=110, constrained_layout=True)


def check_picture(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a picture's name before the work that it shows is done."""
    check_output(path, inputs)
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"cannot draw to {path}; expected a name ending in .png, .svg or .pdf")


def save_figure(figure: Figure, path: Path) -> None:
    check_picture(path)
    with replacing(path) as scratch:
        figure.savefig(scratch)
