# SPDX-License-Identifier: GPL-3.0-or-later
"""The interface of a method with state, and the checks on what one returns."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._loading import described
from ._native import Array, Band
from ._types import ComplexArray

_SAVED_FRAMES = 16  # whose budget a method may save up over a band


class Method(Protocol):
    """What a class needs to be run as a strategy or an estimator. It need not derive from this.

    It is made as `Class(array, symbols, noise_variance)`, with the keyword `band` for OFDM, anew
    for each user, run and drop. It may also have `pilots(frame)`, which returns M of shape (N, at
    most `symbols`). Without that, it gets the tracker's pilots.
    """

    def update(self, frame: int, pilots: ComplexArray, observations: ComplexArray) -> Any:
        """Takes the report y = Mᴴh + n of this frame."""

    def predict(self, frame: int) -> ArrayLike:
        """The channel for this frame's data: shape (N,), or (N, K) with a band of K subcarriers."""


def called(function: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
    """Any failure of a user's code is a ValueError that says what went wrong."""
    try:
        return function(*arguments, **named)
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        raise ValueError(f"it raised {described(error)}") from error


def numbers_from(result: Any) -> ComplexArray:
    if result is None:
        raise ValueError("it returned None; expected an array")
    return _checks.complexes("its result", result)


def channel_from(result: Any, antennas: int, band: Band | None) -> ComplexArray:
    """Shape (N, 1), or (N, K)."""
    channel = numbers_from(result)
    if band and channel.shape == (antennas, band.subcarriers):
        return channel
    if np.squeeze(channel).ndim > 1:
        wanted = f"({antennas}, {band.subcarriers}), or " if band else ""
        raise ValueError(f"its channel has shape {channel.shape}; expected {wanted}one vector")
    if channel.size != antennas:
        raise ValueError(f"its channel has {channel.size} entries; expected {antennas}")
    return channel.reshape(-1, 1)


def longest_pilots(antennas: int, symbols: int, band: Band | None) -> int:
    """That a method may send in one frame, from what it has left unused."""
    return symbols + max(antennas, _SAVED_FRAMES * symbols) if band else antennas


class CheckedMethod:
    """One instance of a method's class. Each failure is a ValueError that names its cause."""

    def __init__(
        self,
        kind: type,
        array: Array,
        symbols: int,
        noise_variance: float,
        band: Band | None,
        **more: Any,
    ) -> None:
        more |= {"band": band} if band else {}
        self._own = called(kind, array, symbols, noise_variance, **more)
        self._antennas, self._symbols, self._band = array.antennas, symbols, band
        self._saved, self._has_report = 0, False

    def pilots(self, frame: int) -> ComplexArray:
        """Of energy 1 a symbol. There may be none."""
        longest = longest_pilots(self._antennas, self._symbols, self._band)
        # Like the tracker, it may sound the array in every frame until its first report.
        self._saved = min(self._saved + self._symbols, longest)
        allowed = self._saved if self._has_report else longest
        result = called(self._own.pilots, frame)
        if getattr(result, "shape", None) == (self._antennas, 0):
            return np.zeros((self._antennas, 0), complex)
        pilots = _checks.matrix("its result", numbers_from(result))
        if len(pilots) != self._antennas or pilots.shape[1] > allowed:
            raise ValueError(
                f"its pilots have shape {pilots.shape}; expected ({self._antennas}, at most "
                f"{self._symbols}), and more only from what it has left unused"
            )
        if not (largest := np.abs(pilots).max()):
            raise ValueError("its pilots are all zeros")
        self._saved = max(self._saved - pilots.shape[1], 0)
        pilots = pilots / largest
        return np.asarray(pilots * (np.sqrt(pilots.shape[1]) / np.linalg.norm(pilots)))

    def update(self, frame: int, pilots: ComplexArray, observations: ComplexArray) -> Any:
        self._has_report = True
        return called(self._own.update, frame, pilots, observations)

    def predict(self, frame: int) -> ComplexArray:
        return channel_from(called(self._own.predict, frame), self._antennas, self._band)
