# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a live view, in a process of its own: Matplotlib would hold up the loop's Python threads.

It reads pickles of (history, width, height) from its parent, and answers each with a PNG.
"""

import io
import os
import pickle
import sys
import warnings
from contextlib import suppress

import matplotlib

from .history import History
from .panels import panels_of
from .plotting import new_figure

_MOST_PANELS = 6


def paint(history: History, width: int, height: int) -> bytes:
    figure = new_figure(width / 110, height / 110)
    panels = panels_of(history)[:_MOST_PANELS]
    columns = 3 if len(panels) > 4 else 2 if len(panels) > 1 else 1
    rows = max(-(-len(panels) // columns), 1)
    is_crowded = len(panels) == _MOST_PANELS and history.tally.main_figure() == "rate"
    cells = figure.subfigures(rows, columns, squeeze=False).flat
    for cell, panel in zip(cells, panels, strict=False):
        cell.suptitle(panel.title, fontweight="bold")
        panel.draw(axes := cell.add_subplot(), history)
        if panel.name in ("error", "gain", "constellation") and is_crowded:
            axes.get_legend().remove()  # the spectral efficiency's panel has it
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()


def main() -> None:
    os.nice(10)
    warnings.simplefilter("ignore")
    matplotlib.rcParams["font.size"] = 8
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # where libraries print
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError), answers:  # the parent ended
        while True:
            pickle.dump(paint(*pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


if __name__ == "__main__":
    main()
