# SPDX-License-Identifier: GPL-3.0-or-later
"""What packets and scores cost the loop, and how a report grows with its recording."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from time import perf_counter

from ...blocks.recorder import recorder
from ...files.recording import Recording
from ...files.recording_writer import RecordingWriter
from .graphs import Loop
from .measure import Effort, Row, compare, interleave
from .stock import seconds_of

_RIVALS = "robust,minimal,least-squares"


def _record(folder: Path, frames: int) -> Recording:
    link = Loop(frames, 8, timing="lockstep", pilot_budget=6, compare=_RIVALS, modulation="16qam")
    recorder_block = recorder(folder, link.array)
    for port in ("sent", "reports", "estimate", "score"):
        link.graph.msg_connect(
            link.station, port, recorder_block, port.replace("reports", "feedback")
        )
    seconds_of(link.graph)
    return Recording(folder)


def _repeat(lap: Recording, frames: int, laps: int, folder: Path) -> None:
    writer, messages = RecordingWriter(folder, lap.array), list(lap.messages())
    for first in range(0, laps * frames, frames):
        for message in messages:
            pilots = {"pilots": message["pilots"].T} if "pilots" in message else {}
            writer.add_message(
                message["port"], message | pilots | {"frame": first + message["frame"]}
            )
    writer.close()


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
    frames = effort.of(1000)  # of a real run, few enough for the recorder to keep up
    with tempfile.TemporaryDirectory() as name:
        long, short = Path(name) / "long", Path(name) / "short"
        lap = _record(Path(name) / "lap", frames)
        _repeat(lap, frames, 100, long)
        _repeat(lap, frames, 10, short)
        times = interleave(effort, partial(_report_seconds, long), partial(_report_seconds, short))
        label = f"report on {100 * frames:,} frames"
        yield compare(label, "s", times[0], "on a tenth", times[1], at_most=12)
        yield Row(f"{label}, page", long.with_suffix(".html").stat().st_size / 1e6, "MB", at_most=5)
