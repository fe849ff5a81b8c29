# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibration blocks, with their files."""

import math
import os
import threading
from pathlib import Path
from typing import Union

from gnuradio import gr
from numpy.typing import ArrayLike

from .. import _native
from .._types import ComplexArray, RealArray
from ..files.calibration import Calibration, load_calibration, save_calibration
from ..files.output import check_output

Source = Union[str, "os.PathLike[str]", ArrayLike, Calibration, None]


def gains_and_skew(source: Source, antennas: int) -> tuple[ArrayLike | None, RealArray | None]:
    if isinstance(source, Calibration):
        return source.gains, source.skew
    if not isinstance(source, (str, os.PathLike)):
        return source, None
    found = load_calibration(source)
    if len(found.gains) != antennas:
        raise ValueError(f"{source} calibrates {len(found.gains)} antennas; expected {antennas!r}")
    return found.gains, found.skew


def gains_of(source: Source, antennas: int) -> ArrayLike | None:
    gains, skew = gains_and_skew(source, antennas)
    if skew is not None:
        gr.logger("calibration").warn(
            "the calibration's skew is left out: only a Base Station undoes it"
        )
    return gains


class calibration_corrector(_native.calibration_corrector):
    """Divides each antenna's signal by its measured gain, with weights of mean power 1.

    `calibration` is a file, a Calibration, one complex gain for each antenna, or None for a
    perfect array. A new one, from the setter or the `calibration` port, applies from the next
    `frame` tag, and is announced on `applied`.
    """

    def __init__(self, antennas: int, calibration: Source = None) -> None:
        super().__init__(antennas, gains_of(calibration, antennas))
        self._antennas = antennas

    def set_calibration(self, calibration: Source) -> None:
        super().set_calibration(gains_of(calibration, self._antennas))


class _Outcome:
    """Saves each result and wakes whoever waits. The block holds this, and never the reverse."""

    def __init__(self, azimuth: float, output: Path | None, sample_rate: float | None) -> None:
        self._azimuth, self._output, self._sample_rate = azimuth, output, sample_rate
        self.ready = threading.Event()
        self.value: Calibration | ValueError | None = None

    def take(
        self,
        gains: ComplexArray,
        count: int,
        error_db: float,
        usable: bool,
        warnings: list[str],
        skew: RealArray,
        reflection_db: float,
    ) -> str:
        """Returns why the result was not saved, for the block to log and count."""
        azimuth_deg = round(math.degrees(self._azimuth), 6)
        found = Calibration(
            gains,
            azimuth_deg,
            count,
            round(error_db, 1),
            tuple(warnings),
            skew if len(skew) else None,
            self._sample_rate,
            round(reflection_db, 1),
        )
        try:
            if usable and self._output:
                save_calibration(self._output, found)
            self.value = found if usable else ValueError(f"the calibration failed: {warnings[0]}")
        except ValueError as error:
            self.value = error
            return str(error)
        finally:
            self.ready.set()
        return ""


class calibrator(_native.calibrator):
    """Measures each antenna's gain against a still user in line of sight, in a known direction.

    `azimuth` and `elevation` are in radians.
    It joins `sent` and `feedback`, and asks on `sound` until it has its `soundings`. A usable
    result goes out on `calibration`, and to the file `output`. If a corrector is at work, connect
    its `applied` port, or give its calibration as `applied`. Over the air it measures the
    chains' skew too, in samples; `sample_rate` is saved beside it, so that it holds at other rates.
    """

    def __init__(
        self,
        array: _native.Array,
        azimuth: float = 0.0,
        soundings: int = 512,
        output: str | os.PathLike[str] | None = None,
        applied: Source = None,
        sample_rate: float | None = None,
        elevation: float = 0.0,
    ) -> None:
        if not isinstance(array, _native.Array):
            raise ValueError(f"array is {array!r}; expected a ULA, a UPA or an Array")
        path = Path(output) if output else None
        if path:
            check_output(path, [Path(applied)] if isinstance(applied, (str, os.PathLike)) else [])
        outcome = _Outcome(azimuth, path, sample_rate)
        super().__init__(
            array, azimuth, soundings, gains_of(applied, array.antennas), outcome.take, elevation
        )
        self._outcome = outcome

    def measure(self) -> None:
        """Start again. `wait` then waits for the new result."""
        self._outcome.ready.clear()
        super().measure()

    def wait(self, timeout_s: float | None = None) -> Calibration | None:
        """The newest result, once it is saved, or None if the time runs out first.

        Raises ValueError if the soundings were unusable or the file could not be written.
        """
        if not self._outcome.ready.wait(timeout_s):
            return None
        if isinstance(self._outcome.value, ValueError):
            raise self._outcome.value
        return self._outcome.value
