# SPDX-License-Identifier: GPL-3.0-or-later
"""Sums along a run of any length, in bounded memory."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from .._types import RealArray

_MOST_BINS = 256


class Timeline:
    """Named series of vectors, each summed over bins of `width` frames. That doubles as needed."""

    def __init__(self) -> None:
        self.width = 1
        self._bins: dict[int, dict[Hashable, RealArray]] = {}
        self._sizes: dict[Hashable, int] = {}
        self._first = self._last = -1  # frames

    def __contains__(self, name: Hashable) -> bool:
        return name in self._sizes

    def add(self, name: Hashable, frame: int, values: ArrayLike) -> None:
        self._first = frame if self._first < 0 else min(self._first, frame)
        self._last = max(self._last, frame)
        while self._last // self.width - self._first // self.width >= _MOST_BINS:
            narrow, self._bins, self.width = self._bins, {}, 2 * self.width
            for index, series in narrow.items():
                for each, sums in series.items():
                    self._put(index // 2, each, sums)
        vector = np.array(values, float)
        self._sizes[name] = len(vector)
        self._put(frame // self.width, name, vector)

    def _put(self, index: int, name: Hashable, vector: RealArray) -> None:
        series = self._bins.setdefault(index, {})
        if name in series:
            series[name] += vector
        else:
            series[name] = vector

    def edges(self, merge: int = 1) -> RealArray:
        """The frames at which the rows of `sums` begin, and that at which the last ends."""
        first, last = self._first // self.width, self._last // self.width
        starts = (first + np.arange(0, last - first + 1, merge)) * float(self.width)
        edges: RealArray = np.append(np.maximum(starts, self._first), self._last + 1)
        return edges

    def sums(self, name: Hashable, merge: int = 1) -> RealArray:
        """A row for each `merge` bins, with zeros where the series has nothing."""
        first = self._first // self.width
        rows = np.zeros((len(self.edges(merge)) - 1, self._sizes.get(name, 2)))
        for index, series in self._bins.items():
            if name in series:
                rows[(index - first) // merge] += series[name]
        return rows

    def between(self, name: Hashable, edges: RealArray) -> RealArray:
        """A row from each of these frames to the next. A bin that an edge cuts is shared out."""
        if name not in self:
            return np.zeros((len(edges) - 1, 2))
        totals = np.cumsum(self.sums(name), axis=0)
        at_edges = [np.interp(edges, self.edges(), np.append(0, each)) for each in totals.T]
        return np.diff(at_edges).T
