# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that optipilot track writes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._native import Array, Band
from ..files import Calibration, save_calibration
from ..files.calibration import nothing_learnt
from ..files.output import check_arrays_output, check_output, save_arrays
from ..results.scores import Frames
from ..studies.tracking import TrackSettings
from . import wording

_FORMAT_VERSION = 1


class TrackFiles:
    """Refuses bad names before the run. `trace` is for the run to fill, or None if not needed."""

    def __init__(
        self,
        files: Sequence[Path],
        output: Path | None,
        plot: Path | None,
        gains: Path | None,
        other_inputs: Sequence[Path] = (),
        band: Band | None = None,
    ) -> None:
        inputs = [*files, *other_inputs]
        self._gains, self._band = gains, band
        if gains:
            check_output(gains, inputs)
        self._files, self._output, self._plot = files, output, plot
        self.trace: list[Frames] | None = [] if output or plot else None
        if output:
            check_arrays_output(output, inputs)
        if plot:
            from ..results.plotting import check_picture

            check_picture(plot, inputs)

    def write(self, settings: TrackSettings, array: Array, learnt: Calibration | None) -> None:
        if self._gains:
            save_calibration(self._gains, learnt or nothing_learnt(array.antennas))
        if not self.trace:
            return
        run, names = Frames.joined(self.trace), [file.name for file in self._files]
        if self._output:
            subcarriers: slice | int = slice(None) if self._band else 0
            by_user: dict[str, NDArray[Any]] = {
                "estimates": run.estimates[:, :, subcarriers],
                "in_use": run.in_use[:, :, subcarriers],
                "in_use_error": run.predicted_errors,
            }
            arrays = {
                key: values[:, 0] if len(names) == 1 else np.moveaxis(values, 1, 0)
                for key, values in by_user.items()
            }
            if self._band:
                arrays["subcarriers"] = np.array(self._band.probes)
            save_arrays(self._output, _FORMAT_VERSION, **arrays, pilot_lengths=run.pilot_lengths)
        if self._plot:
            from ..results.plotting import literal, save_figure
            from ..studies.track_plot import draw_track

            names = list(map(literal, names))
            title = (
                f"{names[0] if len(names) == 1 else f'{len(names)} users'}: "
                f"{literal(str(settings.tracker.strategy))} pilots at {settings.snr_db:g} dB, "
                f"{wording.delay_text(settings.feedback_delay)}"
            )
            save_figure(draw_track(run, names, array, title), self._plot)
