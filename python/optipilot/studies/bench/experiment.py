# SPDX-License-Identifier: GPL-3.0-or-later
"""What packets and scores cost the loop, and how a report grows with its recording."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from time import perf_counter

from ...blocks.recorder import recorder
from ...files.recording import LOG, Recording
from ..running import run_to_end
from .graphs import Loop
from .measure import Effort, Row, compare, interleave

_RIVALS = "robust,minimal,least-squares"


def _record(folder: Path, frames: int) -> None:
    link = Loop(frames, 8, timing="lockstep", pilot_budget=6, compare=_RIVALS, modulation="16qam")
    tape = recorder(folder, link.array)
    for port in ("sent", "reports", "estimate", "score"):
        link.graph.msg_connect(link.station, port, tape, port.replace("reports", "feedback"))
    run_to_end(link.graph, lambda: tape.counters()["sent"], frames, "recording")


def _cut(whole: Path, part: Path, frames: int) -> None:
    shutil.copytree(whole, part)
    with (whole / LOG).open() as lines, (part / LOG).open("w") as kept:
        for line in lines:
            if (entry := json.loads(line))["port"] == "score" and entry["frame"] >= frames:
                break
            kept.write(line)


def _report_seconds(folder: Path) -> float:
    from ...results.page import write_report

    start, recording = perf_counter(), Recording(folder)
    write_report(recording, folder.with_suffix(".html"), recording.messages())
    return perf_counter() - start


def experiment_rows(effort: Effort) -> Iterator[Row]:
    def rate(modulation: str | None) -> float:
        return float(Loop(effort.of(4000), 8, pilot_budget=6, modulation=modulation).probed()[0])

    plain, *coded = interleave(effort, *(partial(rate, each) for each in (None, "qpsk", "64qam")))
    for name, rates in zip(("QPSK", "64-QAM"), coded, strict=True):
        yield compare(f"loop with packets in {name}", "MS/s", rates, "uncoded", plain)
    frames = effort.of(100_000)
    with tempfile.TemporaryDirectory() as name:
        long, short = Path(name) / "long", Path(name) / "short"
        _record(long, frames)
        _cut(long, short, frames // 10)
        times = interleave(effort, partial(_report_seconds, long), partial(_report_seconds, short))
        label = f"report on {frames:,} frames"
        yield compare(label, "s", times[0], "on a tenth", times[1], at_most=12)
        yield Row(f"{label}, page", long.with_suffix(".html").stat().st_size / 1e6, "MB", at_most=5)
