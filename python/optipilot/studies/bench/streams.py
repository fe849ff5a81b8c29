# SPDX-License-Identifier: GPL-3.0-or-later
"""The 64-antenna stream beside stock blocks, and the closed loop beside the stream."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .graphs import Link, stock_copy_rate, stock_matrix_rate
from .measure import Effort, Row, compare, interleave, median

_FRAMES = 10_000


def stream_rows(effort: Effort) -> Iterator[Row]:
    frames = effort.of(_FRAMES)
    link, matrix, copy = interleave(
        effort,
        lambda: Link(frames).open_loop().megasamples_per_second(),
        lambda: stock_matrix_rate(512 * frames),
        lambda: stock_copy_rate(1024 * frames),
    )
    yield compare("stream, beside a matrix", "MS/s", link, "multiply_matrix", matrix, at_least=1.5)
    yield compare("stream, beside a copy", "MS/s", link, "null source, head", copy, at_least=0.5)


def loop_rows(effort: Effort) -> Iterator[Row]:
    frames = effort.of(_FRAMES)

    def free_running(**settings: int) -> tuple[float, float]:
        link = Link(frames).closed_loop(**settings)
        return link.megasamples_per_second(), link.skipped_percent()

    variants: dict[str, dict[str, int]] = {"free-running": {}, "cpu_share=1": {"cpu_share": 1}}
    stream, lockstep, *loops = interleave(
        effort,
        lambda: Link(frames).open_loop().megasamples_per_second(),
        lambda: Link(frames // 5, timing="lockstep").closed_loop().frames_per_second(),
        *(partial(free_running, **settings) for settings in variants.values()),
    )
    for (name, settings), loop in zip(variants.items(), loops, strict=True):
        yield compare(
            name, "MS/s", loop[:, 0], "open loop", stream, at_least=None if settings else 0.8
        )
        yield Row(f"{name}, feedback skipped", median(loop[:, 1]), "%")
        ages = Link(frames).closed_loop(**settings).ages()
        for rank in (50, 99):
            age = float(np.percentile(ages, rank))
            yield Row(f"{name}, age of estimates, p{rank}", age, "frames")
    yield Row("lockstep", median(lockstep), "frames/s")
