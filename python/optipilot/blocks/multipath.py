# SPDX-License-Identifier: GPL-3.0-or-later
"""Stored paths with their true delays, on the samples of a Base Station."""

import math
import os
from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pmt
from gnuradio import gr

from .. import _checks
from .._native import LEAD_LENGTH, SAMPLES_PER_SYMBOL, Array
from .._types import RealArray, Samples
from ..files.paths import Paths
from ..files.polarization import CrossPolarization
from ..files.walks import StoredPaths, as_array
from .impairments.common import interpolator
from .lifetime import Kept

#: Samples before the earliest path, in which a delay that is not whole rings.
RINGING = 16

_NEGLIGIBLE = 3e-5  # of the energy, in the latest paths
_MOST_TAPS = 4096
_BLOCK = 256  # samples in one matrix product
_FIRST_PILOT = LEAD_LENGTH * SAMPLES_PER_SYMBOL  # its sample in a frame
_WORK_DONE = -1
_FRAME = pmt.intern("frame")


class Responses(Protocol):
    antennas: int
    frames: int

    def read(self, first: int, count: int) -> Samples:
        """Shape (frames, taps, antennas)."""


class TapChannels:
    """The paths as an array's impulse responses, scaled to mean ‖h‖² = 1."""

    notes = ()

    def __init__(self, paths: Paths, sample_rate: float, antennas: int | Array) -> None:
        self.array = as_array(antennas)
        self.antennas, self.polarization = self.array.antennas, getattr(paths, "polarization", None)
        spread = paths.delay_spread(_NEGLIGIBLE) * _checks.positive("sample_rate", sample_rate)
        if (taps := math.ceil(spread) + 2 * RINGING) > _MOST_TAPS:
            raise ValueError(
                f"the paths spread over {spread:.0f} samples, and the limit is {_MOST_TAPS}; lower "
                "the sample rate, or check that the delays are in seconds"
            )
        self._paths, self._rate, self._times = paths, sample_rate, np.arange(taps) - RINGING
        self.frames, self._scale = paths.frames, 1.0
        self._kept: tuple[RealArray, RealArray] | None = None
        energy = sum(np.linalg.norm(self._at(frame)) ** 2 for frame in range(self.frames))
        self._scale = math.sqrt(self.frames / energy)

    def _at(self, frame: int) -> Samples:
        delays, gains, responses = self._paths.arrivals(frame, self.array)
        if self._kept is None or self._kept[0] is not delays:
            samples = delays * self._rate
            pulses = interpolator(np.subtract.outer(self._times, samples), RINGING)
            self._kept = delays, pulses * (samples <= self._times[-1] - RINGING + 1)
        taps: Samples = (self._kept[1] * (self._scale * gains)).astype(np.complex64) @ responses
        return taps

    def read(self, first: int, count: int) -> Samples:
        frames = range(first, min(first + count, self.frames))
        rows = [self._at(frame) for frame in frames]
        return np.array(rows, np.complex64).reshape(len(rows), len(self._times), self.antennas)


def is_continuous(stored: Responses) -> bool:
    """Whether its first rows are steps of one motion, small enough to interpolate between."""
    rows = stored.read(0, 64).astype(complex)
    lagged = np.vdot(rows[:-1], rows[1:])
    return bool(lagged.real > 0 and abs(lagged) > 0.9 * np.vdot(rows[1:], rows[1:]).real)


class multipath_replay(Kept, gr.sync_block):
    """Plays a file's paths on the array's samples, each path with its true delay at `sample_rate`.

    `antennas` is an array, or the length of a half-wavelength ULA. On two polarisations, the
    paths are played as `polarization` says.
    Each row lasts for one of the Base Station's frames, or for `update_interval` samples if that is
    not 0. The stream ends after the last row unless `repeat` is set.
    The channel has a mean ‖h‖² of 1 and no noise, and its earliest path comes after 16 samples.

    With `moving`, the channel equals a row at its frame's first pilot, and moves on steadily to the
    next row. Otherwise it is constant within a frame.
    """

    def __init__(
        self,
        paths: "str | os.PathLike[str] | Responses",
        antennas: int | Array,
        sample_rate: float,
        update_interval: int = 0,
        repeat: bool = False,
        moving: bool = False,
        polarization: CrossPolarization | None = None,
    ) -> None:
        self._interval = _checks.whole_number("update_interval", update_interval, 0, 2**60)
        if isinstance(paths, (str, os.PathLike)):
            paths = TapChannels(StoredPaths(paths, True, polarization), sample_rate, antennas)
        elif not (hasattr(paths, "read") and hasattr(paths, "antennas")):
            raise ValueError(f"paths is {paths!r:.60}; expected the name of a file of paths")
        super().__init__("multipath_replay", [(np.complex64, (paths.antennas,))], [np.complex64])
        self._stored, self._repeat, self._moving = paths, repeat, bool(moving)
        self._load(0)
        self._position, self._row_start, self._row_length = 0, 0, self._interval
        self._frames = 0  # that have begun
        self._tail = np.zeros(self._count, np.complex64)

    def _load(self, row: int) -> None:
        """This row's taps and, if it moves, their change to the next but for a common turn."""
        frames, self._row, self._turn = self._stored.frames, row, 0.0
        taps = self._stored.read(row % frames, 1)[0]
        self._count, self._taps = len(taps), taps
        if self._moving and (self._repeat or row + 1 < frames):
            after = self._stored.read((row + 1) % frames, 1)[0]
            self._turn = float(np.angle(np.vdot(taps, after)))
            change = after * np.complex64(np.exp(-1j * self._turn)) - taps
            self._taps = np.concatenate([taps, change])

    def _next_stretch(self, count: int) -> tuple[int, int]:
        """The row whose frame has the next sample, and for how many of so many that holds."""
        if self._interval:
            row, within = divmod(self._position, self._interval)
            self._row_start = self._position - within
            return row, min(count, self._interval - within)
        tags = self.get_tags_in_window(0, 0, count, _FRAME)
        starts = {tag.offset - self.nitems_read(0) for tag in tags}
        if 0 in starts:  # a frame is taken to be as long as the one before it
            self._row_length = self._position - self._row_start if self._frames else 0
            self._frames, self._row_start = self._frames + 1, self._position
        return max(self._frames - 1, 0), min(starts - {0}, default=count)

    def work(self, input_items: Sequence[Samples], output_items: Sequence[Samples]) -> int:
        row, count = self._next_stretch(len(output_items[0]))
        if row >= self._stored.frames and not self._repeat:
            return _WORK_DONE
        since = self._position - self._row_start - min(_FIRST_PILOT, self._row_length)
        if self._moving and since < 0:  # still on the way from the row before
            count = min(count, -since)
            row, since = (row - 1, since + self._row_length) if row else (0, -count)
        if row != self._row:
            self._load(row)
        # Rounding must not depend on how the stream is cut, or lockstep would not repeat. So a
        # sample has a fixed place in a product of a fixed size, and the oldest are added first.
        first, antennas = self._position % _BLOCK, self._taps.shape[1]
        padded = np.zeros((-(-(first + count) // _BLOCK), _BLOCK, antennas), np.complex64)
        padded.ravel()[first * antennas :][: count * antennas] = input_items[0][:count].ravel()
        heard = np.concatenate([self._tail, np.zeros(count, np.complex64)])
        with np.errstate(all="ignore"):  # samples that are not finite pass on, for the receiver
            rays = np.hstack(list(self._taps @ padded.transpose(0, 2, 1)))[:, first : first + count]
            if len(rays) > self._count:
                share = np.maximum(since + np.arange(count), 0) / (self._row_length or math.inf)
                rays = rays[: self._count] + share.astype(np.float32) * rays[self._count :]
                rays *= np.exp(1j * self._turn * share).astype(np.complex64)
            for tap in reversed(range(self._count)):
                heard[tap : tap + count] += rays[tap]
        output_items[0][:count], self._tail = heard[:count], heard[count:]
        self._position += count
        return count
