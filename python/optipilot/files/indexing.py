# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's indexing, for channels that are read a piece at a time."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._types import Samples


class FrameArray:
    """Indexes like a read-only array whose first axis is the frame. It reads only those frames."""

    frames: int
    antennas: int

    @property
    def shape(self) -> tuple[int, ...]:
        return self.frames, self.antennas

    def read(self, first: int, count: int) -> Samples:
        raise NotImplementedError

    def __len__(self) -> int:
        return self.frames

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("the channels are computed as they are read, so a copy is needed")
        return np.asarray(self._rows_of(range(self.frames)), dtype)

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        if isinstance(first, slice):
            return self._rows_of(range(self.frames)[first])[(slice(None), *rest)]
        if isinstance(first, Integral) and not isinstance(first, bool):
            if not -self.frames <= int(first) < self.frames:
                raise IndexError(f"frame {first} is out of range; there are {self.frames}")
            frame = int(first) % self.frames
            return self._rows_of(range(frame, frame + 1))[(0, *rest)]
        if isinstance(first, (list, np.ndarray)) and np.ndim(first) == 1:
            frames, places = np.unique(np.arange(self.frames)[first], return_inverse=True)
            return self._rows_of(frames.tolist())[(places, *rest)]
        return np.asarray(self)[key]

    def _rows_of(self, frames: range | list[int]) -> Samples:
        if isinstance(frames, range) and frames and frames.step == 1:
            rows = self.read(frames.start, len(frames))
        else:
            rows = np.array([self.read(frame, 1) for frame in frames], np.complex64)
        return rows.reshape(len(frames), *self.shape[1:])
