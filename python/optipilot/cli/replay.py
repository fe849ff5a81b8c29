# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot replay"""

from pathlib import Path
from typing import Any

import click
import numpy as np
from tqdm import tqdm

from .._native import Estimate
from .._types import Samples
from ..files.output import check_arrays_output, save_arrays
from ..files.recording import Recording
from ..studies.replay import METHODS, Replay
from . import options, wording
from .flags.settings_options import replay_options

_OUTPUT_FORMAT_VERSION = 1

_Row = tuple[int, Samples, float]


@click.command()
@click.argument("recording", type=options.PATH)
@click.option("--method", type=click.Choice(METHODS), help="What estimates the channel.")
@replay_options
@click.option("--search-beamwidths", type=options.Finite(0, 1e3), help="For newton and grid.")
@click.option("-o", "--output", type=options.PATH, help="Save the estimates in this .npz file.")
@options.as_json
def replay(
    recording: Path,
    method: str | None,
    changes: dict[str, Any],
    search_beamwidths: float | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Estimate the channel again from the pilots and feedback in RECORDING.

    RECORDING is a recorder's folder. Each setting that is not given stays as it was live.
    """
    stored = Recording(recording)
    if output is not None:
        check_arrays_output(output, stored.folder.iterdir())
    estimated: list[_Row] = []
    predicted: list[_Row] = []
    users: list[int] = []

    def keep_prediction(frame: int, estimate: Estimate) -> None:
        predicted.append(_row(frame, estimate))

    if search_beamwidths is not None:
        changes["search_beamwidths"] = search_beamwidths
    run = Replay(stored, method, changes, keep_prediction if output else None)
    for frame, estimate in tqdm(run, unit=" frames", delay=1, leave=False, disable=None):
        if output is not None:
            estimated.append(_row(frame, estimate))
            users.append(run.user)
    found = run.comparison
    if found.frames == 0:
        cause = found.refusal or "no frame has both its pilots and its feedback"
        raise ValueError(f"nothing in {stored.folder} can be estimated: {cause}")
    if output is not None:
        named = _columns(estimated, "frames", "h", "predicted_error")
        named |= _columns(predicted, "in_use_frames", "in_use", "in_use_error")
        save_arrays(output, _OUTPUT_FORMAT_VERSION, **named, users=users)
    if as_json:
        counts = {key: value for key, value in vars(found).items() if not key.startswith("_")}
        about = {"antennas": stored.array.antennas, "method": run.method, "settings": run.settings}
        about |= {"absent_estimators": run.absent_estimators(), **run.counters()}
        options.print_json(
            counts | {"difference_db": found.difference_db, "cut_short": stored.cut_short} | about
        )
    else:
        click.echo("\n".join(_summary(stored, run)))


def _row(frame: int, estimate: Estimate) -> _Row:
    return frame, estimate.channel.astype(np.complex64), estimate.predicted_error


def _columns(rows: list[_Row], *names: str) -> dict[str, Any]:
    return dict(zip(names, zip(*rows, strict=True), strict=True)) if rows else {}


def _summary(stored: Recording, run: Replay) -> list[str]:
    found = run.comparison
    lines = [
        f"{stored.folder}: {found.frames} frames, {stored.array.antennas} antennas, {run.method}"
    ]
    if found.compared == 0:
        lines.append("there are no live estimates to compare with")
    elif found.identical == found.compared:
        lines.append(f"all {found.compared} estimates are identical to the live ones")
    else:
        lines.append(
            f"the estimates differ from the live ones by {found.difference_db:.1f} dB; "
            f"{found.identical} of {found.compared} are identical"
        )
    for name in run.absent_estimators():
        lines.append(f"{name!r} estimated live, and the tracker now; --estimator runs it again")
    lines += wording.fault_lines(
        run.counters()["function_faults"], run.counters()["slow_functions"]
    )
    if found.refused:
        lines.append(f"{found.refused} more frames were left out, the first as {found.refusal}")
    if found.gaps:
        lines.append(f"live estimates are missing in {found.gaps} places, so a tracker will differ")
    if stored.cut_short:
        lines.append("the recording was cut short, and is read up to its last whole frame")
    return lines
